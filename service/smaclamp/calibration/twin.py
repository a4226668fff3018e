"""Ranges for a clamp's twin: one that behaves alike, and whose heat capacity is known exactly.

Multiply capacitance, heat capacity, heat loss and the currents by one number, divide the resistance by it,
and every voltage, temperature and force stays as it was. So a recording tells the ratios of these far better
than their sizes, and the ratios are all that the promises rest on. Separate ranges for the true sizes would
count the doubt in their common scale several times over.
"""

import math
from collections.abc import Mapping, Sequence

from smaclamp.calibration.region import Region, extent
from smaclamp.physics.actuator import Actuator, Range
from smaclamp.physics.electronics import Electronics


def twin_ranges(
    views: Sequence[Region], actuator: Actuator, electronics: Electronics, margin: float
) -> dict[str, Range]:
    capacity = extent(views, "heat_capacity")
    twin, scale = math.sqrt(capacity.low * capacity.high), math.sqrt(capacity.high / capacity.low) - 1

    def ratio(name: str, power: int, unscaled: float = 0.0) -> Range:
        """`unscaled` is the share that does not follow the common scale: leads, or the element's ends."""
        found, wider = extent(views, name, heat_capacity=power), 1 + margin + unscaled * scale
        return Range(found.low / wider / twin**power, found.high * wider / twin**power)

    element, cooling = actuator.element, actuator.cooling
    ends = element.end_conductance / (element.surface * cooling.in_still_air(element.strand))
    wiring = actuator.loop_resistance + (
        actuator.bank.esr * (electronics.esr_factor - 1) if actuator.bank else 0
    )
    leads = wiring / (element.resistance(1.0) * extent(views, "resistance").low)
    supplies = {"charger": actuator.bank, "heater": actuator.heater_current}
    currents = [ratio(name, -1) for name, fitted in supplies.items() if fitted]
    return {
        "heat_capacity": Range(twin, twin),
        "capacitance": ratio("capacitance", -1, leads / (1 + leads)),
        "resistance": ratio("resistance", 1, leads),
        "heat_loss": ratio("heat_loss", -1, ends),
        "air_loss": ratio("air_loss", -1, ends),
        "current": Range(min(r.low for r in currents), max(r.high for r in currents)),
    }


def contradicts(twin: Mapping[str, Range], other: Mapping[str, Range]) -> bool:
    """Whether a ratio to the heat capacity is surely not the usual one of `other`, and probably outside it.

    Separate ranges can each hold their declared value, though no clamp has those values together.
    """
    capacity, scale = other["heat_capacity"], twin["heat_capacity"].middle

    def outside(found: Range, given: Range) -> bool:
        usual = found.low <= given.middle / capacity.middle * scale <= found.high
        return (
            not usual and not given.low / capacity.high <= found.middle / scale <= given.high / capacity.low
        )

    return any(outside(twin[name], other[name]) for name in ("capacitance", "heat_loss", "air_loss"))


def is_narrower(twin: Mapping[str, Range], other: Mapping[str, Range], actuator: Actuator, air: bool) -> bool:
    """Whether the bounds would lie closer together: the doubt in a dose's rise, times that in the rate of cooling.

    A shorter wait is not worth a vaguer dose, which may leave none that is sure to open and not to overheat.
    """
    dose = _dose_doubt(twin, actuator) / _dose_doubt(other, actuator)
    return dose <= 1 and dose * _cooling_doubt(twin, air) < _cooling_doubt(other, air)


def _dose_doubt(ranges: Mapping[str, Range], actuator: Actuator) -> float:
    resistance, wiring = ranges["resistance"], actuator.loop_resistance / actuator.element.resistance(1.0)
    element_share = (1 + wiring / resistance.low) / (1 + wiring / resistance.high)
    by_pulse = _spread(ranges["capacitance"]) * element_share if actuator.bank else 1.0
    by_current = _spread(ranges["current"]) ** 2 * _spread(resistance) if actuator.heater_current else 1.0
    return max(by_pulse, by_current) * _spread(ranges["heat_capacity"])


def _cooling_doubt(ranges: Mapping[str, Range], air: bool) -> float:
    loss = max(_spread(ranges["heat_loss"]), _spread(ranges["air_loss"]) if air else 1.0)
    return loss * _spread(ranges["heat_capacity"])


def _spread(limits: Range) -> float:
    return limits.high / limits.low
