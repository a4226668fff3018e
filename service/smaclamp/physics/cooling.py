"""Heat loss by convection and radiation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.physics.arrays import Flags, Floats, floats
from smaclamp.physics.element import Element, Foil, Wire

# Dry air at a film temperature of 60 °C.
AIR_CONDUCTIVITY = 0.0288
AIR_VISCOSITY = 1.9e-5
PRANDTL = 0.70
FILM_KELVIN = 333.0

STEFAN_BOLTZMANN = 5.670374e-8
KELVIN = 273.15
REFERENCE_RISE = 60.0
"""Still-air coefficients are stated for a surface this much warmer than the air."""
RISE_EXPONENT = 0.15
AIR_LAG = 0.3
"""How long air may go on flowing after its valve has closed."""


@dataclass(frozen=True)
class Cooling:
    air_speed: float = 0.0
    crowding: float = 0.7
    """What a strand in the bundle sheds, over what it would shed alone."""
    still_coefficient: float | None = None
    """A fixed coefficient in W/m²K, in place of the correlation."""
    air_coefficient: float | None = None

    def in_still_air(self, strand: Wire | Foil) -> float:
        return self.still_coefficient or self.crowding * _free_convection(strand)

    def in_air_stream(self, strand: Wire | Foil) -> float:
        forced = self.air_coefficient or self.crowding * _forced_convection(strand, self.air_speed)
        return max(forced, self.in_still_air(strand))


def _free_convection(strand: Wire | Foil) -> float:
    size = strand.diameter if isinstance(strand, Wire) else strand.width
    rayleigh = 9.81 * REFERENCE_RISE / FILM_KELVIN * size**3 * PRANDTL / AIR_VISCOSITY**2
    if isinstance(strand, Wire):  # Morgan's horizontal cylinder: each power law rules in its own range
        nusselt = max(0.675 * rayleigh**0.058, 1.02 * rayleigh**0.148, 0.85 * rayleigh**0.188)
    else:  # Churchill and Chu's vertical plate
        nusselt = 0.68 + 0.513 * rayleigh**0.25
    return float(nusselt * AIR_CONDUCTIVITY / size)


def _forced_convection(strand: Wire | Foil, speed: float) -> float:
    size = strand.diameter if isinstance(strand, Wire) else strand.width
    laminar = (speed * size / AIR_VISCOSITY) ** 0.5 * PRANDTL ** (1 / 3)
    if isinstance(strand, Wire):  # Churchill and Bernstein's cylinder in cross-flow
        nusselt = 0.3 + 0.62 * laminar / (1 + (0.4 / PRANDTL) ** (2 / 3)) ** 0.25
    else:  # flat plate
        nusselt = 0.664 * laminar
    return float(nusselt * AIR_CONDUCTIVITY / size)


@dataclass
class HeatLoss:
    """The conductances to the surroundings of many elements."""

    still: Floats
    exponent: Floats
    blown: Floats
    radiation: Floats

    @classmethod
    def of(cls, parts: Sequence[tuple[Element, Cooling]]) -> "HeatLoss":
        return cls(
            still=floats(e.surface * c.in_still_air(e.strand) for e, c in parts),
            exponent=floats(0.0 if c.still_coefficient else RISE_EXPONENT for _, c in parts),
            blown=floats(e.surface * c.in_air_stream(e.strand) for e, c in parts),
            radiation=floats(
                e.surface * c.crowding * e.alloy.emissivity * STEFAN_BOLTZMANN for e, c in parts
            ),
        )

    def scaled(self, still: Floats, blown: Floats) -> "HeatLoss":
        return HeatLoss(self.still * still, self.exponent, self.blown * blown, self.radiation * still)

    def conductance(self, temperature: Floats, ambient: Floats | float, air: Flags | bool) -> Floats:
        """Heat flow over temperature difference, in W/K."""
        rise = np.abs(temperature - ambient) + 1.0
        free = self.still * (rise / REFERENCE_RISE) ** self.exponent
        surface, around = temperature + KELVIN, ambient + KELVIN
        radiated = self.radiation * (surface * surface + around * around) * (surface + around)
        result: Floats = np.maximum(free, self.blown * air) + radiated
        return result
