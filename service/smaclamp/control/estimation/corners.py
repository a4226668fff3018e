"""The corners of the tolerances that bound every real clamp.

More heat in, less heat out and a lower loop always mean a clamp that is hotter and slower to grip.
Heat capacity has no such direction (a light element peaks higher, a heavy one cools later), so the
hot bound and the cold bound each take both of its ends.
"""

import math
from dataclasses import replace

import numpy as np

from smaclamp.control.estimation.circuit import Circuit, Span
from smaclamp.control.parameters import Parameters
from smaclamp.physics.actuator import Actuator, Tolerances, Variation
from smaclamp.physics.arrays import Floats, both, larger, smaller, some
from smaclamp.physics.circuit import peak_shares
from smaclamp.physics.model import Model

HOT, COLD, TYPICAL = slice(0, 2), slice(2, 4), 4
"""Rows of the model."""

# The grains of a real element do not all follow one loop. These shares of the loop's width allow for
# those that transform early (which is what makes partial loops) and those that transform late.
EARLY, LATE = 0.2, 0.075
PEAK_TIME_CONSTANTS = 2.7
"""A pulse's peak has passed after this many."""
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
        self.jammed = warmest_model(params, jammed=True)
        self.open_martensite = self.martensite_at_gap(params.open_gap)
        self.closing_heat = self.heat_on_cooling(self.open_martensite)
        self.closing_temperature = self.temperature(self.closing_heat, self.open_martensite)
        self.seat_martensite = self.martensite_at_gap(TOUCHING)
        self.grip_martensite = self.martensite_at_force(params.min_force)
        self.grip_heat = self.heat_on_cooling(self.grip_martensite)
        self.grip_temperature = self.temperature(self.grip_heat, self.grip_martensite)
        self.reaches_gap = both(self.gap(0.0)[COLD] > params.open_gap)
        self.reaches_force = both(self.force(1.0)[HOT] > params.min_force)

        low = np.minimum(self.cold_resistance, self.hot_resistance)
        high = np.maximum(self.cold_resistance, self.hot_resistance)
        self.least_resistance, self.most_resistance = low[COLD.start], high[HOT.start]
        self.resistance_may_rise = some(self.hot_resistance > self.cold_resistance)
        self.circuit = Circuit(
            params,
            capacitance=Span(*self.capacitance[[COLD.start, TYPICAL, HOT.start]]),
            resistance=Span(self.least_resistance, (low + high)[TYPICAL] / 2, self.most_resistance),
        )

        # Even the hottest element sheds some of a pulse before its peak. Latent heat leaves it cooler than its heat.
        air = self.ambient(params.ambient_low, params.ambient_high)
        rise = params.max_temperature - air
        rate = self.cooling_rate(air + rise / 2, air, False) * rise / (rise + 2 * self.latent_rise)
        self.hot_peak_share = larger(peak_shares(rate[HOT], self.circuit.strong_time_constant)[1])
        self.time_to_peak = PEAK_TIME_CONSTANTS * self.circuit.longest_time_constant

    def most_pulse(self, voltage: Floats) -> Floats:
        """The most joules that an element has of a pulse at any one time."""
        return self.hot_peak_share * self.circuit.most_energy(voltage)

    def ambient(self, low: Floats, high: Floats) -> Floats:
        """The air at each corner, if it lies between these."""
        return np.array([high, high, low, low, np.minimum(np.maximum(ROOM_TEMPERATURE, low), high)])

    def resistance_range(self, martensite: Floats) -> tuple[Floats, Floats]:
        """The least and the most that an element between these bounds can have."""
        hot, cold = self.resistance(smaller(martensite[HOT])), self.resistance(larger(martensite[COLD]))
        return np.minimum(hot, cold)[COLD.start], np.maximum(hot, cold)[HOT.start]

    def still_loss(self, temperature: Floats, ambient: Floats) -> Floats:
        """In K/s of heat."""
        return self.cooling_rate(temperature, ambient, False) * (temperature - ambient)

    def mean_loss(self, loss: Floats, ambient: Floats) -> Floats:
        """The most that an element which loses `loss` now loses on average until it closes.

        The loss falls with the heat, and first faster than the chord to the closing point, since the latent
        heat comes last. Along that chord the average is the logarithmic mean.
        """
        last = np.maximum(self.still_loss(self.closing_temperature, ambient), 1e-3)
        excess = np.maximum(loss / last - 1, 1e-6)
        mean: Floats = last * excess / np.log1p(excess)
        return mean

    def pulse_peak(
        self, heat: Floats, ambient: Floats, share_left: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """At the cold corners' peak, the shares that they have of their earlier heat and of the pulse's.

        `heat` is what they would reach with no loss.
        """
        temperature = self.temperature(np.tile(larger(heat), (len(ambient), 1)), self.open_martensite)
        rate = self.cooling_rate(temperature, ambient, False)[COLD]
        return peak_shares(rate, self.circuit.weak_time_constant, share_left)

    def longest_time_left(self, warmest_air: Floats) -> Floats:
        """No `open_time_left` can be longer than this."""
        closing = self.closing_temperature
        latent = self.latent_rise * self.open_martensite / np.maximum(closing - warmest_air, 1.0)
        return smaller((np.maximum(latent, 1.0) / self.cooling_rate(closing, warmest_air, False))[COLD])


def warmest_model(params: Parameters, jammed: bool = False) -> Model:
    """The clamp that is warmest at a given gap or force. A jam keeps it from taking up its latent heat."""
    variant = [
        replace(_cold(a, t), seat=t.seat.high, stop=t.seat.high if jammed else math.inf)
        for a, t in zip(params.actuators, params.tolerances, strict=True)
    ]
    return Model(params.actuators, [variant])
