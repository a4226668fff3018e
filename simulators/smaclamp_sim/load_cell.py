"""What a load cell reads besides the force: the drift of its zero, and vibration from cutting."""

import math

import numpy as np

from smaclamp.physics.arrays import Flags, Floats, some

DRIFT_PERIOD = (240.0, 720.0)
"""The zero swings to and fro in 4 to 12 minutes, as the machine warms and cools."""
CUTTING_HZ = (20.0, 90.0)
WANDER, WANDER_PERIOD = 0.003, (5.0, 15.0)
"""The cutter's speed varies by this share with its load, so no scan stays locked to it."""


class LoadCells:
    def __init__(self, zero_drift: Floats, vibration: Floats, rng: np.random.Generator) -> None:
        """The zero starts at `zero_drift`, which has a sign."""
        self._zero_drift, self._vibration, size = zero_drift, vibration, len(vibration)
        self._drift_rate = math.tau / rng.uniform(*DRIFT_PERIOD, size)
        self._cutting_rate = math.tau * rng.uniform(*CUTTING_HZ, size)
        self._wander_rate = math.tau / rng.uniform(*WANDER_PERIOD, size)

    def error(self, force: Floats, at: Floats, cutting: Flags) -> Floats:
        error: Floats = self._zero_drift * np.cos(self._drift_rate * at)
        if some(cutting):
            angle = self._cutting_rate * (at + WANDER * np.sin(self._wander_rate * at) / self._wander_rate)
            error += cutting * self._vibration * force * np.sin(angle)
        return error
