"""Helical, disc and bellows springs, each reduced to one curve of force against lift."""

import math
from dataclasses import dataclass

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
    def index(self) -> float:
        return self.mean_diameter / self.wire_diameter

    @property
    def coil_stiffness(self) -> float:
        shear_correction = 1 + 1 / (2 * self.index) - 1 / (2 * self.index**2)
        return SHEAR_MODULUS * self.wire_diameter**4 / (8 * self.mean_diameter**3 * shear_correction)

    def shear_stress(self, force: float) -> float:
        """On the inside of the coil, with Wahl's factor for its curvature."""
        wahl = (4 * self.index - 1) / (4 * self.index - 4) + 0.615 / self.index
        return 8 * wahl * force * self.index / (math.pi * self.wire_diameter**2)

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
    def _ratio(self) -> float:
        return self.outer_diameter / self.inner_diameter

    @property
    def _modulus(self) -> float:
        """4E / ((1 − ν²) Y D²). A bearing flat brings the load inwards by its width all round."""
        shape_factor = 6 / (math.pi * math.log(self._ratio)) * (1 - 1 / self._ratio) ** 2
        loaded_diameter = self.outer_diameter - 2 * self.bearing_flat
        return 4 * YOUNG_MODULUS / ((1 - POISSON_RATIO**2) * shape_factor * loaded_diameter**2)

    @property
    def _coefficients(self) -> tuple[float, float, float]:
        """s [(h − s)(h − s/2) t + t³], multiplied out."""
        scale, height = self._modulus * self.thickness, self.cone_height
        return scale * (height**2 + self.thickness**2), -1.5 * scale * height, scale / 2

    @property
    def disc_force(self) -> Polynomial:
        """The force of one disc against its deflection."""
        return Polynomial([0.0, *self._coefficients])

    def force(self, deflection: float) -> float:
        """One value of `disc_force`, quickly enough for a search."""
        linear, square, cube = self._coefficients
        return deflection * (linear + deflection * (square + deflection * cube))

    def edge_stresses(self, deflection: float) -> tuple[float, float, float]:
        """Compression at the upper inner edge, and tension at the lower inner and lower outer edges."""
        ratio, log_ratio = self._ratio, math.log(self._ratio)
        c1 = 6 / (math.pi * log_ratio) * ((ratio - 1) / log_ratio - 1)
        c2 = 3 * (ratio - 1) / (math.pi * log_ratio)
        scale, rise = self._modulus * deflection, self.cone_height - deflection / 2
        return (
            scale * (c2 * self.thickness + c1 * rise),
            scale * (c2 * self.thickness - c1 * rise),
            scale / ratio * (c2 * self.thickness + (2 * c2 - c1) * rise),
        )

    def deflection(self, force: float) -> float:
        """The deflection of one disc under `force`, or NaN if it would be pressed flat."""
        linear, square, cube = self._coefficients
        # The curve bends one way up to the flat, so Newton's method from 0 climbs to the first root.
        deflection = 0.0
        while (
            missing := force - deflection * (linear + deflection * (square + deflection * cube))
        ) > 1e-10 * force:
            slope = linear + deflection * (2 * square + 3 * cube * deflection)
            if slope <= 0 or (deflection := deflection + missing / slope) > self.cone_height:
                return math.nan
        return deflection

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
