"""A hot bound and a cold bound on each element, which every clamp inside the tolerances lies between."""

import math

import numpy as np

from smaclamp.control.corners import COLD, HOT, TYPICAL, bounds_model
from smaclamp.control.fleet import Fleet
from smaclamp.physics.arrays import Flags, Floats, both, larger, smaller, some

ROOM_TEMPERATURE = 22.0
LONGEST_STEP = 0.1
MOST_STEPS = 100
IN_TRANSIT = 2.0
"""K that an element may lose while one reading's worth of a pulse is arriving."""
MARGINAL_LOSS = 1.25
"""The last kelvin above ambient sheds this much more than the average one."""
OVERDOSE = 1.4
"""After a fault in the circuit the element may have passed its limit by this factor."""


class Estimator:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.model = model = bounds_model(fleet)
        self.ambient = np.empty_like(model.capacity)
        self.expect_ambient(fleet.ambient_low, fleet.ambient_high)
        self.heat = self.ambient.copy()
        self.martensite = model.settle(self.heat, np.ones_like(self.heat))
        self.rest(~fleet.nothing())

        self.gained, self.lost = fleet.full(0.0), fleet.full(0.0)
        """Running totals of the most heat that the element can have gained and lost, in K."""
        self.was_open = fleet.nothing()
        """The cold bound has been open since this was last cleared."""
        self._delivering = fleet.full(0.0)
        self._ceiling = OVERDOSE * (fleet.max_temperature + model.latent_rise)

        self.open_martensite = model.martensite_at_gap(fleet.open_gap)
        self.closing_heat = model.heat_on_cooling(self.open_martensite)
        self.grip_martensite = model.martensite_at_force(fleet.min_force)
        self.grip_temperature = model.temperature(
            model.heat_on_cooling(self.grip_martensite), self.grip_martensite
        )
        self._seat_martensite = model.martensite_at_gap(1e-6)[HOT]
        self._reaches_gap = both(model.gap(0.0)[COLD] > fleet.open_gap)
        self._reaches_force = both(model.force(1.0)[HOT] > fleet.min_force)
        self._most_martensite = model.most_martensite[COLD.start]
        self._least_martensite = model.least_martensite[HOT.start]
        self._hot_heated, self._cold_heated = model.most_martensite[HOT], model.most_martensite[COLD]
        self.refresh()

    def expect_ambient(self, low: Floats, high: Floats) -> None:
        self.ambient[HOT], self.ambient[COLD] = high, low
        self.ambient[TYPICAL] = np.minimum(np.maximum(ROOM_TEMPERATURE, low), high)

    def rest(self, which: Flags, rows: slice = slice(None)) -> None:
        """Take these elements to be as warm as the air."""
        martensite = self.model.most_martensite_at(self.ambient)
        np.copyto(self.martensite[rows], martensite[rows], where=which)
        np.copyto(self.heat[rows], self.model.heat(self.ambient, martensite)[rows], where=which)

    def assume_worst(self, which: Flags, overdosed: bool = True) -> None:
        """Widen both bounds as far as they go."""
        if not some(which):
            return
        hottest = self._ceiling if overdosed else self._ceiling / OVERDOSE
        self.rest(which, COLD)
        np.copyto(self.heat[HOT], hottest, where=which)
        np.copyto(self.martensite[HOT], 0.0, where=which)
        self.gained += hottest * which
        self.was_open &= ~which

    def await_pulse(self, time: Floats) -> None:
        """The hot bound does not cool for this long, since the heat that it was given is still to arrive."""
        self._delivering = np.maximum(self._delivering, time)

    def credit_hot(self, energy: Floats) -> None:
        """The hot bound takes a pulse whole, as soon as it is ordered."""
        rise = energy / self.model.capacity[HOT]
        self.heat[HOT] += rise
        self.gained += larger(rise)
        np.minimum(self.martensite[HOT], self._hot_heated(self.heat[HOT]), out=self.martensite[HOT])

    def credit_cold(self, least: Floats, typical: Floats, age: Floats | float = 0.0) -> None:
        """The cold bound takes only what was seen to leave the bank, and that may have come `age` ago."""
        model, rise = self.model, least / self.model.capacity[COLD]
        self.heat[COLD] += rise
        self.heat[TYPICAL] += typical / model.capacity[TYPICAL]
        if some(late := age * least > 0):
            # It did reach its peak, and the loop remembers that. Only then has it cooled again.
            peak = self._cold_heated(self.heat[COLD] - IN_TRANSIT)
            np.minimum(self.martensite[COLD], peak, out=self.martensite[COLD], where=late)
            self.was_open |= self._is_open()
            rate = MARGINAL_LOSS * model.cooling_rate(self.heat, self.ambient, False)[COLD]
            self.heat[COLD] += rise * np.expm1(-rate * age)

    def advance(self, duration: float, current_squared: Floats, air: Flags) -> None:
        """Let time pass. `current_squared` and `air` have a row for each row of the model."""
        model = self.model
        steps = math.ceil(duration / LONGEST_STEP)
        step = duration / max(steps, 1)
        for _ in range(min(steps, MOST_STEPS)):
            span: Floats | float = step
            if some(self._delivering):
                span = np.full_like(self.heat, step)
                span[HOT] -= np.minimum(self._delivering, step)
                self._delivering = np.maximum(self._delivering - step, 0.0)
            power: Floats | float = 0.0
            if some(current_squared):
                power = current_squared * self._heater_resistance()
                self.gained += larger((power / model.capacity)[HOT]) * step
            self.heat, self.martensite = model.advance(
                self.heat, self.martensite, span, self.ambient, air, power
            )
            self.was_open |= self._is_open()
        np.minimum(self.heat, self._ceiling, out=self.heat)
        if steps > MOST_STEPS:
            self._skip(current_squared[HOT.start] > 0)
        self.lost += duration * self._fastest_loss(air)

    def _skip(self, heated: Flags) -> None:
        """Too long a gap to step through: the cold bound is cold, and the hot bound gets no more credit."""
        self.rest(~self._fleet.nothing(), slice(COLD.start, None))
        self.assume_worst(heated)

    def _heater_resistance(self) -> Floats:
        """Each bound heats through the resistance, between the bounds, that is worst for it."""
        least, most = self.resistance_range()
        resistance = self.model.resistance(self.martensite)
        resistance[HOT], resistance[COLD] = most, least
        return resistance

    def resistance_range(self) -> tuple[Floats, Floats]:
        hot = self.model.resistance(smaller(self.martensite[HOT]))
        cold = self.model.resistance(larger(self.martensite[COLD]))
        return np.minimum(hot, cold)[COLD.start], np.maximum(hot, cold)[HOT.start]

    def _fastest_loss(self, air: Flags) -> Floats:
        if not some(self._fleet.temperature.fitted):  # only a thermometer's evidence needs it
            return self._fleet.full(0.0)
        rate = self.model.cooling_rate(self.hottest, self.ambient, air)[COLD.start]
        loss: Floats = rate * np.maximum(self.hottest - self.ambient[COLD.start], 0.0)
        return loss

    def cap(self, heat: Floats, martensite: Floats) -> None:
        """Narrow the hot bound: the element has at most this heat and at least this martensite."""
        beyond = larger(self.heat[HOT]) > heat
        np.copyto(self.heat[HOT], heat, where=beyond)
        np.maximum(self.martensite[HOT], martensite, out=self.martensite[HOT])
        np.minimum(self.heat[TYPICAL], heat, out=self.heat[TYPICAL])

    def floor(self, heat: Floats, martensite: Floats) -> None:
        """Narrow the cold bound: the element has at least this heat and at most this martensite."""
        beyond = smaller(self.heat[COLD]) < heat
        np.copyto(self.heat[COLD], heat, where=beyond)
        np.minimum(self.martensite[COLD], martensite, out=self.martensite[COLD])
        np.maximum(self.heat[TYPICAL], heat, out=self.heat[TYPICAL])

    def withdraw_heat(self, which: Flags, keep: Floats | float = -np.inf) -> None:
        """Widen the cold bound: some of the heat that it was given may never have reached the element."""
        if some(which) and some(which := which & (larger(self.heat[COLD]) > keep)):
            most = np.maximum(keep, self.ambient[COLD])
            np.minimum(self.heat[COLD], most, out=self.heat[COLD], where=which)
            np.copyto(self.martensite[COLD], self.model.settle(self.heat, self.martensite)[COLD], where=which)

    def _is_open(self) -> Flags:
        result: Flags = both(self.martensite[COLD] <= self.open_martensite[COLD]) & self._reaches_gap
        return result

    def refresh(self) -> None:
        """Work out what follows from the bounds as they now stand."""
        model, heat = self.model, self.heat
        most_heat, least_heat = larger(heat[HOT]), smaller(heat[COLD])
        self.temperature = model.temperature(heat, self.martensite)
        self.least_martensite = smaller(self.martensite[HOT])
        self.most_martensite = larger(self.martensite[COLD])
        # Heat that is not latent is sensible, so the hottest element is the one that transformed least.
        unspent = np.minimum(self.most_martensite, self._most_martensite(most_heat))
        spent = np.maximum(self.least_martensite, self._least_martensite(least_heat))
        self.hottest = model.temperature(most_heat, unspent)
        self.coldest = model.temperature(least_heat, spent)

        self.gripping: Flags = both(self.martensite[HOT] >= self.grip_martensite[HOT]) & self._reaches_force
        self.seated: Flags = both(self.martensite[HOT] >= self._seat_martensite)
        self.open = self._is_open()
        self.still_loss = model.cooling_rate(self.temperature, self.ambient, False) * (
            self.temperature - self.ambient
        )
        """In K/s. It only falls as the element cools, which makes `open_time_left` a lower bound."""
        spare = np.maximum(heat - self.closing_heat, 0.0) / np.maximum(self.still_loss, 1e-3)
        self.open_time_left: Floats = smaller(spare[COLD]) * self.open

    def longest_time_left(self) -> Floats:
        """No `open_time_left` can be longer than this."""
        model, ambient = self.model, self._fleet.ambient_high + self._fleet.ambient.error
        closing = model.temperature(self.closing_heat, self.open_martensite)
        latent = model.latent_rise * self.open_martensite / np.maximum(closing - ambient, 1.0)
        return smaller((np.maximum(latent, 1.0) / model.cooling_rate(closing, ambient, False))[COLD])

    def time_to_grip(self, air: Flags) -> Floats:
        """An estimate of when the hot bound grips. The latent heat leaves a little above that temperature."""
        end = np.maximum(self.grip_temperature - self.ambient, 0.1)
        now = np.maximum(self.temperature - self.ambient, end)
        rate = self.model.cooling_rate(self.ambient + np.sqrt(now * end), self.ambient, air)
        latent = self.model.latent_rise * np.maximum(self.grip_martensite - self.martensite, 0.0)
        wait: Floats = larger(((np.log(now / end) + latent / np.minimum(end + 12.0, now)) / rate)[HOT])
        return wait
