"""How much heat to give: enough to open the cold bound, never enough to overheat the hot bound."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.estimation.discharge import SPENT
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.physics.arrays import Flags, Floats, both, larger, smaller

LIMIT_RESERVE = 3.0
"""K kept below the temperature limit, for what the lumped model leaves out."""
SHORTEST_WINDOW = 0.5
TOP_UP_BAND = 0.02
"""A waiting bank is topped up when it has leaked this share of its target."""
READY_BAND = 0.035
"""It is ready for a release until it is this share under it."""
CHARGE_SLOP = 0.003
"""How far over its target a charger ends, once its error is known."""
WARM_START = 3.0
"""K above the air at which an element can still take the dose for the sure window."""
OPENING_MARGIN = 1.0
"""K beyond the heat at which the cold bound just opens."""
PEAK_ALLOWANCE = 20.0
"""K beyond that at which its cooling during a pulse is reckoned."""
UNSPENT = 2 * SPENT**2
"""The share of a pulse that stays in the bank, or that the readings leave in doubt."""
HEATER_ASSISTED, HEATER_RESERVE = 0.85, 1.05
"""A warm element need not wait for its whole dose if a heater with this much in hand can add the rest.
This share of the voltage will then do."""
WINDOW_HALVINGS = 6


@dataclass(frozen=True)
class Dose:
    """The bank's true voltage for each."""

    needed: Floats
    """Opens the cold bound for the sure window."""
    wanted: Floats
    """Opens it for the whole window."""
    allowed: Floats
    """Takes the hot bound to its limit."""
    target: Floats
    """The reading to charge to. It leaves room for the errors of the sensor and the charger."""
    possible: Flags
    """A bank at the target is sure to have what is needed."""


