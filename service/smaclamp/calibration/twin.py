"""Ranges for a clamp's twin: one that behaves alike, and whose heat capacity is known exactly.

Multiply capacitance, heat capacity, heat loss and the currents by one number, divide the resistance by it,
and every voltage, temperature and force stays as it was. So a recording tells the ratios of these far better
than their sizes, and the ratios are all that the promises rest on. Separate ranges for the true sizes would
count the doubt in their common scale several times over.
"""

import math
from collections.abc import Mapping, Sequence

from smaclamp.calibration.region import Region, extent
from smaclamp.physics.actuator import Actuator, Range, Tolerances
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


def contradicts(twin: Mapping[str, Range], declared: Tolerances, news: Mapping[str, Range]) -> bool:
    """Whether the twin rules out a ratio to the heat capacity that would otherwise rest on a declared value.

    Separate ranges can each hold their declared value, though no clamp has those values together.
    """
    in_use = vars(declared) | dict(news)
    scale = twin["heat_capacity"].middle / in_use["heat_capacity"].middle
    return any(
        not twin[name].low <= in_use[name].middle * scale <= twin[name].high
        for name in ("capacitance", "heat_loss", "air_loss")
        if not {name, "heat_capacity"} <= news.keys()
    )


def doubt(ranges: Mapping[str, Range], actuator: Actuator, air: bool) -> float:
    """How far apart the bounds would lie: the doubt in a dose's rise, times that in the rate of cooling."""

    def spread(name: str) -> float:
        return ranges[name].high / ranges[name].low

    by_pulse = spread("capacitance") if actuator.bank else 1.0
    by_current = spread("current") ** 2 * spread("resistance") if actuator.heater_current else 1.0
    loss = max(spread("heat_loss"), spread("air_loss") if air else 1.0)
    return max(by_pulse, by_current) * loss * spread("heat_capacity") ** 2
