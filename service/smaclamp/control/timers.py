"""Timers across clamps."""

import numpy as np

from smaclamp.physics.arrays import Flags, Floats, some


class OnDelay:
    """A PLC's TON: true wherever a condition has been met without a break for some time."""

    def __init__(self) -> None:
        self._since: Floats | float = np.inf

    def update(self, condition: Flags, now: float, delay: float | Floats) -> Flags:
        if not some(condition):
            self._since = np.inf
            return condition
        self._since = np.where(condition, np.minimum(self._since, now), np.inf)
        result: Flags = now - self._since >= delay
        return result


class Confirmation:
    """One reading is believed only if it is grossly wrong. Any other must still be wrong in a later conversion."""

    def __init__(self, gross: Floats) -> None:
        self._gross = gross
        self._first_seen = np.full(len(gross), np.inf)
        self.pending = False
        """Some clamp has an excess that is not confirmed yet."""

    def forget(self, which: Flags) -> None:
        self._first_seen[which] = np.inf

    def update(self, excess: Floats, seen: Flags, taken_after: Floats, taken_before: Floats) -> Flags:
        """`excess` is above 0 where a reading is out of bounds. Only those that are `seen` count."""
        wrong = seen & (excess > 0)
        if not (self.pending or some(wrong)):
            return wrong
        first = np.where(wrong, np.minimum(self._first_seen, taken_before), np.inf)
        confirmed: Flags = wrong & ((excess > self._gross) | (taken_after > first))
        np.copyto(self._first_seen, first, where=seen)
        self.pending = some(self._first_seen < np.inf)
        return confirmed
