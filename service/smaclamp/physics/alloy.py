"""Shape-memory alloys: thermal, electrical and mechanical data, and the transformation loop."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smaclamp.physics.arrays import Floats

MPA = 1e6

STATED_TOLERANCE = (0.95, 1.05)
"""The factors allowed on a value that a user or a sizing method states for the very element."""


@dataclass(frozen=True)
class Branch:
    """One side of the hysteresis loop at zero stress: a sum of logistic steps.

    Each step is (weight, centre in °C, width in K). The weights add up to 1.
    """

    steps: tuple[tuple[float, float, float], ...]

    @classmethod
    def between(cls, one_end_c: float, other_end_c: float) -> "Branch":
        """A single step that is 2 % and 98 % done at a data sheet's start and finish temperatures."""
        width = abs(one_end_c - other_end_c) / (2 * math.log(49))
        return cls(((1.0, (one_end_c + other_end_c) / 2, width),))

    def martensite(self, temperature: Floats) -> Floats:
        total = np.zeros_like(temperature)
        for weight, centre, width in self.steps:
            total += weight * (1 - np.tanh((temperature - centre) / (2 * width))) / 2
        return total

    def temperature(self, martensite: Floats) -> Floats:
        """The inverse of `martensite`."""
        fractions, temperatures = self._samples
        result: Floats = np.interp(martensite, fractions, temperatures)
        return result

    @cached_property
    def _samples(self) -> tuple[Floats, Floats]:
        around = [centre + width * np.linspace(-12, 12, 481) for _, centre, width in self.steps]
        temperatures = np.unique(np.concatenate(around))[::-1]
        return self.martensite(temperatures), temperatures


@dataclass(frozen=True)
class Alloy:
    """Cold means martensite and hot means austenite."""

    name: str
    density: float
    specific_heat: float
    latent_heat: float
    cold_resistivity: float
    hot_resistivity: float
    cold_modulus: float
    hot_modulus: float
    transformation_strain: float
    seated_strain: float
    """The usual strain of an element whose jaw rests on the part."""
    cold_stress: float
    """The stress that stretches it cold, and so the drag that it leaves on the spring."""
    heating: Branch
    cooling: Branch
    heating_shift: float
    """How stress raises the heating branch, in K/Pa."""
    cooling_shift: float
    emissivity: float
    max_temperature: float
    conductivity: float = 18.0
    heat_capacity_tolerance: tuple[float, float] = STATED_TOLERANCE
    """The least and the greatest factor, for a clamp that declares no tolerance of its own."""
    resistance_tolerance: tuple[float, float] = STATED_TOLERANCE

    @property
    def latent_rise(self) -> float:
        """The latent heat as the temperature rise that it would otherwise buy, in K."""
        return self.latent_heat / self.specific_heat

    @cached_property
    def hysteresis(self) -> float:
        """The width of the loop at half stroke, in K."""
        half = np.array([0.5])
        return float((self.heating.temperature(half) - self.cooling.temperature(half))[0])


# The alloy of the published sizing method: rigid, with no latent heat, stress shift or radiation.
# The method gives no loop. It only heats the element to 100 °C and has it clamped again at 70 °C.
HANDBOOK = Alloy(
    name="handbook",
    density=6500.0,
    specific_heat=469.0,
    latent_heat=0.0,
    cold_resistivity=80e-8,
    hot_resistivity=80e-8,
    cold_modulus=1e14,
    hot_modulus=1e14,
    transformation_strain=0.05 / 0.98,
    seated_strain=0.05,
    cold_stress=200 * MPA,
    heating=Branch.between(80.0, 90.0),
    cooling=Branch.between(80.0, 70.0),
    heating_shift=0.0,
    cooling_shift=0.0,
    emissivity=0.0,
    max_temperature=220.0,
)

# Density, latent heat and cold stress are from Dynalloy's data sheet. Its specific heat (837 J/kg·K) and
# resistivities (80 cold, 100 hot) are not used: step responses fit 450 to 600 J/kg·K, the sheet's own Ω/m
# give 88 to 99 µΩ·cm cold, and measured resistance falls on heating. Both are on the cold length.
# The branches and the transformation strain are a least-squares fit (0.06 points of strain, RMS) to loops
# at 50, 150 and 200 MPa that Pedro Leal and colleagues measured at Texas A&M and published in the GitHub
# repository maestrolab/calibrating.
# Each branch has a steep core and a wide tail. Emissivity and temperature limit are our own choices.
FLEXINOL = Alloy(
    name="flexinol",
    density=6450.0,
    specific_heat=500.0,
    latent_heat=24.2e3,
    cold_resistivity=90e-8,
    hot_resistivity=78e-8,
    cold_modulus=28e9,
    hot_modulus=75e9,
    transformation_strain=0.0415,
    seated_strain=0.03,
    cold_stress=70 * MPA,
    heating=Branch(((0.48, 77.93, 1.18), (0.52, 73.90, 11.67))),
    cooling=Branch(((0.55, 56.36, 1.54), (0.45, 55.58, 14.01))),
    heating_shift=1 / (8.1 * MPA),
    cooling_shift=1 / (7.5 * MPA),
    emissivity=0.5,
    max_temperature=250.0,
    heat_capacity_tolerance=(0.90, 1.10),
    resistance_tolerance=(0.95, 1.10),
)

ALLOYS = {alloy.name: alloy for alloy in (HANDBOOK, FLEXINOL)}
