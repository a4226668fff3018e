"""The corners of the tolerances that bound every real clamp.

More heat in, less heat out and a lower loop always mean a clamp that is hotter and slower to grip.
Heat capacity has no such direction (a light element peaks higher, a heavy one cools later), so the
hot bound and the cold bound each take both of its ends.
"""

import math
from dataclasses import replace

from smaclamp.control.fleet import Fleet
from smaclamp.physics.actuator import Actuator, Tolerances, Variation
from smaclamp.physics.model import Model

HOT, COLD, TYPICAL = slice(0, 2), slice(2, 4), 4
"""Rows of the model."""

# The grains of a real element do not all follow one loop. These shares of the loop's width allow for
# those that transform early (which is what makes partial loops) and those that transform late.
EARLY, LATE = 0.2, 0.075


def _hot(actuator: Actuator, tolerances: Tolerances) -> Variation:
    width = actuator.element.alloy.hysteresis
    return Variation(
        capacitance=tolerances.capacitance.high,
        resistance=tolerances.resistance.high,
        heat_loss=tolerances.heat_loss.low,
        air_loss=tolerances.air_loss.low,
        spring=tolerances.spring.low,
        heating_shift=tolerances.transformation.low - EARLY * width,
        cooling_shift=tolerances.transformation.low - LATE * width,
        seat=tolerances.seat.low,
    )


def _cold(actuator: Actuator, tolerances: Tolerances) -> Variation:
    width = actuator.element.alloy.hysteresis
    return Variation(
        capacitance=tolerances.capacitance.low,
        resistance=tolerances.resistance.low,
        heat_loss=tolerances.heat_loss.high,
        air_loss=tolerances.air_loss.high,
        spring=tolerances.spring.high,
        heating_shift=tolerances.transformation.high + LATE * width,
        cooling_shift=tolerances.transformation.high + EARLY * width,
        seat=-math.inf,  # an empty clamp keeps its stress as it closes, and so gives up its heat sooner
        cool_ends=True,
    )


def bounds_model(fleet: Fleet) -> Model:
    columns = [
        [
            replace(corner(actuator, tolerances), heat_capacity=capacity)
            for corner in (_hot, _cold)
            for capacity in (tolerances.heat_capacity.low, tolerances.heat_capacity.high)
        ]
        + [tolerances.typical]
        for actuator, tolerances in zip(fleet.actuators, fleet.tolerances, strict=True)
    ]
    return Model(fleet.actuators, list(zip(*columns, strict=True)))


def warmest_model(fleet: Fleet, jammed: bool = False) -> Model:
    """The clamp that is warmest at a given gap or force. A jam keeps it from taking up its latent heat."""
    variant = [
        replace(_cold(a, t), seat=t.seat.high, stop=t.seat.high if jammed else math.inf)
        for a, t in zip(fleet.actuators, fleet.tolerances, strict=True)
    ]
    return Model(fleet.actuators, [variant])
