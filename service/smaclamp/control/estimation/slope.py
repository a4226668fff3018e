"""How fast a reading changes, measured between two readings whose times are known well enough."""

import numpy as np

from smaclamp.domain.process_image import Readings
from smaclamp.physics.arrays import Flags, Floats, some

TIMING_DOUBT = 0.1
"""The two round trips together may last this share of the time between the readings."""


class Slope:
    def __init__(self, clamps: int) -> None:
        self._first = np.full((3, clamps), np.nan)

    @property
    def begun(self) -> bool:
        return some(~np.isnan(self._first[0]))

    def forget(self, which: Flags) -> None:
        self._first[:, which] = np.nan

    def measure(
        self, which: Flags, readings: Readings, value: Floats, least_change: Floats | float
    ) -> Floats:
        """In units a second since the first such reading. NaN until the change is large and well timed."""
        with np.errstate(invalid="ignore", divide="ignore"):
            latest = np.array([readings.asked_at, readings.answered_at - readings.asked_at, value])
            np.copyto(self._first, latest, where=which & np.isnan(self._first[0]))
            time, _, change = latest - self._first
            well_timed = latest[1] + self._first[1] < TIMING_DOUBT * time
            return np.where(which & well_timed & (change > least_change), change / time, np.nan)
