"""Keeps the figures of each cycle, for the journal."""

import numpy as np

from smaclamp.control.estimation.corners import TYPICAL, Corners
from smaclamp.control.estimation.estimate import Estimate
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import CycleEnded
from smaclamp.domain.states import State
from smaclamp.physics.arrays import Ints, some

DOUBLING = 20.0
"""Wear by heat is taken to double with every so many K."""


class Cycles:
    def __init__(self, params: Parameters, model: Corners, count: Ints) -> None:
        self._params, self.count = params, count
        self._half_stroke = model.temperature(model.heat_on_heating(0.5), params.full(0.5))[TYPICAL]
        self._running = params.nothing()
        self._dose, self._pulses_before, self._hot_time = np.zeros((3, params.size))
        self._peak, self._stroke, self._resistance = np.full((3, params.size), np.nan)
        self._entered = np.full((len(State), params.size), np.nan)

    def accumulate(self, inputs: Measurements, estimate: Estimate) -> None:
        if not some(self._running):
            return
        pulse, elapsed = estimate.pulse, inputs.time.elapsed
        self._dose += pulse.delivered + estimate.heater_power * elapsed
        measured = np.where(inputs.link.fresh, inputs.temperature.steady, np.nan)
        temperature = np.where(np.isnan(measured), estimate.bounds.temperature[TYPICAL], measured)
        excess = temperature - self._half_stroke
        self._hot_time += elapsed * (excess > 0) * 2 ** (np.minimum(excess, 200.0) / DOUBLING)
        np.fmax(self._peak, temperature, out=self._peak)
        np.fmax(self._stroke, inputs.position.steady, out=self._stroke)
        np.copyto(self._resistance, pulse.resistance, where=pulse.count - self._pulses_before == 1)

    def follow(self, row: int, after: State, now: float, estimate: Estimate) -> CycleEnded | None:
        """Takes note of a change of state, and returns the cycle that it ends."""
        ended = None
        if self._running[row] and after in (State.CLAMPED, State.EMPTY, State.FAULT, State.CHARGING):
            ended = self._end(row, after, now, estimate)
        if after == State.CHARGING:
            self._entered[:, row] = np.nan
            self.count = self.count + (np.arange(self._params.size) == row)
        elif after == State.RELEASING:
            self._running[row] = True
            self._pulses_before[row] = estimate.pulse.count[row] - estimate.pulse.firing[row]
            self._dose[row] = self._hot_time[row] = 0.0
            self._peak[row] = self._stroke[row] = self._resistance[row] = np.nan
        self._entered[after, row] = now
        return ended

    def _end(self, row: int, state: State, now: float, estimate: Estimate) -> CycleEnded:
        self._running[row] = False
        asked, opened, closing = self._entered[[State.CHARGING, State.OPEN, State.COOLING], row].tolist()
        return CycleEnded(
            target=self._params.names[row],
            number=self.count.item(row),
            ended_in=state,
            dose_j=self._dose.item(row),
            pulses=int(estimate.pulse.count[row] - self._pulses_before[row]),
            peak_temperature_c=self._peak.item(row),
            hot_time_s=self._hot_time.item(row),
            release_s=opened - asked,
            open_s=float(np.fmin(closing, now)) - opened,
            clamp_s=now - closing if state == State.CLAMPED else np.nan,
            resistance_ohm=self._resistance.item(row),
            capacitance_f=estimate.bank.capacitance.item(row),
            stroke_mm=self._stroke.item(row),
        )
