"""A hot bound and a cold bound on each element, which every clamp inside the tolerances lies between."""

import math
from dataclasses import replace

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, TYPICAL, Corners
from smaclamp.control.estimation.estimate import Bounds, Limit
from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import Rest
from smaclamp.physics.arrays import Flags, Floats, both, larger, smaller, some

LONGEST_STEP = 0.1
MOST_STEPS = 100
MARGINAL_LOSS = 1.25
"""The last kelvin above ambient sheds this much more than the average one."""
HOT_MARGINAL_LOSS = 1.5
"""The same near the temperature limit, where radiation counts."""
OVERDOSE = 1.4
"""After a fault in the circuit the element may have passed its limit by this factor."""


class ThermalBounds:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        self.expect_ambient(params.ambient_low, params.ambient_high)
        self.heat = self._ambient.copy()
        self.martensite = model.settle(self.heat, np.ones_like(self.heat))
        self._rest(~params.nothing())

        self.gained, self.lost = params.full(0.0), params.full(0.0)
        """Running totals of the most heat that the element can have gained, in K, and of its fastest cooling rate."""
        self.was_open = params.nothing()
        self._delivering = params.full(0.0)
        self._undelivered_share = np.ones_like(self.heat[HOT])
        """The share of the hot bound's loss that is due to the heat which is still arriving."""
        self._before_pulse = self.heat[COLD].copy()
        self._ceiling = OVERDOSE * (params.max_temperature + model.latent_rise)
        self._most_martensite = model.most_martensite[COLD.start]
        self._least_martensite = model.least_martensite[HOT.start]
        self._jammed_martensite = model.jammed.most_martensite[0]
        self._hot_heated, self._cold_heated = model.most_martensite[HOT], model.most_martensite[COLD]
        self.refresh()

    def expect_ambient(self, low: Floats, high: Floats) -> None:
        self._ambient = self._model.ambient(low, high)

    def _rest(self, which: Flags, rows: slice = slice(None)) -> None:
        """Take these elements to be as warm as the air."""
        martensite = self._model.most_martensite_at(self._ambient)
        np.copyto(self.martensite[rows], martensite[rows], where=which)
        np.copyto(self.heat[rows], self._model.heat(self._ambient, martensite)[rows], where=which)

    def recall(self, row: int, rest: Rest) -> None:
        self.heat[HOT, row] = np.maximum(self.heat[HOT, row], rest.heat)
        self.martensite[HOT, row] = np.minimum(self.martensite[HOT, row], rest.martensite)

    def assume_worst(self, which: Flags, overdosed: bool = True) -> None:
        """Widen both bounds as far as they go."""
        if not some(which):
            return
        hottest = self._ceiling if overdosed else self._ceiling / OVERDOSE
        self._rest(which, COLD)
        np.copyto(self.heat[HOT], hottest, where=which)
        np.copyto(self.martensite[HOT], 0.0, where=which)
        self.gained = self.gained + hottest * which
        self.forget_opening(which)

    def assume_heat(self, which: Flags, heat: Floats) -> None:
        """Move the hot bound to a thermometer that has read above it."""
        np.copyto(self.heat[HOT], heat, where=which)

    def forget_opening(self, which: Flags) -> None:
        self.was_open = self.was_open & ~which

    def await_pulse(self, time: Floats) -> None:
        """For this long the hot bound sheds none of the heat that it was given, since that is still to arrive."""
        self._delivering = np.maximum(self._delivering, time)

    def credit_hot(self, energy: Floats) -> None:
        """The hot bound takes a pulse whole, as soon as it is ordered."""
        rise = energy / self._model.capacity[HOT]
        self.heat[HOT] += rise
        self.gained = self.gained + larger(rise)
        np.minimum(self.martensite[HOT], self._hot_heated(self.heat[HOT]), out=self.martensite[HOT])

    def begin_pulse(self, which: Flags, most_energy: Floats) -> None:
        self.credit_hot(most_energy * which)
        above_air = self._model.temperature(self.heat, self.martensite)[HOT] - self._ambient[HOT]
        share = HOT_MARGINAL_LOSS * most_energy / self._model.capacity[HOT] / np.maximum(above_air, 1.0)
        share += self._undelivered_share * (self._delivering > 0)
        np.copyto(self._undelivered_share, np.minimum(share, 1.0), where=which)
        np.copyto(self._before_pulse, self.heat[COLD], where=which)

    def credit_cold(self, least: Floats, typical: Floats, age: Floats | float = 0.0) -> None:
        """The cold bound takes only what was seen to leave the bank, and that may have come `age` ago."""
        model, rise = self._model, least / self._model.capacity[COLD]
        self.heat[TYPICAL] += typical / model.capacity[TYPICAL]
        self.heat[COLD] += rise
        if some(age * least):
            rate = MARGINAL_LOSS * model.cooling_rate(self.heat, self._ambient, False)[COLD]
            self.heat[COLD] += rise * np.expm1(-rate * age)

    def reach_peak(self, whole: Floats, share_left: Floats) -> None:
        """A pulse of `whole` joules has fallen to this share of its voltage.

        However late that was seen, the element has been through the peak, and the loop remembers it.
        """
        model, air = self._model, self._ambient[COLD]
        rise = whole / model.capacity[COLD]
        kept, delivered = model.pulse_peak(self._before_pulse + rise, self._ambient, share_left)
        peak = self._cold_heated(air + (self._before_pulse - air) * kept + rise * delivered)
        np.minimum(self.martensite[COLD], peak, out=self.martensite[COLD], where=whole > 0)
        self.was_open = self.was_open | self._is_open()

    def advance(self, duration: float, current_squared: Floats, air: Flags) -> None:
        """Let time pass. `current_squared` and `air` have a row for each corner."""
        model = self._model
        steps = math.ceil(duration / LONGEST_STEP)
        step = duration / max(steps, 1)
        for _ in range(min(steps, MOST_STEPS)):
            span: Floats | float = step
            if some(self._delivering):
                span = np.full_like(self.heat, step)
                span[HOT] -= np.minimum(self._delivering, step) * self._undelivered_share
                self._delivering = np.maximum(self._delivering - step, 0.0)
            power: Floats | float = 0.0
            if some(current_squared):
                power = current_squared * self._heater_resistance()
                self.gained = self.gained + larger((power / model.capacity)[HOT]) * step
            self.heat, self.martensite = model.advance(
                self.heat, self.martensite, span, self._ambient, air, power
            )
            self.was_open = self.was_open | self._is_open()
        np.minimum(self.heat, self._ceiling, out=self.heat)
        if steps > MOST_STEPS:
            self._skip(current_squared[HOT.start] > 0)
        self.lost = self.lost + duration * self._fastest_cooling(air)

    def _skip(self, heated: Flags) -> None:
        """Too long a gap to step through: the cold bound is cold, and the hot bound gets no more credit."""
        self._rest(~self._params.nothing(), slice(COLD.start, None))
        self.assume_worst(heated)

    def _heater_resistance(self) -> Floats:
        """Each bound heats through the worst resistance that an element with the bound's own heat can have.

        That is enough, since a real element can pass a bound only by first having the same heat.
        """
        model, heat = self._model, self.heat
        least = np.maximum(self._least_martensite(heat), smaller(self.martensite[HOT]))
        most = np.maximum(self._jammed_martensite(heat), least)
        ends, resistance = (
            (model.resistance(least), model.resistance(most)),
            model.resistance(self.martensite),
        )
        resistance[HOT], resistance[COLD] = np.maximum(*ends)[HOT], np.minimum(*ends)[COLD]
        return resistance

    def _fastest_cooling(self, air: Flags) -> Floats:
        if not some(self._params.temperature.fitted):  # only a thermometer's evidence needs it
            return self._params.full(0.0)
        rate: Floats = self._model.cooling_rate(self._refreshed.hottest, self._ambient, air)[COLD.start]
        return rate

    def cap(self, limit: Limit) -> Flags:
        """Narrow the hot bound: the element has at most this heat and at least this martensite.

        Returns where that took heat off it.
        """
        beyond: Flags = larger(self.heat[HOT]) > limit.heat
        np.copyto(self.heat[HOT], limit.heat, where=beyond)
        np.maximum(self.martensite[HOT], limit.martensite, out=self.martensite[HOT])
        np.minimum(self.heat[TYPICAL], limit.heat, out=self.heat[TYPICAL])
        return beyond

    def floor(self, limit: Limit) -> None:
        """Narrow the cold bound: the element has at least this heat and at most this martensite."""
        np.copyto(self.heat[COLD], limit.heat, where=smaller(self.heat[COLD]) < limit.heat)
        np.minimum(self.martensite[COLD], limit.martensite, out=self.martensite[COLD])
        np.maximum(self.heat[TYPICAL], limit.heat, out=self.heat[TYPICAL])

    def withdraw_heat(self, which: Flags, keep: Floats | float = -np.inf) -> None:
        """Widen the cold bound: some of the heat that it was given may never have reached the element."""
        if some(which) and some(which := which & (larger(self.heat[COLD]) > keep)):
            most = np.maximum(keep, self._ambient[COLD])
            np.minimum(self.heat[COLD], most, out=self.heat[COLD], where=which)
            settled = self._model.settle(self.heat, self.martensite)
            np.copyto(self.martensite[COLD], settled[COLD], where=which)

    def _is_open(self) -> Flags:
        model = self._model
        result: Flags = both(self.martensite[COLD] <= model.open_martensite[COLD]) & model.reaches_gap
        return result

    @property
    def bounds(self) -> Bounds:
        """The heat and martensite as they stand, with what followed from them at the last `refresh`."""
        heat, martensite = self.heat.copy(), self.martensite.copy()
        return replace(self._refreshed, heat=heat, martensite=martensite, was_open=self.was_open)

    def refresh(self) -> Bounds:
        """Work out what follows from the bounds as they now stand."""
        model, heat, martensite, ambient = (
            self._model,
            self.heat.copy(),
            self.martensite.copy(),
            self._ambient,
        )
        most_heat, least_heat = larger(heat[HOT]), smaller(heat[COLD])
        temperature, least_martensite = model.temperature(heat, martensite), smaller(martensite[HOT])
        # Heat that is not latent is sensible, so the hottest element is the one that transformed least.
        unspent = np.minimum(larger(martensite[COLD]), self._most_martensite(most_heat))
        spent = np.maximum(least_martensite, self._least_martensite(least_heat))
        still_loss = model.still_loss(temperature, ambient)
        time_left = self._params.full(0.0)
        if some(opened := self._is_open()):
            spare = np.maximum(heat - model.closing_heat, 0.0) / model.mean_loss(still_loss, ambient)
            time_left = smaller(spare[COLD]) * opened
        self._refreshed: Bounds = Bounds(
            heat=heat,
            martensite=martensite,
            ambient=ambient,
            temperature=temperature,
            still_loss=still_loss,
            hottest=model.temperature(most_heat, unspent),
            coldest=model.temperature(least_heat, spent),
            least_martensite=least_martensite,
            gripping=both(martensite[HOT] >= model.grip_martensite[HOT]) & model.reaches_force,
            seated=both(martensite[HOT] >= model.seat_martensite[HOT]),
            open=opened,
            was_open=self.was_open,
            open_time_left=time_left,
        )
        return self._refreshed
