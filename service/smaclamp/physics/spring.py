"""Helical, disc and bellows springs, each reduced to one curve of force against lift."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

SHEAR_MODULUS = 80e9
YOUNG_MODULUS = 206e9
POISSON_RATIO = 0.3
BELLOWS_FORCE_DROP = 0.05
"""A bellows loses this share of its force between the stop and the part."""


@dataclass(frozen=True)
class Spring:
    """Force as a cubic in the lift, which is 0 with the jaw on the part and grows as it opens."""

    coefficients: tuple[float, float, float, float]
    stop: float = math.inf
    """The lift at which the stroke stop takes the load."""
    overtravel: float = 0.5e-3
    """How far the spring goes on closing when there is no part."""

    @property
    def seated_force(self) -> float:
        return self.coefficients[0]

    def force(self, lift: float) -> float:
        return float(Polynomial(self.coefficients)(lift))


@dataclass(frozen=True)
class Helical:
    wire_diameter: float
    mean_diameter: float
    coils: float

    @property
    def coil_stiffness(self) -> float:
        index = self.mean_diameter / self.wire_diameter
        shear_correction = 1 + 1 / (2 * index) - 1 / (2 * index**2)
        return SHEAR_MODULUS * self.wire_diameter**4 / (8 * self.mean_diameter**3 * shear_correction)

    def curve(self, seated_force: float) -> tuple[float, float, float, float]:
        return seated_force, self.coil_stiffness / self.coils, 0.0, 0.0


@dataclass(frozen=True)
class DiscStack:
    """`count` discs in series, after Almen and László."""

    outer_diameter: float
    inner_diameter: float
    thickness: float
    cone_height: float
    count: int
    bearing_flat: float = 0.0

    @property
    def shape_factor(self) -> float:
        ratio = self.outer_diameter / self.inner_diameter
        return 6 / (math.pi * math.log(ratio)) * ((ratio - 1) / ratio) ** 2

    @property
    def disc_force(self) -> Polynomial:
        """The force of one disc against its deflection. A bearing flat shortens the lever."""
        s = Polynomial([0.0, 1.0])
        height, thickness = self.cone_height, self.thickness
        diameter = self.outer_diameter - self.bearing_flat
        scale = 4 * YOUNG_MODULUS / ((1 - POISSON_RATIO**2) * self.shape_factor * diameter**2)
        force: Polynomial = scale * s * ((height - s) * (height - s / 2) * thickness + thickness**3)
        return force

    def deflection(self, force: float) -> float:
        """The deflection of one disc under `force`, or NaN if it would be pressed flat."""
        roots = (self.disc_force - force).roots()
        real = roots[np.abs(roots.imag) < 1e-12].real
        return float(min(real[(real >= 0) & (real <= self.cone_height)], default=math.nan))

    def curve(self, seated_force: float) -> tuple[float, float, float, float]:
        one_disc = Polynomial([self.deflection(seated_force), 1 / self.count])
        _, linear, square, cube = (float(c) for c in self.disc_force(one_disc).coef)
        return seated_force, linear, square, cube


@dataclass(frozen=True)
class Bellows:
    mean_diameter: float
    pressure: float

    @property
    def open_force(self) -> float:
        return self.pressure * math.pi * self.mean_diameter**2 / 4

    def curve(self, stop: float) -> tuple[float, float, float, float]:
        drop = BELLOWS_FORCE_DROP * self.open_force
        return self.open_force - drop, drop / stop, 0.0, 0.0
