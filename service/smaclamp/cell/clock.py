"""The cell's monotonic clock."""

import time

_SETTLING_S = 3.0


def _real_time() -> float:
    # Unlike the monotonic clock, Linux's boot-time clock goes on while the computer is suspended.
    return time.clock_gettime(time.CLOCK_BOOTTIME) if hasattr(time, "CLOCK_BOOTTIME") else time.monotonic()


class Clock:
    """Real time, or in the demo the simulator's time, which may run faster or stand still."""

    def __init__(self) -> None:
        self._before = self._after = (0.0, 0.0, 1.0)

    real = staticmethod(_real_time)

    def now(self) -> float:
        return self.at(self.real())

    def at(self, real: float) -> float:
        since, reading, speed = self._after if real >= self._after[0] else self._before
        return reading + (real - since) * speed

    @property
    def speed(self) -> float:
        """The speed in force now, not one that has only been announced."""
        return (self._after if self.real() >= self._after[0] else self._before)[2]

    @property
    def stretch(self) -> float:
        """The clock seconds to allow for each real second of a communication timeout."""
        settled = self.real() > self._after[0] + _SETTLING_S
        return max(1.0, self._after[2], 0.0 if settled else self._before[2])

    def change_speed(self, speed: float, real: float) -> None:
        """Run at `speed` from the real time `real` on. Two processes that are told alike agree exactly."""
        self._before, self._after = self._after, (real, self.at(real), speed)
