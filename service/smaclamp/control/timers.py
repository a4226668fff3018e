"""Timers across clamps."""

import numpy as np

from smaclamp.physics.arrays import Flags, Floats, some


class OnDelay:
    """A PLC's TON: true for the clamps that have met a condition without a break for some time."""

    def __init__(self, clamps: int) -> None:
        self._since = self._never = np.full(clamps, np.inf)

    def update(self, condition: Flags, now: float, delay: float | Floats) -> Flags:
        if not some(condition):
            self._since = self._never
            return condition
        self._since = np.where(condition, np.minimum(self._since, now), np.inf)
        result: Flags = now - self._since >= delay
        return result
