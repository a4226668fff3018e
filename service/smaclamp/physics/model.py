"""The lumped model of element, spring and part, for many clamps at once.

The state is `heat` and the martensite fraction. `heat` is the enthalpy over the heat capacity, so it
reads in °C: the temperature, plus the latent heat taken up so far as its equivalent in K.

Spring, part and stop make stress a function of the martensite fraction alone. Each branch of the
hysteresis loop, stress shift included, is therefore a fixed curve of heat against martensite, and a
step is two table lookups: no iteration, and no energy gained or lost at any step size.
"""

from collections.abc import Callable, Sequence

import numpy as np

from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.arrays import Flags, Floats, Tables, floats
from smaclamp.physics.cooling import HeatLoss
from smaclamp.physics.element import END_SHARE

MARTENSITE = np.clip((1 - np.cos(np.linspace(0, np.pi, 161))) / 2, 1e-5, 1 - 1e-5)
"""Where the curves are sampled: closer together in the tails."""


class Model:
    """Arrays have one row for each variant and one column for each actuator."""

    def __init__(self, actuators: Sequence[Actuator], variants: Sequence[Sequence[Variation]]) -> None:
        def drawn(value: Callable[[Actuator], float]) -> Floats:
            return floats(value(actuator) for actuator in actuators)

        def varied(name: str) -> Floats:
            return np.array([[getattr(v, name) for v in variant] for variant in variants], dtype=np.float64)

        self.capacity = drawn(lambda a: a.element.heat_capacity) * varied("heat_capacity")
        self.latent_rise = drawn(lambda a: a.element.alloy.latent_rise)
        self.capacitance = drawn(lambda a: a.bank.capacitance if a.bank else 1.0) * varied("capacitance")
        self.loop_resistance = drawn(lambda a: a.loop_resistance)
        self.hot_resistance = drawn(lambda a: a.element.resistance(0.0)) * varied("resistance")
        self.cold_resistance = drawn(lambda a: a.element.resistance(1.0)) * varied("resistance")
        self._end_loss = drawn(lambda a: a.element.end_conductance) * varied("cool_ends")
        self._loss = HeatLoss.of([(a.element, a.cooling) for a in actuators]).scaled(
            varied("heat_loss"), varied("air_loss")
        )

        stress, lift, net_force = _statics(actuators, drawn, varied)
        gap = (lift - np.maximum(varied("seat"), 0.0)[..., None]) * drawn(lambda a: a.mechanism.travel_ratio)[
            :, None
        ]
        force = net_force * drawn(lambda a: a.mechanism.force_ratio)[:, None]
        alloys = [a.element.alloy for a in actuators]
        heating = np.array([alloy.heating.temperature(MARTENSITE) for alloy in alloys])
        cooling = np.array([alloy.cooling.temperature(MARTENSITE) for alloy in alloys])
        heating = heating + stress * floats(a.heating_shift for a in alloys)[:, None]
        cooling = cooling + stress * floats(a.cooling_shift for a in alloys)[:, None]
        heating = _falling(heating + varied("heating_shift")[..., None])
        cooling = _falling(cooling + varied("cooling_shift")[..., None])
        latent = self.latent_rise[:, None] * (1 - MARTENSITE)

        self.stress = Tables(MARTENSITE, stress)
        self.gap = Tables(MARTENSITE, gap)
        self.force = Tables(MARTENSITE, force)
        self.heat_on_heating = Tables(MARTENSITE, heating + latent)
        self.heat_on_cooling = Tables(MARTENSITE, cooling + latent)
        self.most_martensite = Tables(heating + latent, MARTENSITE)
        self.least_martensite = Tables(cooling + latent, MARTENSITE)
        self.most_martensite_at = Tables(heating, MARTENSITE)
        """Like `most_martensite`, from the temperature in place of the heat."""
        self.least_martensite_at = Tables(cooling, MARTENSITE)
        # Gap and force are flat where the jaw rests. A slight tilt makes them invertible.
        self.martensite_at_gap = Tables(gap - 1e-9 * MARTENSITE, MARTENSITE)
        self.martensite_at_force = Tables(force + 1e-3 * MARTENSITE, MARTENSITE)

    def settle(self, heat: Floats, martensite: Floats) -> Floats:
        """The martensite fraction moves only as far as a branch of the loop pushes it."""
        return np.minimum(np.maximum(martensite, self.least_martensite(heat)), self.most_martensite(heat))

    def temperature(self, heat: Floats, martensite: Floats) -> Floats:
        return heat - self.latent_rise * (1 - martensite)

    def heat(self, temperature: Floats, martensite: Floats) -> Floats:
        return temperature + self.latent_rise * (1 - martensite)

    def resistance(self, martensite: Floats) -> Floats:
        return self.hot_resistance + (self.cold_resistance - self.hot_resistance) * martensite

    def cooling_rate(self, temperature: Floats, ambient: Floats | float, air: Flags | bool) -> Floats:
        """The reciprocal of the thermal time constant."""
        return (self._loss.conductance(temperature, ambient, air) + self._end_loss) / self.capacity

    def advance(
        self,
        heat: Floats,
        martensite: Floats,
        duration: Floats | float,
        ambient: Floats | float,
        air: Flags | bool,
        power: Floats | float = 0.0,
    ) -> tuple[Floats, Floats]:
        """One step of heating at `power` and of cooling, which is exact while the phase stands still."""
        temperature = self.temperature(heat, martensite)
        rate = self.cooling_rate(temperature, ambient, air)
        net = power / self.capacity - rate * (temperature - ambient)
        heat = heat - net * np.expm1(-rate * duration) / rate
        return heat, self.settle(heat, martensite)


