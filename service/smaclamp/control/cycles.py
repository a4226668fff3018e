"""Keeps the figures of each cycle, for the journal."""

import numpy as np

from smaclamp.control.bank import BankWatch
from smaclamp.control.corners import TYPICAL
from smaclamp.control.drives import Drives
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.pulse import PulseWatch
from smaclamp.domain.messages import CycleEnded
from smaclamp.domain.states import State
from smaclamp.physics.arrays import Ints, some

DOUBLING = 20.0
"""Wear by heat is taken to double with every so many K."""


class Cycles:
    def __init__(
        self,
        fleet: Fleet,
        link: Link,
        estimator: Estimator,
        drives: Drives,
        bank: BankWatch,
        pulse: PulseWatch,
        count: Ints,
    ) -> None:
        self._fleet, self._link, self._estimator = fleet, link, estimator
        self._drives, self._bank, self._pulse = drives, bank, pulse
        self.count = count
        self._half_stroke = estimator.model.temperature(
            estimator.model.heat_on_heating(0.5), fleet.full(0.5)
        )[TYPICAL]
        self._running = fleet.nothing()
        self._dose, self._pulses_before, self._hot_time = np.zeros((3, fleet.size))
        self._peak, self._stroke, self._resistance = np.full((3, fleet.size), np.nan)
        self._entered = np.full((len(State), fleet.size), np.nan)

    def accumulate(self) -> None:
        if not some(self._running):
            return
        link, estimator, pulse = self._link, self._estimator, self._pulse
        resistance = estimator.model.resistance(estimator.martensite)[TYPICAL]
        self._dose += pulse.delivered + self._drives.current_squared[TYPICAL] * resistance * link.elapsed
        measured = np.where(link.fresh, link.readings["temperature"], np.nan)
        temperature = np.where(np.isnan(measured), estimator.temperature[TYPICAL], measured)
        excess = temperature - self._half_stroke
        self._hot_time += link.elapsed * (excess > 0) * 2 ** (np.minimum(excess, 200.0) / DOUBLING)
        np.fmax(self._peak, temperature, out=self._peak)
        np.fmax(self._stroke, link.readings["position"], out=self._stroke)
        np.copyto(self._resistance, pulse.resistance, where=pulse.count - self._pulses_before == 1)

    def follow(self, row: int, after: State) -> CycleEnded | None:
        """Takes note of a change of state, and returns the cycle that it ends."""
        ended = None
        if self._running[row] and after in (State.CLAMPED, State.EMPTY, State.FAULT, State.CHARGING):
            ended = self._end(row, after)
        if after == State.CHARGING:
            self._entered[:, row] = np.nan
            self.count = self.count + (np.arange(self._fleet.size) == row)
        elif after == State.RELEASING:
            self._running[row] = True
            self._pulses_before[row] = self._pulse.count[row] - self._pulse.firing[row]
            self._dose[row] = self._hot_time[row] = 0.0
            self._peak[row] = self._stroke[row] = self._resistance[row] = np.nan
        self._entered[after, row] = self._link.now
        return ended

    def _end(self, row: int, state: State) -> CycleEnded:
        self._running[row] = False
        asked, opened, closing = self._entered[[State.CHARGING, State.OPEN, State.COOLING], row].tolist()
        now = self._link.now
        return CycleEnded(
            target=self._fleet.names[row],
            number=self.count.item(row),
            ended_in=state,
            dose_j=self._dose.item(row),
            pulses=int(self._pulse.count[row] - self._pulses_before[row]),
            peak_temperature_c=self._peak.item(row),
            hot_time_s=self._hot_time.item(row),
            release_s=opened - asked,
            open_s=float(np.fmin(closing, now)) - opened,
            clamp_s=now - closing if state == State.CLAMPED else np.nan,
            resistance_ohm=self._resistance.item(row),
            capacitance_f=self._bank.capacitance.item(row),
            stroke_mm=self._stroke.item(row),
        )
