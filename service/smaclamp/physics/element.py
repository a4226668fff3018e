"""The nitinol element: strands of wire or foil that pull side by side."""

import math
from dataclasses import dataclass

from smaclamp.physics.alloy import Alloy

WRAP_ALLOWANCE = 1.1
"""Material around the flanges is heated with the rest but does not pull."""

END_SHARE = 0.08
"""The share of the length so near the anchors that it may run cooler than the middle."""


@dataclass(frozen=True)
class Wire:
    diameter: float

    @property
    def section(self) -> float:
        return math.pi * self.diameter**2 / 4

    @property
    def perimeter(self) -> float:
        return math.pi * self.diameter


@dataclass(frozen=True)
class Foil:
    width: float
    thickness: float
    cooled_sides: int = 2

    @property
    def section(self) -> float:
        return self.width * self.thickness

    @property
    def perimeter(self) -> float:
        return self.width * self.cooled_sides


@dataclass(frozen=True)
class Element:
    """`parallel` electrical paths of `series` strands each. All the strands share the load."""

    alloy: Alloy
    strand: Wire | Foil
    length: float
    series: int
    parallel: int
    seated_strain: float
    max_temperature: float

    @property
    def strands(self) -> int:
        return self.series * self.parallel

    @property
    def section(self) -> float:
        return self.strand.section * self.strands

    @property
    def mass(self) -> float:
        return self.alloy.density * self.section * self.length * WRAP_ALLOWANCE

    @property
    def surface(self) -> float:
        return self.strand.perimeter * self.strands * self.length * WRAP_ALLOWANCE

    @property
    def heat_capacity(self) -> float:
        return self.mass * self.alloy.specific_heat

    @property
    def end_conductance(self) -> float:
        """Conduction from the middle to both ends, in W/K."""
        return 4 * self.alloy.conductivity * self.section / self.length

    def resistance(self, martensite: float) -> float:
        alloy = self.alloy
        resistivity = martensite * alloy.cold_resistivity + (1 - martensite) * alloy.hot_resistivity
        one_strand = resistivity * self.length * WRAP_ALLOWANCE / self.strand.section
        return one_strand * self.series / self.parallel

    @property
    def least_resistance(self) -> float:
        return min(self.resistance(0.0), self.resistance(1.0))

    @property
    def most_resistance(self) -> float:
        return max(self.resistance(0.0), self.resistance(1.0))
