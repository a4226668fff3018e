"""Each kind's mechanism. A clamp uses the section that is named after its kind."""

import math
from typing import Self

from pydantic import Field, model_validator

from smaclamp.config.base import MM, Section
from smaclamp.physics import mechanisms
from smaclamp.physics.chuck import Chuck
from smaclamp.physics.guide import COMPLIANCE_UNIT, Guide, Line
from smaclamp.physics.mechanisms import Mechanism

RPM = math.pi / 30


class StrapConfig(Section):
    lever_ratio: float = Field(1.0, ge=0.1, le=10)
    """Force at the part over force at the spring."""

    def mechanism(self, force_n: float | None = None) -> Mechanism:
        return mechanisms.strap(self.lever_ratio)


class ViseConfig(Section):
    guide_length_mm: float = Field(100.0, ge=10, le=2000)
    guide_width_mm: float = Field(60.0, ge=2, le=1000)
    guide_height_mm: float = Field(30.0, ge=2, le=1000)
    guide_clearance_mm: float = Field(0.01, ge=0, le=1)
    """The play at each face of the guide."""
    compliance_um_sqrt_mpa: float = Field(2.0, ge=0.1, le=50)
    """c in the contact law: a face pressed in by δ µm answers with 2 δ²/c² MPa."""
    jaw_height_mm: float = Field(25.0, ge=0, le=500)
    """How far above the guide's axis the jaw meets the part."""
    jaw_offset_mm: float = Field(0.0, ge=-500, le=500)
    """How far to the side of the guide's axis the jaw meets the part."""
    drive_height_mm: float = Field(0.0, ge=-500, le=500)
    """How far above the guide's axis the spring pushes, at the middle of the guide."""
    drive_angle_deg: float = Field(0.0, ge=-80, le=80)
    """How far the spring's push leans upwards from the guide's axis."""
    friction: float = Field(0.1, ge=0, le=0.5)

    @model_validator(mode="after")
    def _slides(self) -> Self:
        self.mechanism()
        return self

    def mechanism(self, force_n: float | None = None) -> Mechanism:
        """At this force on the part. With none, at one so heavy that the play no longer eases the loss."""
        guide = Guide(
            length=self.guide_length_mm * MM,
            width=self.guide_width_mm * MM,
            height=self.guide_height_mm * MM,
            clearance=self.guide_clearance_mm * MM if force_n else 0.0,
            friction=self.friction,
            compliance=self.compliance_um_sqrt_mpa * COMPLIANCE_UNIT,
        )
        jaw = Line(x=self.jaw_offset_mm * MM, y=self.jaw_height_mm * MM)
        drive = Line(y=self.drive_height_mm * MM, angle_y=math.radians(self.drive_angle_deg))
        mechanism = mechanisms.vise(guide, jaw, drive, force_n or 1.0)
        if mechanism is None:
            raise ValueError(
                "the jaw locks itself in its guide, so the spring's force never reaches the part. "
                "Raise guide_length_mm, lower friction, "
                "or bring drive_height_mm and drive_angle_deg nearer 0."
            )
        return mechanism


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

    def mechanism(self, force_n: float | None = None) -> Mechanism:
        chuck = Chuck(
            taper_angle=math.radians(self.taper_deg),
            taper_friction=self.taper_friction,
            grip_friction=self.grip_friction,
            shank_diameter=self.shank_mm * MM,
            unbalance=self.jaw_mass_kg * self.jaw_radius_mm * MM,
        )
        return mechanisms.collet(chuck, self.torque_nm * self.safety_factor, self.rated_speed_rpm * RPM)


class DrawbarConfig(Section):
    slip_ring_ohm: float = Field(0.005, ge=0, le=10)
    """Both rings and their brushes."""
    rated_speed_rpm: float = Field(12000.0, ge=1, le=65000)

    def mechanism(self, force_n: float | None = None) -> Mechanism:
        return mechanisms.drawbar(self.slip_ring_ohm, self.rated_speed_rpm * RPM)
