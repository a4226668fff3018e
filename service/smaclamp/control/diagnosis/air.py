"""Watches the cooling air."""

from collections.abc import Iterator

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.inputs.measurements import Air, Measurements, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble

LATE_FACTOR, LATE_TIME = 1.2, 1.0
"""Clamped is late when it takes this many times the hot bound's wait with air, and this much more."""
LATE_SCANS, LATE_LAGS = 10, 3
"""The scans, and the sensor's time constants, that it may take on top of that."""


def check_flow_switch(air: Air) -> Iterator[Finding]:
    yield Finding(Trouble.AIR_FAILED, air.disagrees)
    yield Finding(Trouble.AIR_FAILED, air.flowing, Status.DISPROVED)


class CoolingTimeMonitor:
    """With no flow switch, failed air shows as an element that a sensor finds cool later than air allows."""

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        sees_cooling = params.temperature.fitted | params.force.fitted
        self._watched = params.has_air & sees_cooling & ~params.has_flow_switch
        self._lag = np.maximum(params.temperature.lag, params.force.lag)
        self._age = np.maximum(params.temperature.age, params.force.age) + params.network_stall
        self._deadline, self._cooled_at = params.full(np.nan), params.full(np.inf)

    def update(self, inputs: Measurements) -> None:
        """A sensor reads cool well before its errors let it confirm the force."""
        cool = inputs.temperature.value - inputs.temperature.error < self._model.grip_temperature[HOT.start]
        cool |= inputs.tared_force.value >= self._params.min_force
        self._cooled_at = np.where(cool, np.minimum(self._cooled_at, inputs.time.now), self._cooled_at)

    def follow(
        self, row: int, before: State, after: State, time: Timing, bounds: Bounds, air_held_back: float
    ) -> list[Finding]:
        deadline, self._deadline[row] = self._deadline[row], np.nan
        if (before, after) == (State.OPEN, State.COOLING) and self._watched[row]:
            wait = LATE_FACTOR * bounds.time_to_grip(self._model, self._params.has_air)[row] + LATE_TIME
            sensing = LATE_SCANS * time.scan + LATE_LAGS * self._lag[row] + self._age[row]
            self._cooled_at[row] = np.inf
            self._deadline[row] = time.now + air_held_back + wait + sensing
        elif after == State.CLAMPED and not np.isnan(deadline):
            status = Status.LATCHED if min(time.now, self._cooled_at[row]) > deadline else Status.DISPROVED
            return [Finding(Trouble.AIR_FAILED, np.arange(self._params.size) == row, status)]
        return []
