"""Spares a resting cell most of its work.

While every clamp is closed with all its outputs off, and no input moves by more than its noise, a
whole step could only repeat the last one. The next whole step accounts for all the time in between.
"""

import numpy as np

from smaclamp.config.wiring import SENSORS
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.process_image import INPUTS, Readings
from smaclamp.domain.states import State
from smaclamp.physics.arrays import some

LONGEST = 0.25
"""The most time between two whole steps."""


class Idle:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._noise = np.zeros((len(INPUTS), params.size))
        self._noise[: len(SENSORS)] = [2 * kind.noise for kind in params.sensors]
        self._until = self._judged_at = -np.inf
        self._scan = params.scan
        self._values = np.zeros_like(self._noise)
        self._marks = b""

    def remember(self, now: float, readings: Readings) -> None:
        """What a whole step has just judged."""
        self._judged_at = now
        self._values, self._marks = readings.values.copy(), self._marks_of(readings)

    def begin(self, seen: Situation, wants: Wants) -> None:
        """After a step that acted."""
        inputs, estimate = seen.inputs, seen.estimate
        self._until, self._scan = -np.inf, inputs.time.scan
        undecided = inputs.debouncing or estimate.bank.doubted or seen.verdicts.jaw.doubted
        busy = ~wants.among(State.CLAMPED, State.EMPTY) | estimate.thermometer.doubted | ~inputs.drive.settled
        # The last switching must have left the readings too.
        busy |= inputs.drive.off_times.max(axis=0) > inputs.time.now - self._params.round_trip
        if not (wants.stopping or undecided or some(busy)):
            self._until = self._judged_at + LONGEST

    def lasts(self, now: float, readings: Readings) -> bool:
        return (
            now < self._until
            and now - readings.asked_at.min() < 2 * self._scan
            and self._marks_of(readings) == self._marks
            and not some(np.abs(readings.values - self._values) > self._noise)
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
