"""How fresh each clamp's readings are."""

import numpy as np

from smaclamp.control.inputs.measurements import Link, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.domain.process_image import STALE_SHARE, Readings
from smaclamp.physics.arrays import some

LATE_SCAN_SHARE = 1 / 3
"""A scan this share of the watchdog time late is blamed for stale readings, and not the module."""


class Freshness:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._ever_fresh = params.nothing()
        self._asked_at = params.full(-np.inf)
        self._losses, self._silences = np.zeros((2, params.size), dtype=np.int64)

    def update(self, time: Timing, readings: Readings, since_last_scan: float) -> Link:
        watchdog = self._params.watchdog * time.stretch
        down = (readings.link_losses != self._losses) | (readings.answered_at == -np.inf)
        silent = readings.silences != self._silences
        self._losses, self._silences = readings.link_losses.copy(), readings.silences.copy()
        fresh = ~down & ~silent & ~(time.now - readings.asked_at > STALE_SHARE * watchdog)
        new = fresh & (readings.asked_at > self._asked_at)
        self._asked_at = readings.asked_at.copy()
        self._ever_fresh = self._ever_fresh | fresh
        return Link(fresh, new, self._ever_fresh, down, since_last_scan > LATE_SCAN_SHARE * watchdog)

    def has_faltered(self, readings: Readings) -> bool:
        """Something has happened to a link that the controller must see before it orders anything."""
        gaps = (readings.link_losses != self._losses) | (readings.silences != self._silences)
        return some(gaps | readings.foreign)
