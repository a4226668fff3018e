"""How fast a reading changes, measured between two conversions whose times are known well enough."""

import numpy as np

from smaclamp.physics.arrays import Flags, Floats

TIMING_DOUBT = 0.1
"""The share by which the time between the two may be wrong."""


class Slope:
    def __init__(self, clamps: int) -> None:
        self._first = np.full((3, clamps), np.nan)

    def forget(self, which: Flags) -> None:
        self._first[:, which] = np.nan

    def measure(
        self,
        which: Flags,
        earliest: Floats,
        latest: Floats,
        value: Floats,
        least_change: Floats | float,
        most_doubt: float = TIMING_DOUBT,
    ) -> tuple[Floats, Floats]:
        """The units a second since the first such reading, and the share by which the timing may put that out.

        The rate is NaN until the change is large and well timed.
        """
        with np.errstate(invalid="ignore", divide="ignore"):
            sample = np.array([(earliest + latest) / 2, (latest - earliest) / 2, value])
            np.copyto(self._first, sample, where=which & np.isnan(self._first[0]))
            time, _, change = sample - self._first
            doubt = (sample[1] + self._first[1]) / time
            usable = which & (time > 0) & (doubt < most_doubt) & (change > least_change)
            return np.where(usable, change / time, np.nan), doubt
