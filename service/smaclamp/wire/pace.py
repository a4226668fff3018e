"""Keeps work that clients cause from crowding the scan off the event loop."""

import time

_SHARE = 0.5


class Pace:
    """Allows `burst_s` of work at once, and after that half of the time."""

    def __init__(self, burst_s: float) -> None:
        self._credit, self._free_at = burst_s * (1 / _SHARE - 1), 0.0

    def spend(self, seconds: float) -> None:
        """Count work that has just been done."""
        began = time.perf_counter() - seconds
        self._free_at = max(self._free_at, began - self._credit) + seconds / _SHARE

    def rest(self) -> float:
        """How long the next piece of work must wait. Zero or less means not at all."""
        return self._free_at - time.perf_counter()
