"""How much heat to give: enough to open the cold bound, never enough to overheat the hot bound."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.corners import COLD, HOT, TYPICAL, warmest_model
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.physics.arrays import Flags, Floats

SPENT = 0.08
"""A pulse is over at this share of its first voltage, with 0.6 % of its energy left."""
LIMIT_RESERVE = 3.0
"""K kept below the temperature limit, for what the lumped model leaves out."""
SHORTEST_WINDOW = 0.5


@dataclass(frozen=True)
class Dose:
    """Bank voltages, as the sensor reads them."""

    needed: Floats
    """Opens the cold bound."""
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
        self._needed_heat = self._heat_for(np.minimum(fleet.window, SHORTEST_WINDOW), in_transit)
        self._wanted_heat = self._heat_for(fleet.window, in_transit)
        dose = self.dose_at_rest()
        reached = np.clip((dose.target - dose.needed) / np.maximum(dose.wanted - dose.needed, 1e-3), 0.0, 1.0)
        shortest = np.minimum(fleet.window, SHORTEST_WINDOW)
        limited = fleet.has_bank & (dose.target < dose.wanted)
        self.sure_window = np.where(limited, shortest + reached * (fleet.window - shortest), fleet.window)
        """The window that one release from rest gives: less than asked for if the dose is limited."""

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
        fleet, capacity = self._fleet, self._estimator.model.capacity
        heat = self._estimator.heat if heat is None else heat

        def voltage_to_reach(goal: Floats) -> Floats:
            energy = np.maximum((goal - heat[COLD]) * capacity[COLD], 0.0).max(axis=0)
            voltage: Floats = np.sqrt(energy / (self.least_yield * (1 - 2 * SPENT**2))) + fleet.voltage.error
            return voltage

        # The charger may stop a little short of its target, and the bank leaks.
        wanted = 1.02 * voltage_to_reach(self._wanted_heat) + 2 * fleet.voltage.error
        allowed = np.sqrt(self.headroom(heat) / self.most_yield) - fleet.voltage.error
        # The charger's set-point and the sensor may disagree, so the target keeps clear of both limits.
        highest = np.minimum(allowed, fleet.max_voltage) - 2 * fleet.voltage.error
        target = np.maximum(np.minimum(wanted, highest), 0.0)
        needed = voltage_to_reach(self._needed_heat) + 2 * fleet.voltage.error
        return Dose(np.where(fleet.on_trial, np.minimum(needed, target), needed), wanted, allowed, target)

    def headroom(self, heat: Floats) -> Floats:
        """The joules that take the hot bound to its limit."""
        energy: Floats = ((self.limit_heat - heat[HOT]) * self._estimator.model.capacity[HOT]).min(axis=0)
        return np.maximum(energy, 0.0)

    def dose_at_rest(self) -> Dose:
        estimator, model = self._estimator, self._estimator.model
        return self.dose(model.heat(estimator.ambient, model.most_martensite_at(estimator.ambient)))

    def heater_current(self, response_time: float, unattended: Floats) -> Floats:
        """The current that brings the cold bound to its window.

        It is never more than the hot bound could stand for `unattended` seconds, which is how long it
        would flow if the service died now.
        """
        fleet, estimator = self._fleet, self._estimator
        capacity, loss = estimator.model.capacity, estimator.still_loss
        least, _ = estimator.resistance_range()
        short_by = self.held_heat - estimator.heat[COLD]
        wanted = ((loss[COLD] + (short_by + 1.0) / response_time) * capacity[COLD]).max(axis=0)
        wanted = np.sqrt(np.maximum(wanted, 0.0) / least) / fleet.current_low
        allowed = self.allowed_current(unattended)
        switched = fleet.heater_current * ((short_by.max(axis=0) > 0) & (fleet.heater_current <= allowed))
        # Steps of 1 % spare the module a write on every scan.
        step = np.maximum(fleet.heater_current, 1e-9) / 100
        regulated = np.minimum(
            np.ceil(wanted / step), np.floor(np.minimum(allowed, fleet.heater_current) / step)
        )
        return np.where(fleet.has_heater_setpoint, regulated * step, switched)

    def allowed_current(self, unattended: Floats) -> Floats:
        estimator = self._estimator
        rise = estimator.still_loss[HOT] + (self.limit_heat - estimator.heat[HOT]) / unattended
        power = np.maximum((rise * estimator.model.capacity[HOT]).min(axis=0), 0.0)
        current: Floats = np.sqrt(power / self.most_resistance) / self._fleet.current_high
        return current

    def has_window(self) -> Flags:
        """The cold bound has all the heat that the window asks for."""
        result: Flags = (self._estimator.heat[COLD] >= self.held_heat).all(axis=0)
        return result
