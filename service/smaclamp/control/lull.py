"""Spares a resting cell most of its work.

While every clamp is closed with all its outputs off, and no input moves by more than its noise, a
whole step could only repeat the last one. The next whole step accounts for all the time in between.
"""

import numpy as np

from smaclamp.config.wiring import SENSORS
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.permits import Permits
from smaclamp.domain.process_image import INPUTS, Readings
from smaclamp.physics.arrays import some

LONGEST = 0.25
"""The most time between two whole steps."""


class Lull:
    def __init__(self, fleet: Fleet, link: Link, permits: Permits) -> None:
        self._fleet, self._link, self._permits = fleet, link, permits
        gauges = (fleet.voltage, fleet.temperature, fleet.ambient, fleet.position, fleet.force, fleet.spindle)
        self._noise = np.zeros((len(INPUTS), fleet.size))
        self._noise[: len(SENSORS)] = [2 * kind.noise for kind in gauges]
        self._until = -np.inf
        self._values = np.zeros_like(self._noise)
        self._marks = b""

    def remember(self, readings: Readings) -> None:
        """What a whole step has just judged."""
        self._values, self._marks = readings.values.copy(), self._marks_of(readings)

    def begin(self, at_rest: bool) -> None:
        """After a step that acted."""
        link, force = self._link, self._fleet.force
        self._until = -np.inf
        if not at_rest or some(link.most.values) or some(~link.settled):
            return
        # A force this near its minimum is judged on every scan.
        if not some(link.readings["force"] < self._fleet.min_force + force.error + 2 * force.noise):
            self._until = link.sensed_at + LONGEST

    def lasts(self, now: float, readings: Readings) -> bool:
        return (
            now < self._until
            and now - readings.asked_at.min() < 2 * self._link.scan
            and self._marks_of(readings) == self._marks
            and not some(np.abs(readings.values - self._values) > self._noise)
            and not self._permits.plc_has_changed(now)
        )

    @staticmethod
    def _marks_of(readings: Readings) -> bytes:
        marks = (
            np.isnan(readings.values),
            readings.link_losses,
            readings.silences,
            readings.foreign,
            readings.slow,
        )
        return b"".join(mark.tobytes() for mark in marks)
