"""A thermometer's reading that waits for proof that the sensor was alive.

In a hold by pulses the temperature only ripples, so the reading seldom moves. When it does, the reading before
is known to have been true. That one is as good as new if it is carried along with the bounds meanwhile.
"""

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT
from smaclamp.control.estimation.estimate import Limit
from smaclamp.physics.arrays import Flags, Floats

MARGINAL_LOSS = 1.5
"""The difference between two elements fades no faster than this many times the hottest one's cooling rate."""


class PendingEvidence:
    """Keeps by how much heat the reading would have narrowed each bound. Both have had the same pulses since."""

    def __init__(self, clamps: int) -> None:
        self._gain = np.zeros((COLD.stop, clamps))
        self._lost = np.zeros(clamps)

    def hold(self, which: Flags, cap: Limit, floor: Limit, heat: Floats, lost: Floats) -> None:
        gain = np.concatenate([heat[HOT] - cap.heat, floor.heat - heat[COLD]])
        np.copyto(self._gain, np.fmax(gain, 0.0), where=which)
        np.copyto(self._lost, lost, where=which)

    def discard(self, which: Flags) -> None:
        """Something else has moved the bounds."""
        self._gain *= ~which

    def confirm(self, which: Flags, heat: Floats, lost: Floats, trailing: Floats) -> tuple[Floats, Floats]:
        """The most and the least heat that the held reading allows now.

        `trailing` is how far the sensor's speed since then shows it to have been under the truth, or over it.
        """
        fading = np.exp(-MARGINAL_LOSS * (lost - self._lost))
        hot = np.maximum(self._gain[HOT] - np.fmax(trailing, 0.0), 0.0) * fading
        cold = np.maximum(self._gain[COLD] - np.fmax(-trailing, 0.0), 0.0) * fading
        most, least = (heat[HOT] - hot).max(axis=0), (heat[COLD] + cold).min(axis=0)
        return np.where(which, most, np.inf), np.where(which, least, -np.inf)
