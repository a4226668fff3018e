"""What a thermometer on the element says of the bounds."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.estimation.estimate import Bounds, Limit, Thermometer
from smaclamp.control.estimation.liveness import FeltHeat, HeatTotals, Liveness, Movement
from smaclamp.control.estimation.pending import PendingEvidence
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats, larger, smaller, some

DISAGREEMENT = 2.0
"""K by which a thermometer may leave the bounds, beyond its own error, before it is doubted."""
DOUBT_TIME = 2.0
"""How long it may read above the hot bound before the bound gives way."""
USABLE_SPIKE = 8.0
"""K. A reading that a pulse may have put out by more would only hide the next moves."""
SLOWER = 1.5
"""One time constant stands for two lags and a hold, if it is this much larger or starts this much higher."""
STUCK_TIME = 0.5
"""One that stood still for this long, beyond the time between its updates, may have stuck."""


@dataclass(frozen=True)
class ThermometerEvidence:
    thermometer: Thermometer
    heat_read: Floats
    """The most heat that the reading can stand for."""
    cap: Limit | None = None
    floor: Limit | None = None


class ThermometerObserver:
    def __init__(
        self,
        params: Parameters,
        model: Corners,
        trusted_at_first: Flags,
        unknown_past: Flags,
        totals: HeatTotals,
    ) -> None:
        self._params, self._model = params, model
        self._least_martensite_at = model.least_martensite_at[HOT.start]
        self._most_martensite_at = model.most_martensite_at[COLD.start]
        self._heated_martensite_at = model.most_martensite_at[HOT.start]
        self._hottest: Floats = params.full(-np.inf)
        self._liveness, self._too_hot = Liveness(trusted_at_first), OnDelay()
        self._felt = FeltHeat([params.temperature], totals)
        self._moved_at = params.full(-np.inf)
        self._unknown_past = unknown_past
        self._pending, self._moved_to = PendingEvidence(params.size), params.full(np.nan)
        self._pulsed = params.holds_by_pulses & params.has_bank
        self._missed = np.zeros((2, params.size))
        self._moved_while_hot = self._discredited = params.nothing()

    def update(
        self, inputs: Measurements, bounds: Bounds, totals: HeatTotals, pulsing: Flags
    ) -> ThermometerEvidence:
        model, link, time, reading = self._model, inputs.link, inputs.time, inputs.temperature
        recent, aged = self._felt.update(inputs, totals, pulsing)
        # It draws heat from the wire, and so misses a share of the rise above the air.
        loss, air = self._params.thermometer_loss, bounds.ambient[COLD.start]
        low, high = reading.low, np.maximum(reading.high, (reading.high - loss * air) / (1 - loss))
        movement = self._liveness.update(
            reading.value, reading.new & (reading.spike < USABLE_SPIKE), reading.noise + reading.spike, recent
        )
        since_move = time.now - self._moved_at
        missed_gain, missed_loss = self._follow_catching_up(time, movement, recent, bounds)

        # `hottest` and `coldest` are a step old, so this step's gain and loss widen them too.
        settled = np.minimum(reading.steady, reading.value) - reading.error
        too_hot = link.fresh & (settled - DISAGREEMENT > self._recently_hottest(time, bounds))
        too_cold = link.fresh & (high + totals.gained - aged.gained + DISAGREEMENT < bounds.coldest)
        self._moved_while_hot = too_hot & (self._moved_while_hot | movement.moved)
        lasting = self._too_hot.update(too_hot, time.now, DOUBT_TIME + 3 * time.scan)
        thermometer = Thermometer(too_hot | too_cold, too_cold, lasting, self._moved_while_hot)
        warmest = reading.steady + reading.error
        heat_read = model.heat(
            warmest, np.minimum(bounds.least_martensite, self._heated_martensite_at(warmest))
        )

        # One that read too cold may have come off the element, so it must not hasten Clamped.
        self._discredited = too_cold | (self._discredited & ~bounds.gripping)
        self._pending.discard(thermometer.doubted | ~bounds.open)
        if not some(believed := movement.moved & ~thermometer.doubted & ~self._discredited):
            return ThermometerEvidence(thermometer, heat_read)

        def limits(which: Flags, gained: Floats, lost: Floats) -> tuple[Limit, Limit]:
            warmest = np.where(which, high + gained, np.inf)
            least = np.maximum(smaller(bounds.martensite[HOT]), self._least_martensite_at(warmest))
            floored = which & ~movement.first  # heat that is only claimed must not shrink a dose
            coolest = np.where(floored, _cooled(low, air, lost), -np.inf)
            most = np.minimum(larger(bounds.martensite[COLD]), self._most_martensite_at(coolest))
            cap = Limit(model.heat(warmest, least), least * which)
            return cap, Limit(model.heat(coolest, most), np.where(floored, most, 1.0))

        gained = totals.gained - movement.alive_since(rising=False).gained + missed_gain
        cap, floor = limits(
            believed, gained, totals.lost - movement.alive_since(rising=True).lost + missed_loss
        )
        if some(held := believed & self._pulsed & bounds.open):
            speed = (reading.value - self._moved_to) / np.maximum(since_move, time.scan)
            trailing = SLOWER * self._params.temperature.lag * speed / (1 - loss)
            most, least = self._pending.confirm(held, bounds.heat, totals.lost, trailing)
            cap = Limit(np.minimum(cap.heat, most), cap.martensite)
            floor = Limit(np.maximum(floor.heat, least), floor.martensite)
            heat = np.concatenate(
                [np.minimum(bounds.heat[HOT], cap.heat), np.maximum(bounds.heat[COLD], floor.heat)]
            )
            self._pending.hold(
                held,
                *limits(held, totals.gained - recent.gained, totals.lost - recent.lost),
                heat,
                totals.lost,
            )
        np.copyto(self._moved_to, reading.value, where=movement.moved)
        return ThermometerEvidence(thermometer, heat_read, cap, floor)

    def forget_pending(self, which: Flags) -> None:
        """Other evidence has narrowed these bounds."""
        self._pending.discard(which)

    def _recently_hottest(self, time: Timing, bounds: Bounds) -> Floats:
        """The hot bound as a slow thermometer may still show it."""
        spec = self._params.temperature
        kept = np.exp(-time.elapsed / (SLOWER * (spec.lag + spec.age + time.scan)))
        self._hottest = bounds.hottest + np.maximum(self._hottest - bounds.hottest, 0.0) * kept
        hottest: Floats = self._hottest
        return hottest

    def _follow_catching_up(
        self, time: Timing, movement: Movement, felt: HeatTotals, bounds: Bounds
    ) -> Floats:
        """One that stuck and has come free moves, but is out by what it missed until its lag has made that up."""
        spec, before = self._params.temperature, movement.before
        self._missed = self._missed * np.exp(-time.elapsed / (spec.lag + 1e-3))
        if some(moved := movement.moved & ~movement.first):
            freed = moved & (time.now - self._moved_at > STUCK_TIME + spec.age + 2 * time.scan)
            missed = np.array([felt.gained - before.gained, np.minimum(felt.lost - before.lost, 1.0)])
            # One that has not moved since the start may have stuck at any time before that.
            unknown = np.array([bounds.hottest - bounds.coldest, np.ones_like(bounds.hottest)])
            missed = np.where(self._moved_at > -np.inf, missed, unknown * self._unknown_past + missed)
            self._missed = np.maximum(
                self._missed,
                SLOWER * np.where([freed & movement.rising, freed & ~movement.rising], missed, 0.0),
            )
        np.copyto(self._moved_at, time.now, where=movement.moved)
        return self._missed


def _cooled(temperature: Floats, air: Floats, share: Floats) -> Floats:
    cooled: Floats = temperature - np.maximum(temperature - air, 0.0) * np.minimum(share, 1.0)
    return cooled
