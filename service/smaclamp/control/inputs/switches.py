"""Debounces the switches."""

import numpy as np

from smaclamp.config.wiring import SENSORS, SWITCHES
from smaclamp.control.inputs.measurements import Link, Switches, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.domain.process_image import Readings
from smaclamp.physics.arrays import some


class Debounce:
    """An edge counts at once, and the contact is then ignored while it may bounce. So no permit is ever late."""

    def __init__(self, params: Parameters) -> None:
        self._bounce = params.limit(lambda e: e.bounce)
        self._state = np.full((len(SWITCHES), params.size), np.nan)
        self._ignored_until = np.full_like(self._state, -np.inf)
        self._switches = Switches(*self._state)
        self.debouncing = False

    def update(self, time: Timing, link: Link, readings: Readings) -> Switches:
        raw = readings.values[len(SENSORS) :]
        differs = link.new & (raw != self._state) & ~np.isnan(raw)
        self.debouncing = some(differs)
        if self.debouncing:
            edge = differs & (readings.asked_at >= self._ignored_until)
            bouncing = edge & ~np.isnan(self._state)
            np.copyto(self._ignored_until, readings.answered_at + time.delay + self._bounce, where=bouncing)
            self._state = np.where(edge, raw, self._state)
            self._switches = Switches(*self._state)
        return self._switches
