"""Each kind's mechanism. A clamp uses the section that is named after its kind."""

import math

from pydantic import Field

from smaclamp.config.base import MM, Section
from smaclamp.physics import mechanisms
from smaclamp.physics.mechanisms import Mechanism

RPM = math.pi / 30


class StrapConfig(Section):
    lever_ratio: float = Field(1.0, ge=0.1, le=10)
    """Force at the part over force at the spring."""

    def mechanism(self) -> Mechanism:
        return mechanisms.strap(self.lever_ratio)


class ViseConfig(Section):
    guide_length_mm: float = Field(100.0, ge=10, le=2000)
    jaw_height_mm: float = Field(25.0, ge=0, le=500)
    """How far above the guide's axis the jaw meets the part."""
    friction: float = Field(0.1, ge=0, le=0.5)

    def mechanism(self) -> Mechanism:
        return mechanisms.vise(self.guide_length_mm * MM, self.jaw_height_mm * MM, self.friction)


class ColletConfig(Section):
    taper_deg: float = Field(3.0, ge=1, le=30)
    """Angle between the cone and its axis."""
    taper_friction: float = Field(0.1, ge=0, le=0.5)
    grip_friction: float = Field(0.15, ge=0.01, le=1)
    shank_mm: float = Field(20.0, ge=0.5, le=500)
    """Diameter of what the collet holds."""
    torque_nm: float = Field(5.0, ge=0, le=1e5)
    """The cutting torque that it must hold."""
    safety_factor: float = Field(2.0, ge=1, le=10)
    jaw_mass_kg: float = Field(0.2, ge=0, le=100)
    """All the jaws together."""
    jaw_radius_mm: float = Field(15.0, ge=0.5, le=500)
    """From the axis to a jaw's centre of mass."""
    rated_speed_rpm: float = Field(20000.0, ge=1, le=65000)

    def mechanism(self) -> Mechanism:
        return mechanisms.collet(
            taper_angle=math.radians(self.taper_deg),
            taper_friction=self.taper_friction,
            grip_friction=self.grip_friction,
            shank_diameter=self.shank_mm * MM,
            torque=self.torque_nm * self.safety_factor,
            unbalance=self.jaw_mass_kg * self.jaw_radius_mm * MM,
            rated_speed=self.rated_speed_rpm * RPM,
        )


class DrawbarConfig(Section):
    slip_ring_ohm: float = Field(0.005, ge=0, le=10)
    """Both rings and their brushes."""
    rated_speed_rpm: float = Field(12000.0, ge=1, le=65000)

    def mechanism(self) -> Mechanism:
        return mechanisms.drawbar(self.slip_ring_ohm, self.rated_speed_rpm * RPM)
