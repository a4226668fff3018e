"""How much heat to give: enough to open the cold bound, never enough to overheat the hot bound."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.corners import COLD, HOT, TYPICAL, warmest_model
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.physics.arrays import Flags, Floats, both, larger, smaller

SPENT = 0.08
"""A pulse is over at this share of its first voltage, with 0.6 % of its energy left."""
LIMIT_RESERVE = 3.0
"""K kept below the temperature limit, for what the lumped model leaves out."""
SHORTEST_WINDOW = 0.5


@dataclass(frozen=True)
class Dose:
    """Bank voltages, as the sensor reads them."""

    needed: Floats
    """Opens the cold bound for the sure window."""
    wanted: Floats
    """Opens it for the whole window."""
    allowed: Floats
    """Takes the hot bound to its limit."""
    target: Floats
    """What to charge to."""

    @property
    def possible(self) -> Flags:
        return self.needed <= self.target


class Dosing:
    def __init__(self, fleet: Fleet, estimator: Estimator) -> None:
        self._fleet, self._estimator = fleet, estimator
        self._at_rest: tuple[bytes, Dose] | None = None
        model = estimator.model
        low = np.minimum(model.cold_resistance, model.hot_resistance)
        high = np.maximum(model.cold_resistance, model.hot_resistance)
        self.least_resistance, self.most_resistance = low[COLD.start], high[HOT.start]
        self.longest_time_constant = (self.most_resistance + model.loop_resistance) * model.capacitance[
            HOT.start
        ]

        def joules_per_square_volt(resistance: Floats, row: int) -> Floats:
            result: Floats = model.capacitance[row] / 2 * resistance / (resistance + model.loop_resistance)
            return result

        self.least_yield = joules_per_square_volt(self.least_resistance, COLD.start)
        self.most_yield = joules_per_square_volt(self.most_resistance, HOT.start)
        self.typical_yield = joules_per_square_volt((low + high)[TYPICAL] / 2, TYPICAL)

        jammed = warmest_model(fleet, jammed=True)
        limit = fleet.max_temperature - LIMIT_RESERVE
        self.limit_heat: Floats = jammed.heat(limit, jammed.most_martensite_at(limit))[0]
        in_transit = 1.5 * self.longest_time_constant * fleet.has_bank
        self.held_heat = self._heat_for(fleet.window, 0.0)
        self._wanted_heat = self._heat_for(fleet.window, in_transit)
        self.sure_window = np.minimum(fleet.window, SHORTEST_WINDOW)
        """What every release gives: the configured window, or as much of it as the dose limit leaves."""
        self._needed_heat = self._heat_for(self.sure_window, in_transit)
        # A heater takes over at once. Without one, a warm element is left to cool until it can take this dose.
        rest = self._resting_heat()
        highest = np.minimum(0.95 * self._allowed(rest), 0.98 * fleet.max_voltage) - 4 * fleet.voltage.error
        for share in (0.25, 0.5, 0.75, 1.0):
            window = np.maximum(share * fleet.window, self.sure_window)
            heat = self._heat_for(window, in_transit)
            fits = fleet.has_bank & ~fleet.uses_heater & (self._voltage(heat, rest) < highest)
            self.sure_window = np.where(fits, window, self.sure_window)
            self._needed_heat = np.where(fits, heat, self._needed_heat)
        self.sure_window = np.where(fleet.has_bank, self.sure_window, fleet.window)

    def _heat_for(self, window: Floats, in_transit: Floats | float) -> Floats:
        """The heat that opens the cold bound for `window`, if it also cools for `in_transit` meanwhile."""
        estimator, model = self._estimator, self._estimator.model
        opening = model.heat_on_heating(estimator.open_martensite) + 1.0
        heat = opening
        for _ in range(8):
            temperature = model.temperature(heat, model.most_martensite(heat))
            loss = model.cooling_rate(temperature, estimator.ambient, False) * (
                temperature - estimator.ambient
            )
            heat = np.maximum(opening, estimator.closing_heat + window * loss) + in_transit * loss
            heat = np.minimum(heat, self.limit_heat)
        return heat[COLD]

    def dose(self, heat: Floats | None = None) -> Dose:
        """The dose for the bounds as they stand, or as they would at `heat`."""
        heat = self._estimator.heat if heat is None else heat
        margin = 2 * self._fleet.voltage.error
        # The charger may stop a little short of its target, and the bank leaks.
        wanted = 1.02 * self._voltage(self._wanted_heat, heat) + margin
        allowed = self._allowed(heat)
        target = np.maximum(np.minimum(wanted, np.minimum(allowed, self._fleet.max_voltage) - margin), 0.0)
        needed = self._voltage(self._needed_heat, heat) + margin
        np.minimum(needed, target, out=needed, where=self._fleet.on_trial)
        return Dose(needed, wanted, allowed, target)

    def dose_at_rest(self) -> Dose:
        ambient = self._estimator.ambient.tobytes() + self._fleet.on_trial.tobytes()
        if self._at_rest is None or self._at_rest[0] != ambient:
            self._at_rest = ambient, self.dose(self._resting_heat())
        return self._at_rest[1]

    def _resting_heat(self) -> Floats:
        model, ambient = self._estimator.model, self._estimator.ambient
        return model.heat(ambient, model.most_martensite_at(ambient))

    def _voltage(self, goal: Floats, heat: Floats) -> Floats:
        """What takes the cold bound from `heat` to `goal`."""
        energy = larger(np.maximum((goal - heat[COLD]) * self._estimator.model.capacity[COLD], 0.0))
        voltage: Floats = (
            np.sqrt(energy / (self.least_yield * (1 - 2 * SPENT**2))) + self._fleet.voltage.error
        )
        return voltage

    def _allowed(self, heat: Floats) -> Floats:
        """What takes the hot bound from `heat` to its limit."""
        energy = smaller((self.limit_heat - heat[HOT]) * self._estimator.model.capacity[HOT])
        voltage: Floats = np.sqrt(np.maximum(energy, 0.0) / self.most_yield) - self._fleet.voltage.error
        return voltage

    def heater_current(self, response_time: float, unattended: Floats) -> Floats:
        """The current that brings the cold bound to its window.

        It is never more than the hot bound could stand for `unattended` seconds, which is how long it
        would flow if the service died now.
        """
        fleet, estimator = self._fleet, self._estimator
        capacity, loss = estimator.model.capacity, estimator.still_loss
        least, _ = estimator.resistance_range()
        short_by = self.held_heat - estimator.heat[COLD]
        wanted = larger((loss[COLD] + (short_by + 1.0) / response_time) * capacity[COLD])
        wanted = np.sqrt(np.maximum(wanted, 0.0) / least) / fleet.current_low
        allowed = self.allowed_current(unattended)
        switched = fleet.heater_current * ((larger(short_by) > 0) & (fleet.heater_current <= allowed))
        # Steps of 1 % spare the module a write on every scan.
        step = np.maximum(fleet.heater_current, 1e-9) / 100
        regulated = np.minimum(
            np.ceil(wanted / step), np.floor(np.minimum(allowed, fleet.heater_current) / step)
        )
        return np.where(fleet.has_heater_setpoint, regulated * step, switched)

    def allowed_current(self, unattended: Floats) -> Floats:
        estimator = self._estimator
        rise = estimator.still_loss[HOT] + (self.limit_heat - estimator.heat[HOT]) / unattended
        power = np.maximum(smaller(rise * estimator.model.capacity[HOT]), 0.0)
        current: Floats = np.sqrt(power / self.most_resistance) / self._fleet.current_high
        return current

    def has_window(self) -> Flags:
        """The cold bound has all the heat that the window asks for."""
        result: Flags = both(self._estimator.heat[COLD] >= self.held_heat)
        return result
