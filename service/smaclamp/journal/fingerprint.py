"""Digests that tell whether stored knowledge still applies to the configured clamp.

They are taken from physical values, so that neither rearranging the file nor a release that adds a
key voids a calibration.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import astuple

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import COILS, SENSORS, WiringConfig
from smaclamp.physics.actuator import Actuator, Tolerances


def of_hardware(actuator: Actuator) -> str:
    """Covers all that a calibration's factors and shift are relative to."""
    element, alloy, cooling = actuator.element, actuator.element.alloy, actuator.cooling
    return _digest(
        (
            *(element.length, element.section, element.surface, element.seated_strain, element.heat_capacity),
            *(element.resistance(0.0), element.resistance(1.0), actuator.loop_resistance),
            *(alloy.latent_heat, alloy.emissivity, alloy.heating_shift, alloy.cooling_shift),
            *(alloy.cold_modulus, alloy.hot_modulus, alloy.transformation_strain, alloy.cold_stress),
            *(number for step in alloy.heating.steps + alloy.cooling.steps for number in step),
            *(cooling.in_still_air(element.strand), cooling.in_air_stream(element.strand), cooling.crowding),
            *actuator.spring.coefficients,
            *(actuator.spring.stop, actuator.mechanism.force_ratio, actuator.mechanism.travel_ratio),
            actuator.bank.capacitance if actuator.bank else 0.0,
        )
    )


def of_setting(actuator: Actuator, tolerances: Tolerances, wiring: WiringConfig) -> str:
    """Covers all that a stored rest depends on. Other outputs mean another clamp under the same name."""
    coils = [coil.address if (coil := getattr(wiring, name)) else -1 for name in COILS]
    limits = [limit for limits in astuple(tolerances) for limit in limits]
    return _digest((*coils, *limits), of_hardware(actuator) + (wiring.module or ""))


def of_electronics(config: Config, clamp: ClampConfig) -> str:
    """Covers the module, the bank and every signal that the electronics were measured through."""
    module, bank, io = config.modules[config.module_of(clamp)], clamp.bank, clamp.io
    numbers = [module.unit, module.delay_ms]
    if bank:
        numbers += [
            bank.capacitance_f,
            bank.max_voltage_v,
            bank.charge_current_a,
            bank.esr_ohm,
            bank.bleed_ohm,
        ]
    numbers += [bit.address if bit else -1 for bit in (io.charger, io.bleed, io.air, io.air_flow)]
    if setpoint := io.charger_setpoint:
        numbers += [setpoint.address, setpoint.scale, setpoint.offset]
    wired = [name for name in SENSORS if getattr(io, name)]
    for name in wired:
        sensor = getattr(io, name)
        numbers += [sensor.address, sensor.scale, sensor.error, sensor.noise, sensor.lag_s]
        numbers += [sensor.table == "input", clamp.full_scale(name)]
    return _digest(numbers, " ".join([module.place, *wired]))


def _digest(numbers: Iterable[float], text: str = "") -> str:
    return hashlib.sha256(" ".join([text, *(f"{n:.6g}" for n in numbers)]).encode()).hexdigest()[:16]
