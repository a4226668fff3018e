"""What it takes to keep the coldest clamp open, and what that does to the hottest."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.estimation.discharge import SPENT
from smaclamp.control.estimation.thermal import ThermalBounds
from smaclamp.control.outputs.dosing import SHORTEST_WINDOW, Dosing
from smaclamp.control.outputs.top_up import lead_time
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, larger

PULSE_WASTE = 1.42
"""Pulses of about 10 V part the bounds this much more than a whole dose, by their errors and tails."""
THERMOMETER_UPDATES = 2
"""It must rise, and then move again, before it is believed."""
RIPPLE = 10.0
"""K of heat by which a switched heater's hot bound swings under its limit."""


@dataclass(frozen=True)
class Holding:
    current: Floats
    """The steady current that keeps the whole window."""
    peak: Floats
    """The hot bound's temperature in a long hold, with no thermometer. The heat limit shortens the window
    before it is passed, so this is over the limit only if the shortest window is."""
    overheats: Flags
    """The heat limit does not leave even the shortest window."""
    starved: Flags
    """The hot bound could not bear the current for as long as the watchdog would leave it on."""
    top_up_time: Floats
    """The shortest window that pulses can hold."""


def holding(params: Parameters, model: Corners, dosing: Dosing) -> Holding:
    current, peak, _ = _steady(params, model, dosing.held_heat)
    top_up_time = _top_up_time(
        params, model, _steady(params, model, dosing.heat_for(dosing.sure_window / 2))[2]
    )
    shortest = np.where(params.holds_by_pulses, top_up_time, np.minimum(params.window, SHORTEST_WINDOW))
    least_current, least_peak, _ = _steady(params, model, dosing.heat_for(shortest))
    ceiling = model.temperature(dosing.limit_heat, params.full(0.0))

    thermal = ThermalBounds(params, model)
    blind = np.minimum(
        model.heat(least_peak, params.full(0.0)), dosing.limit_heat - RIPPLE * ~params.has_heater_setpoint
    )
    thermal.heat[HOT] = np.where(params.temperature.fitted, larger(dosing.held_heat), blind)
    thermal.martensite[HOT] = 0.0
    bearable = dosing.allowed_current(
        thermal.refresh(), params.watchdog + 2 * params.scan + params.output_delay
    )
    flowing = np.where(params.has_heater_setpoint, least_current / params.current_low, params.heater_current)
    overheats = least_peak > ceiling
    # Where only a thermometer makes the hold possible, the first window must last until it has answered.
    answer = THERMOMETER_UPDATES * (params.temperature.age + params.temperature.lag)
    top_up_time = np.maximum(top_up_time, answer * overheats)
    starved = (flowing > bearable) & ~(overheats & params.has_heater_setpoint)
    return Holding(
        current, np.maximum(np.minimum(peak, ceiling), least_peak), overheats, starved, top_up_time
    )


def _steady(params: Parameters, model: Corners, cold_heat: Floats) -> tuple[Floats, Floats, Floats]:
    """The current that keeps the cold bound at this heat, where that takes the hot bound, and the cold one's power."""
    ambient, heat = model.ambient(params.ambient_low, params.ambient_high), cold_heat.max(axis=0)
    # It comes down from the pulse's peak, so it is on the cooling branch.
    martensite = model.least_martensite(heat)
    held = model.temperature(heat, martensite)
    power = larger((model.still_loss(held, ambient) * model.capacity)[COLD])
    least, most = model.resistance_range(
        np.where(np.arange(len(held))[:, None] < COLD.start, 0.0, martensite)
    )
    by_current = most / least * (params.current_high / params.current_low) ** 2
    half = params.max_voltage / 2 + 1
    by_pulses = PULSE_WASTE * model.circuit.most_energy(half) / model.circuit.least_energy(half)
    hot_power, peak = power * np.where(params.holds_by_pulses, by_pulses, by_current), held
    for _ in range(30):
        peak = (peak + ambient + hot_power / (model.cooling_rate(peak, ambient, False) * model.capacity)) / 2
    return np.sqrt(np.maximum(power, 0.0) / least), larger(peak[HOT]), power


def _top_up_time(params: Parameters, model: Corners, power: Floats) -> Floats:
    """A pulse, the charger's start, the charge for what is lost meanwhile, and the lead of the next pulse."""
    circuit = model.circuit
    pulse = -np.log(SPENT) * circuit.weak_time_constant
    time = pulse + params.charger_start + lead_time(params, model)
    fixed = time
    for _ in range(5):
        voltage = np.minimum(circuit.voltage_for_at_least(power * time), params.max_voltage)
        time = fixed + voltage / np.maximum(circuit.slowest_charge(voltage), 1e-9)
    window: Floats = time - pulse  # which counts from the end of its pulse
    return window
