"""How much heat to give: enough to open the cold bound, never enough to overheat the hot bound."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners, warmest_model
from smaclamp.control.estimation.discharge import SPENT
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, both, larger, smaller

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
    """It has no state: each answer follows from the bounds that it is given."""

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        self._ambient = model.ambient(params.ambient_low, params.ambient_high)
        jammed = warmest_model(params, jammed=True)
        limit = params.max_temperature - LIMIT_RESERVE
        self.limit_heat: Floats = jammed.heat(limit, jammed.most_martensite_at(limit))[0]
        in_transit = 1.5 * model.longest_time_constant * params.has_bank
        self.held_heat = self._heat_for(params.window, 0.0)
        self._wanted_heat = self._heat_for(params.window, in_transit)
        self.sure_window = np.minimum(params.window, SHORTEST_WINDOW)
        """What every release gives: the configured window, or as much of it as the dose limit leaves."""
        self._needed_heat = self._heat_for(self.sure_window, in_transit)
        # A heater takes over at once. Without one, a warm element is left to cool until it can take this dose.
        rest = self._resting_heat(self._ambient)
        highest = np.minimum(0.95 * self._allowed(rest), 0.98 * params.max_voltage) - 4 * params.voltage.error
        for share in (0.25, 0.5, 0.75, 1.0):
            window = np.maximum(share * params.window, self.sure_window)
            heat = self._heat_for(window, in_transit)
            fits = params.has_bank & ~params.uses_heater & (self._voltage(heat, rest) < highest)
            self.sure_window = np.where(fits, window, self.sure_window)
            self._needed_heat = np.where(fits, heat, self._needed_heat)
        self.sure_window = np.where(params.has_bank, self.sure_window, params.window)

    def _heat_for(self, window: Floats, in_transit: Floats | float) -> Floats:
        """The heat that opens the cold bound for `window`, if it also cools for `in_transit` meanwhile."""
        model = self._model
        opening = model.heat_on_heating(model.open_martensite) + 1.0
        heat = opening
        for _ in range(8):
            temperature = model.temperature(heat, model.most_martensite(heat))
            loss = model.cooling_rate(temperature, self._ambient, False) * (temperature - self._ambient)
            heat = np.maximum(opening, model.closing_heat + window * loss) + in_transit * loss
            heat = np.minimum(heat, self.limit_heat)
        return heat[COLD]

    def dose(self, bounds: Bounds, on_trial: Flags | bool = False) -> Dose:
        return self._dose(bounds.heat, on_trial)

    def dose_at_rest(self, ambient: Floats | None = None, on_trial: Flags | bool = False) -> Dose:
        """For an element as warm as the air, which is anywhere in its declared range unless it is given."""
        return self._dose(self._resting_heat(self._ambient if ambient is None else ambient), on_trial)

    def _dose(self, heat: Floats, on_trial: Flags | bool) -> Dose:
        margin = 2 * self._params.voltage.error
        # The charger may stop a little short of its target, and the bank leaks.
        wanted = 1.02 * self._voltage(self._wanted_heat, heat) + margin
        allowed = self._allowed(heat)
        target = np.maximum(np.minimum(wanted, np.minimum(allowed, self._params.max_voltage) - margin), 0.0)
        needed = self._voltage(self._needed_heat, heat) + margin
        np.minimum(needed, target, out=needed, where=on_trial)
        return Dose(needed, wanted, allowed, target)

    def _resting_heat(self, ambient: Floats) -> Floats:
        model = self._model
        return model.heat(ambient, model.most_martensite_at(ambient))

    def _voltage(self, goal: Floats, heat: Floats) -> Floats:
        """What takes the cold bound from `heat` to `goal`."""
        energy = larger(np.maximum((goal - heat[COLD]) * self._model.capacity[COLD], 0.0))
        voltage: Floats = (
            np.sqrt(energy / (self._model.least_yield * (1 - 2 * SPENT**2))) + self._params.voltage.error
        )
        return voltage

    def _allowed(self, heat: Floats) -> Floats:
        """What takes the hot bound from `heat` to its limit."""
        energy = smaller((self.limit_heat - heat[HOT]) * self._model.capacity[HOT])
        voltage: Floats = (
            np.sqrt(np.maximum(energy, 0.0) / self._model.most_yield) - self._params.voltage.error
        )
        return voltage

    def heater_current(self, bounds: Bounds, response_time: float, unattended: Floats) -> Floats:
        """The current that brings the cold bound to its window.

        It is never more than the hot bound could stand for `unattended` seconds, which is how long it
        would flow if the service died now.
        """
        params = self._params
        capacity, loss = self._model.capacity, bounds.still_loss
        least, _ = self._model.resistance_range(bounds.martensite)
        short_by = self.held_heat - bounds.heat[COLD]
        wanted = larger((loss[COLD] + (short_by + 1.0) / response_time) * capacity[COLD])
        wanted = np.sqrt(np.maximum(wanted, 0.0) / least) / params.current_low
        allowed = self.allowed_current(bounds, unattended)
        switched = params.heater_current * ((larger(short_by) > 0) & (params.heater_current <= allowed))
        # Steps of 1 % spare the module a write on every scan.
        step = np.maximum(params.heater_current, 1e-9) / 100
        regulated = np.minimum(
            np.ceil(wanted / step), np.floor(np.minimum(allowed, params.heater_current) / step)
        )
        return np.where(params.has_heater_setpoint, regulated * step, switched)

    def allowed_current(self, bounds: Bounds, unattended: Floats) -> Floats:
        rise = bounds.still_loss[HOT] + (self.limit_heat - bounds.heat[HOT]) / unattended
        power = np.maximum(smaller(rise * self._model.capacity[HOT]), 0.0)
        current: Floats = np.sqrt(power / self._model.most_resistance) / self._params.current_high
        return current

    def has_window(self, bounds: Bounds) -> Flags:
        """The cold bound has all the heat that the window asks for."""
        result: Flags = both(bounds.heat[COLD] >= self.held_heat)
        return result
