"""The taper chuck: a thin sleeve or a collet in a slow cone, after Novik and Yurchyshyn (2020)."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Chuck:
    taper_angle: float
    taper_friction: float
    grip_friction: float
    shank_diameter: float
    unbalance: float
    """Mass times radius of the jaws."""

    @property
    def grip_ratio(self) -> float:
        """Radial over axial force: cot(α + φ)."""
        return 1 / math.tan(self.taper_angle + math.atan(self.taper_friction))

    @property
    def self_locking(self) -> bool:
        """The taper stays set when the axial force is taken away."""
        return math.tan(self.taper_angle) < self.taper_friction

    def centrifugal_force(self, speed: float) -> float:
        return self.unbalance * speed**2

    def holding_torque(self, grip: float, speed: float) -> float:
        return self.grip_friction * max(grip - self.centrifugal_force(speed), 0.0) * self.shank_diameter / 2

    def grip_for(self, torque: float, speed: float = 0.0) -> float:
        """The grip at rest that still holds `torque` at `speed`."""
        return torque / (self.grip_friction * self.shank_diameter / 2) + self.centrifugal_force(speed)

    def rubbing_force(self, contact_pressure: float, area: float) -> float:
        """Along the axis, against the sleeve's withdrawal."""
        return self.taper_friction * contact_pressure * area * math.cos(self.taper_angle)


@dataclass(frozen=True)
class Cone:
    """Two lands of equal length, with a ring chamber between them."""

    angle: float
    large_diameter: float
    length: float
    chamber_length: float

    def diameter(self, depth: float) -> float:
        return self.large_diameter - 2 * depth * math.tan(self.angle)

    @property
    def chamber_area(self) -> float:
        land = (self.length - self.chamber_length) / 2
        return self._frustum(land, self.length - land)

    @property
    def land_area(self) -> float:
        return self._frustum(0.0, self.length) - self.chamber_area

    def _frustum(self, start: float, end: float) -> float:
        return (
            math.pi * (self.diameter(start) + self.diameter(end)) / 2 * (end - start) / math.cos(self.angle)
        )


@dataclass(frozen=True)
class Cylinder:
    """It sets the taper with its rod side, and frees it with its full bore."""

    piston_diameter: float
    rod_diameter: float
    drain_pressure: float
    friction: float
    """The seals' drag, as a force."""

    @property
    def bore_area(self) -> float:
        return math.pi / 4 * self.piston_diameter**2

    @property
    def ring_area(self) -> float:
        return math.pi / 4 * (self.piston_diameter**2 - self.rod_diameter**2)

    def setting_force(self, pressure: float) -> float:
        return self.ring_area * pressure - self.bore_area * self.drain_pressure - self.friction

    def freeing_pressure(self, force: float) -> float:
        return (force + self.friction + self.ring_area * self.drain_pressure) / self.bore_area