def _falling(curve: Floats) -> Floats:
    """A disc stack past its peak force could fold a branch back. The element snaps across the fold."""
    result: Floats = np.maximum.accumulate(curve[..., ::-1], axis=-1)[..., ::-1] - 1e-6 * MARTENSITE
    return result


def _statics(
    actuators: Sequence[Actuator],
    drawn: Callable[[Callable[[Actuator], float]], Floats],
    varied: Callable[[str], Floats],
) -> tuple[Floats, Floats, Floats]:
    """Stress, lift, and the force that the spring puts on the part, at each sampled fraction."""

    def column(value: Callable[[Actuator], float]) -> Floats:
        return drawn(value)[:, None]

    length, section = column(lambda a: a.element.length), column(lambda a: a.element.section)
    drag = column(lambda a: a.element.alloy.cold_stress)
    idle = END_SHARE * varied("cool_ends")[..., None]
    martensite = MARTENSITE + idle * (1 - MARTENSITE)
    compliance = martensite / column(lambda a: a.element.alloy.cold_modulus)
    compliance += (1 - martensite) / column(lambda a: a.element.alloy.hot_modulus)
    slack = column(lambda a: a.element.seated_strain)
    slack = slack - column(lambda a: a.element.alloy.transformation_strain) * martensite
    c0, c1, c2, c3 = (
        np.array([a.spring.coefficients for a in actuators]).T[:, None, :, None]
        * (varied("spring")[..., None])
    )
    seat = np.maximum(varied("seat"), -drawn(lambda a: a.spring.overtravel))[..., None]
    stop = np.minimum(varied("stop"), drawn(lambda a: a.spring.stop))[..., None]

    def spring(lift: Floats) -> Floats:
        result: Floats = c0 + lift * (c1 + lift * (c2 + lift * c3))
        return result

    # Newton's method on: lift / length + elastic strain = slack.
    lift = np.zeros_like(slack)
    for _ in range(6):
        error = lift / length + spring(lift) / section * compliance - slack
        slope = 1 / length + np.maximum(c1 + lift * (2 * c2 + 3 * lift * c3), 0.0) / section * compliance
        lift = np.minimum(np.maximum(lift - error / slope, seat), np.maximum(stop, seat))
    stress = np.maximum((slack - lift / length) / compliance, drag)
    seated = (lift <= seat) & np.isfinite(varied("seat"))[..., None]
    return stress, lift, np.where(seated, np.maximum(spring(lift) - stress * section, 0.0), 0.0)
