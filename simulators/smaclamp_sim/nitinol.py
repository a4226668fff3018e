"""The simulated element and its spring: richer than the controller's model, so that it can surprise it.

The element has a middle and cooler ends. Each is a mix of grains whose loops differ in width, which
rounds the curves and gives partial loops. One stress runs through them all, and is found by iteration.
"""

from collections.abc import Sequence

import numpy as np

from smaclamp.physics.actuator import Actuator
from smaclamp.physics.arrays import Flags, Floats, Tables, floats, some
from smaclamp.physics.cooling import HeatLoss
from smaclamp.physics.element import END_SHARE
from smaclamp.physics.model import MARTENSITE

MIDDLE, ENDS = 0, 1
ZONE_SHARES = np.array([1 - END_SHARE, END_SHARE])[:, None]
END_COOLING = 1.6
"""The anchors draw heat from the ends, which lose this much more for their length."""
GRAIN_SHARES = np.array([0.1, 0.3, 0.6])
GRAIN_NARROWING = np.array([0.35, 0.05, -1 / 12])[:, None]
"""How far each kind of grain's branches move towards each other, as a share of the loop's width."""
_SETTLED = 5e4
"""Pa."""


class Nitinol:
    """Arrays have the axes zone, grain and clamp, or the last ones of those."""

    def __init__(self, actuators: Sequence[Actuator], drawn: dict[str, Floats]) -> None:
        elements = [actuator.element for actuator in actuators]
        alloys = [element.alloy for element in elements]
        self._length, self._section = floats(e.length for e in elements), floats(e.section for e in elements)
        self._seated_strain = floats(e.seated_strain for e in elements)
        self._transformation_strain = floats(a.transformation_strain for a in alloys)
        self._soft, self._stiff = (
            1 / floats(a.cold_modulus for a in alloys),
            1 / floats(a.hot_modulus for a in alloys),
        )
        self._drag = floats(a.cold_stress for a in alloys)
        self._latent = floats(a.latent_rise for a in alloys)
        self.capacity = floats(e.heat_capacity for e in elements) * drawn["heat_capacity"]
        self._conduction = floats(e.end_conductance for e in elements)
        self._loss = HeatLoss.of([(a.element, a.cooling) for a in actuators]).scaled(
            drawn["heat_loss"], drawn["air_loss"]
        )
        self._hot_resistance = floats(e.resistance(0.0) for e in elements) * drawn["resistance"]
        self._cold_resistance = floats(e.resistance(1.0) for e in elements) * drawn["resistance"]
        self._spring = np.array([a.spring.coefficients for a in actuators]).T * drawn["spring"]

        latent = self._latent[:, None] * (1 - MARTENSITE)
        self._heating = Tables(
            np.array([a.heating.temperature(MARTENSITE) for a in alloys]) + latent, MARTENSITE
        )
        self._cooling = Tables(
            np.array([a.cooling.temperature(MARTENSITE) for a in alloys]) + latent, MARTENSITE
        )
        narrowing = GRAIN_NARROWING * floats(a.hysteresis for a in alloys)
        self._offsets = drawn["transformation"] - narrowing, drawn["transformation"] + narrowing
        self._slopes = floats(a.heating_shift for a in alloys), floats(a.cooling_shift for a in alloys)

        self.temperature = np.tile(drawn["ambient"], (2, 1))
        self._martensite = np.ones((2, len(GRAIN_SHARES), len(actuators)))
        self._zone_martensite = np.ones_like(self.temperature)
        self.stress, self.lift = self._drag.copy(), np.zeros(len(actuators))
        self._give = self._length * self._soft
        """How much longer the element gets for each Pa, as last found."""

    @property
    def enthalpy(self) -> Floats:
        """In J, above martensite at 0 °C."""
        heat = self.temperature + self._latent * (1 - self._zone_martensite)
        result: Floats = self.capacity * (ZONE_SHARES * heat).sum(axis=0)
        return result

    def resistances(self) -> Floats:
        """What each zone adds to the resistance of the whole element."""
        spread = self._cold_resistance - self._hot_resistance
        shares: Floats = ZONE_SHARES * (self._hot_resistance + spread * self._zone_martensite)
        return shares

    def spring_force(self, lift: Floats) -> Floats:
        c0, c1, c2, c3 = self._spring
        result: Floats = c0 + lift * (c1 + lift * (c2 + lift * c3))
        return result

    def pull(self, intact: Floats) -> Floats:
        return self.stress * self._section * intact

    def renew(self, which: Flags, ambient: Floats) -> None:
        np.copyto(self.temperature, ambient, where=which)
        self._martensite[..., which] = self._zone_martensite[:, which] = 1.0

    def exchange(
        self, joules: Floats, intact: Floats, ambient: Floats, air: Floats, duration: float
    ) -> Floats:
        """Heats each zone of the intact strands and lets it cool. Returns the joules lost to the air."""
        capacity = self.capacity * ZONE_SHARES
        half = joules / (2 * capacity * np.maximum(intact, 1e-9))
        temperature = self.temperature + half
        still = self._loss.conductance(temperature, ambient, False)
        conductance = still + air * (self._loss.conductance(temperature, ambient, True) - still)
        conductance[ENDS] *= END_COOLING
        fall = (ambient - temperature) * np.expm1(-conductance * duration / self.capacity)
        temperature += half - fall
        share = -np.expm1(-self._conduction * duration / capacity[ENDS])
        flow = (temperature[MIDDLE] - temperature[ENDS]) * share * capacity[ENDS]
        temperature[MIDDLE] -= flow / capacity[MIDDLE]
        temperature[ENDS] += flow / capacity[ENDS]
        self.temperature = temperature
        lost: Floats = (fall * capacity).sum(axis=0)
        return lost

    def balance(self, intact: Floats, spring: Floats, lowest: Floats, highest: Floats) -> None:
        """Finds the stress at which grains, spring and stops agree. Latent heat comes out of the temperature."""
        heat = self.temperature[:, None] + self._latent * (1 - self._martensite)
        on_heating, on_cooling = heat - self._offsets[0], heat - self._offsets[1]
        section = self._section * np.maximum(intact, 1e-3)
        _, c1, c2, c3 = self._spring
        stress, give, below, above = (
            self.stress,
            self._give,
            self._drag * 0.999,
            np.full_like(self.stress, np.inf),
        )
        before: tuple[Floats, Floats] | None = None
        for _ in range(40):
            grains = np.maximum(self._martensite, self._cooling(on_cooling - stress * self._slopes[1]))
            grains = np.minimum(grains, self._heating(on_heating - stress * self._slopes[0]))
            zones = GRAIN_SHARES @ grains
            martensite = ZONE_SHARES[:, 0] @ zones
            compliance = self._stiff + (self._soft - self._stiff) * martensite
            free = self._length * (
                self._seated_strain - self._transformation_strain * martensite - stress * compliance
            )
            if before:
                change = stress - before[0]
                secant = (before[1] - free) / np.where(change == 0, 1.0, change)
                give = np.where(change == 0, give, np.maximum(secant, self._length * compliance))
            # Both sides as straight lines: the element gives, the spring stiffens, and the stops cut in.
            at = np.minimum(np.maximum(free, lowest), highest)
            stiffness = spring * np.maximum(c1 + at * (2 * c2 + 3 * at * c3), 0.0)
            excess = spring * self.spring_force(at) + stiffness * (free - at) - stress * section
            lift = np.minimum(
                np.maximum(free - give * excess / (section + stiffness * give), lowest), highest
            )
            better = np.maximum(stress + (free - lift) / give, self._drag)
            moving = np.abs(better - stress) * np.maximum(give / (self._length * self._soft), 1.0) > _SETTLED
            if not some(moving & (intact > 0)):
                break
            below, above = np.where(better > stress, stress, below), np.where(better < stress, stress, above)
            better = np.where(
                (better > below) & (better < above), better, (below + np.minimum(above, 4e9)) / 2
            )
            before, stress = (stress, free), np.where(moving & (intact > 0), better, stress)
        self.temperature = self.temperature + self._latent * (zones - self._zone_martensite)
        self._martensite, self._zone_martensite, self.stress, self._give = grains, zones, stress, give
        self.lift = np.where(intact > 0, lift, lowest)