class Dosing:
    """It has no state: each answer follows from the bounds that it is given."""

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model, circuit = params, model, model.circuit
        self._ambient = model.ambient(params.ambient_low, params.ambient_high)
        jammed = model.jammed
        limit = params.max_temperature - LIMIT_RESERVE
        self.limit_heat: Floats = jammed.heat(limit, jammed.most_martensite_at(limit))[0]
        late = params.round_trip - (SETTLING_LAGS - 1) * params.voltage.lag
        # The limit on the voltage is that of the largest bank, which rises no faster than this.
        rate = params.charge_current * params.current_high / model.capacitance[HOT.start]
        self.overshoot = rate * late * ~params.has_charger_setpoint
        """How far a charger with no set-point runs on after its reading, if the next scan is one scan late."""
        self.reachable = params.max_voltage * (1 - params.charger_error) - params.voltage.error
        """The highest reading that every charger gets to."""

        # The element cools from the middle of the pulse until the readings have shown its end.
        in_transit = (circuit.longest_time_constant + late) * params.has_bank
        self.held_heat = self.heat_for(params.window)
        self._wanted_heat = self.heat_for(params.window, in_transit)
        least, most = np.minimum(params.window, SHORTEST_WINDOW), params.window
        self._needed_heat = self.heat_for(least, in_transit)
        # A heater takes over at once. Without one, a warm element is left to cool until it can take this dose.
        rest = self._resting_heat(self._ambient)
        self.usual_target = self.highest_target(self._allowed(rest + WARM_START), params.voltage.noise)
        """The most that the heat limit lets a bank be charged to, once its element has all but cooled."""
        highest = np.minimum(self.usual_target, self.reachable) * (1 - READY_BAND) - params.voltage.error
        for halving in range(WINDOW_HALVINGS):
            window = (least + most) / 2 if halving else most
            heat = self.heat_for(window, in_transit)
            fits = params.has_bank & ~params.uses_heater & (self._voltage(heat, rest) < highest)
            least, most = np.where(fits, window, least), np.where(fits, most, window)
            self._needed_heat = np.where(fits, heat, self._needed_heat)
        self.sure_window = np.where(params.has_bank, least, params.window)
        """What every release gives: the configured window, or as much of it as the dose limit leaves."""
        self._pulse_share = np.where(self._heater_can_finish(), HEATER_ASSISTED, 1.0)

    def _heater_can_finish(self) -> Flags:
        """A current that the hot bound can bear for good takes the cold bound past opening."""
        params, model, air = self._params, self._model, self._ambient
        opening = model.temperature(model.heat_on_heating(model.open_martensite), model.open_martensite)
        cold_power = larger((model.still_loss(opening, air) * model.capacity)[COLD])
        needed = np.sqrt(cold_power / model.least_resistance) / params.current_low
        hottest = model.temperature(self.limit_heat + np.zeros_like(air), np.zeros_like(air))
        hot_power = smaller((model.still_loss(hottest, air) * model.capacity)[HOT])
        bearable = np.sqrt(hot_power / self._most_resistance(self.limit_heat)) / params.current_high
        enough = np.minimum(bearable, params.heater_current) >= HEATER_RESERVE * needed
        result: Flags = params.uses_heater & params.has_heater_setpoint & enough
        return result

    def heat_for(self, window: Floats, in_transit: Floats | float = 0.0) -> Floats:
        """The heat that opens the cold bound for `window`, if it also cools for `in_transit` meanwhile."""
        model = self._model
        opening = model.heat_on_heating(model.open_martensite) + OPENING_MARGIN
        air = self._ambient
        _, delivered = model.pulse_peak(opening[COLD] + PEAK_ALLOWANCE, air)
        opening[COLD] = air[COLD] + (opening - air)[COLD] / np.where(
            np.asarray(in_transit) > 0, delivered, 1.0
        )
        heat = opening
        for _ in range(8):
            loss = model.still_loss(model.temperature(heat, model.most_martensite(heat)), self._ambient)
            staying = model.closing_heat + window * model.mean_loss(loss, self._ambient) + in_transit * loss
            staying += (heat - air) * UNSPENT * (np.asarray(in_transit) > 0)
            heat = np.minimum(np.maximum(opening, staying), self.limit_heat)
        return heat[COLD]

    def dose(self, bounds: Bounds, noise: Floats, on_trial: Flags | bool = False) -> Dose:
        """`noise` is that of the bank's voltage."""
        return self._dose(bounds.heat, noise, on_trial, self._pulse_share)

    def dose_at_rest(self, ambient: Floats | None = None, on_trial: Flags | bool = False) -> Dose:
        """For an element as warm as the air, which is anywhere in its declared range unless it is given."""
        return self._dose(
            self._resting_heat(self._ambient if ambient is None else ambient),
            self._params.voltage.noise,
            on_trial,
        )

    def _dose(self, heat: Floats, noise: Floats, on_trial: Flags | bool, share: Floats | float = 1.0) -> Dose:
        margin = self._params.voltage.bias + noise
        wanted, allowed = self._voltage(self._wanted_heat, heat), self._allowed(heat)
        target = np.minimum((wanted + margin) / (1 - READY_BAND), self.highest_target(allowed, noise))
        target = np.maximum(np.minimum(target, self.reachable), 0.0)
        needed = share * self._voltage(self._needed_heat, heat)
        np.minimum(needed, target * (1 - READY_BAND) - margin, out=needed, where=on_trial)
        return Dose(needed, wanted, allowed, target, needed + margin <= target * (1 - CHARGE_SLOP))

    def highest_target(self, allowed: Floats, noise: Floats) -> Floats:
        """A bank that reads this is sure to be within the limit."""
        target: Floats = allowed * (1 - CHARGE_SLOP) - self._params.voltage.bias - noise - self.overshoot
        return target

    def _resting_heat(self, ambient: Floats) -> Floats:
        model = self._model
        return model.heat(ambient, model.most_martensite_at(ambient))

    def _voltage(self, goal: Floats, heat: Floats) -> Floats:
        """What takes the cold bound from `heat` to `goal`."""
        energy = larger(np.maximum((goal - heat[COLD]) * self._model.capacity[COLD], 0.0))
        return self._model.circuit.voltage_for_at_least(energy)

    def _allowed(self, heat: Floats) -> Floats:
        """What takes the hot bound from `heat` to its limit."""
        energy = smaller((self.limit_heat - heat[HOT]) * self._model.capacity[HOT])
        return self._model.circuit.voltage_for_at_most(energy / self._model.hot_peak_share)

    def heater_current(self, bounds: Bounds, response_time: float, unattended: Floats) -> Floats:
        """The current that brings the cold bound to its window.

        It is never more than the hot bound could stand for `unattended` seconds, which is how long it
        would flow if the service died now.
        """
        params = self._params
        capacity, loss = self._model.capacity, bounds.still_loss
        least, _ = self._model.resistance_range(bounds.martensite)
        short_by = self.held_heat - bounds.heat[COLD]
        wanted = larger((loss[COLD] + (short_by + OPENING_MARGIN) / response_time) * capacity[COLD])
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
        current: Floats = (
            np.sqrt(power / self._most_resistance(smaller(bounds.heat[HOT]))) / self._params.current_high
        )
        return current

    def _most_resistance(self, heat: Floats) -> Floats:
        """Of an element that has this heat or more, even with a jammed jaw."""
        model = self._model
        now = model.resistance(model.jammed.most_martensite(heat))
        resistance: Floats = np.maximum(now, model.hot_resistance)[HOT.start]
        return resistance

    def has_window(self, bounds: Bounds) -> Flags:
        """The cold bound has all the heat that the window asks for."""
        result: Flags = both(bounds.heat[COLD] >= self.held_heat)
        return result
