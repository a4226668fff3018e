"""The corners of the tolerances that bound every real clamp.

More heat in, less heat out and a lower loop always mean a clamp that is hotter and slower to grip.
Heat capacity has no such direction (a light element peaks higher, a heavy one cools later), so the
hot bound and the cold bound each take both of its ends.
"""

import math
from dataclasses import replace

import numpy as np

from smaclamp.control.parameters import Parameters
from smaclamp.physics.actuator import Actuator, Tolerances, Variation
from smaclamp.physics.arrays import Floats, both, larger, smaller
from smaclamp.physics.model import Model

HOT, COLD, TYPICAL = slice(0, 2), slice(2, 4), 4
"""Rows of the model."""

# The grains of a real element do not all follow one loop. These shares of the loop's width allow for
# those that transform early (which is what makes partial loops) and those that transform late.
EARLY, LATE = 0.2, 0.075
ROOM_TEMPERATURE = 22.0
"""The typical clamp's air."""
TOUCHING = 1e-6
"""A gap, in m, that counts as none."""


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


def _variants(params: Parameters) -> list[tuple[Variation, ...]]:
    columns = [
        [
            replace(corner(actuator, tolerances), heat_capacity=capacity)
            for corner in (_hot, _cold)
            for capacity in (tolerances.heat_capacity.low, tolerances.heat_capacity.high)
        ]
        + [tolerances.typical]
        for actuator, tolerances in zip(params.actuators, params.tolerances, strict=True)
    ]
    return list(zip(*columns, strict=True))


class Corners(Model):
    """The model at the corners, and where each opens, seats and grips. Never changed once it is made."""

    def __init__(self, params: Parameters) -> None:
        super().__init__(params.actuators, _variants(params))
        self.open_martensite = self.martensite_at_gap(params.open_gap)
        self.closing_heat = self.heat_on_cooling(self.open_martensite)
        self.seat_martensite = self.martensite_at_gap(TOUCHING)
        self.grip_martensite = self.martensite_at_force(params.min_force)
        self.grip_heat = self.heat_on_cooling(self.grip_martensite)
        self.grip_temperature = self.temperature(self.grip_heat, self.grip_martensite)
        self.reaches_gap = both(self.gap(0.0)[COLD] > params.open_gap)
        self.reaches_force = both(self.force(1.0)[HOT] > params.min_force)

        low = np.minimum(self.cold_resistance, self.hot_resistance)
        high = np.maximum(self.cold_resistance, self.hot_resistance)
        self.least_resistance, self.most_resistance = low[COLD.start], high[HOT.start]
        self.longest_time_constant = (self.most_resistance + self.loop_resistance) * self.capacitance[
            HOT.start
        ]
        self.least_yield = self._yield(self.least_resistance, COLD.start)
        """What a pulse gives the element, in J for each square volt on the bank."""
        self.most_yield = self._yield(self.most_resistance, HOT.start)
        self.typical_yield = self._yield((low + high)[TYPICAL] / 2, TYPICAL)
        self.fastest_charge = (
            1.02 * params.charge_current * params.current_high / self.capacitance[COLD.start]
        )
        """In V/s."""
        self.slowest_charge = params.charge_current * params.current_low / self.capacitance[HOT.start]

    def ambient(self, low: Floats, high: Floats) -> Floats:
        """The air at each corner, if it lies between these."""
        return np.array([high, high, low, low, np.minimum(np.maximum(ROOM_TEMPERATURE, low), high)])

    def _yield(self, resistance: Floats, row: int) -> Floats:
        result: Floats = self.capacitance[row] / 2 * resistance / (resistance + self.loop_resistance)
        return result

    def resistance_range(self, martensite: Floats) -> tuple[Floats, Floats]:
        """The least and the most that an element between these bounds can have."""
        hot, cold = self.resistance(smaller(martensite[HOT])), self.resistance(larger(martensite[COLD]))
        return np.minimum(hot, cold)[COLD.start], np.maximum(hot, cold)[HOT.start]

    def longest_time_left(self, warmest_air: Floats) -> Floats:
        """No `open_time_left` can be longer than this."""
        closing = self.temperature(self.closing_heat, self.open_martensite)
        latent = self.latent_rise * self.open_martensite / np.maximum(closing - warmest_air, 1.0)
        return smaller((np.maximum(latent, 1.0) / self.cooling_rate(closing, warmest_air, False))[COLD])


def warmest_model(params: Parameters, jammed: bool = False) -> Model:
    """The clamp that is warmest at a given gap or force. A jam keeps it from taking up its latent heat."""
    variant = [
        replace(_cold(a, t), seat=t.seat.high, stop=t.seat.high if jammed else math.inf)
        for a, t in zip(params.actuators, params.tolerances, strict=True)
    ]
    return Model(params.actuators, [variant])
