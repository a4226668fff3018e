"""The taper chuck, set by a spring or by an outside cylinder, with and without its ring chamber."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.config.base import MM
from smaclamp.config.mechanisms import RPM
from smaclamp.design.refusals import DesignError, require
from smaclamp.physics import chuck, mechanisms
from smaclamp.physics.alloy import MPA

CURVE_POINTS = 41


@dataclass(frozen=True)
class TaperChuck:
    """The keys that a collet has in the configuration mean the same here, and have the same defaults."""

    taper_deg: float = 3.0
    taper_friction: float = 0.1
    grip_friction: float = 0.15
    shank_mm: float = 20.0
    torque_nm: float = 5.0
    safety_factor: float = 2.0
    jaw_mass_kg: float = 0.2
    jaw_radius_mm: float = 15.0
    rated_speed_rpm: float = 20000.0
    cone_diameter_mm: float | None = None
    """At its large end. 1.5 shanks, if left out."""
    cone_length_mm: float | None = None
    """Both lands and the chamber. 2 shanks, if left out."""
    chamber_length_mm: float | None = None
    """A quarter of the cone, if left out."""

    def __post_init__(self) -> None:
        require("taper angle", self.taper_deg, 1, 30, "°")
        require("taper's friction coefficient", self.taper_friction, 0, 0.5)
        require("grip's friction coefficient", self.grip_friction, 0.01, 1)
        require("shank diameter", self.shank_mm, 0.5, 500, "mm")
        require("torque", self.torque_nm, 0, 1e5, "N·m")
        require("safety factor", self.safety_factor, 1, 10)
        require("jaws' mass", self.jaw_mass_kg, 0, 100, "kg")
        require("jaws' radius", self.jaw_radius_mm, 0.5, 500, "mm")
        require("rated speed", self.rated_speed_rpm, 1, 65000, "1/min")
        require("cone's diameter", self.cone_diameter_mm, self.shank_mm, 2000, "mm")
        require("cone's length", self.cone_length_mm, 1, 2000, "mm")
        cone = _cone(self)
        require("chamber's length", self.chamber_length_mm, 0, 0.9 * cone.length / MM, "mm")
        if (small := cone.diameter(cone.length) / MM) <= self.shank_mm:
            raise DesignError(
                f"The cone narrows to {small:.1f} mm, which is inside the shank of {self.shank_mm:g} mm. "
                "Widen or shorten the cone."
            )


@dataclass(frozen=True)
class SpringDrive:
    force_n: float
    """Along the axis: the spring's force less the cold element's drag."""
    chamber_pressure_mpa: float = 0.0

    def __post_init__(self) -> None:
        require("axial force", self.force_n, 1, 1e7, "N")
        require("chamber's pressure", self.chamber_pressure_mpa, 0, 200, "MPa")


@dataclass(frozen=True)
class CylinderDrive:
    """The same supply feeds the ring chamber."""

    pressure_mpa: float
    piston_mm: float
    rod_mm: float
    drain_mpa: float = 0.0
    seal_friction_n: float = 0.0

    def __post_init__(self) -> None:
        require("pressure", self.pressure_mpa, 0.01, 200, "MPa")
        require("piston's diameter", self.piston_mm, 2, 1000, "mm")
        require("rod's diameter", self.rod_mm, 0, 0.98 * self.piston_mm, "mm")
        require("drain pressure", self.drain_mpa, 0, self.pressure_mpa, "MPa")
        require("seals' friction", self.seal_friction_n, 0, 1e6, "N")


@dataclass(frozen=True)
class TorqueAtSpeed:
    speed_rpm: float
    torque_nm: float


@dataclass(frozen=True)
class ChuckFigures:
    axial_force_n: float
    radial_force_n: float
    """The grip at rest."""
    contact_pressure_mpa: float
    """On the lands."""
    holding_torque_nm: float
    top_speed_rpm: float
    """What the service publishes as MaxSpindleSpeed at this grip. 0 if it cannot hold the cut at rest."""
    axial_force_to_clamp_n: float
    """The least that holds the cutting torque, times the safety factor, at the working speed."""
    pressure_to_clamp_mpa: float | None
    rubbing_force_n: float
    breakaway_force_n: float
    """The rubbing force less the taper's own push: what frees it once the drive has let go."""
    pressure_to_free_mpa: float | None
    """Against the whole rubbing force."""
    torque_curve: tuple[TorqueAtSpeed, ...]


@dataclass(frozen=True)
class ChuckRating:
    grip_ratio: float
    self_locking: bool
    land_area_mm2: float
    chamber_area_mm2: float
    required_torque_nm: float
    without_chamber: ChuckFigures
    with_chamber: ChuckFigures
    """With the chamber under pressure, both to clamp and to free."""


def rate_chuck(taper: TaperChuck, drive: SpringDrive | CylinderDrive, speed_rpm: float = 0.0) -> ChuckRating:
    """`speed_rpm` is the working speed, for the least force and pressure that clamp."""
    require("working speed", speed_rpm, 0, taper.rated_speed_rpm, "1/min")
    model = chuck.Chuck(
        taper_angle=math.radians(taper.taper_deg),
        taper_friction=taper.taper_friction,
        grip_friction=taper.grip_friction,
        shank_diameter=taper.shank_mm * MM,
        unbalance=taper.jaw_mass_kg * taper.jaw_radius_mm * MM,
    )
    cone, torque = _cone(taper), taper.torque_nm * taper.safety_factor
    service = mechanisms.collet(model, torque, taper.rated_speed_rpm * RPM)
    cylinder, axial, pressure = _drive(drive)
    wedged, needed = axial * model.grip_ratio, model.grip_for(torque, speed_rpm * RPM)

    def figures(chamber_area: float) -> ChuckFigures:
        grip = wedged + pressure * chamber_area
        contact = wedged / cone.land_area
        rubbing = model.rubbing_force(contact, max(cone.land_area - chamber_area, 0.0))
        least_axial = max(needed - pressure * chamber_area, 0.0) / model.grip_ratio
        to_clamp = to_free = None
        if cylinder:  # The grip is linear in the pressure, which feeds piston and chamber alike.
            per_pascal = cylinder.ring_area * model.grip_ratio + chamber_area
            least = (needed - cylinder.setting_force(0.0) * model.grip_ratio) / per_pascal
            least = max(least, -cylinder.setting_force(0.0) / cylinder.ring_area)
            least_axial = max(cylinder.setting_force(least), 0.0)
            to_clamp, to_free = least / MPA, cylinder.freeing_pressure(rubbing) / MPA
        speed = mechanisms.top_speed(
            *np.array([[grip], [service.working_grip], [service.unbalance], [service.rated_speed]])
        )
        return ChuckFigures(
            axial_force_n=axial,
            radial_force_n=grip,
            contact_pressure_mpa=contact / MPA,
            holding_torque_nm=model.holding_torque(grip, 0.0),
            top_speed_rpm=float(speed[0]) / RPM,
            axial_force_to_clamp_n=least_axial,
            pressure_to_clamp_mpa=to_clamp,
            rubbing_force_n=rubbing,
            breakaway_force_n=max(rubbing - wedged * math.sin(model.taper_angle), 0.0),
            pressure_to_free_mpa=to_free,
            torque_curve=tuple(
                TorqueAtSpeed(rpm, model.holding_torque(grip, rpm * RPM))
                for rpm in np.linspace(0, taper.rated_speed_rpm, CURVE_POINTS).tolist()
            ),
        )

    return ChuckRating(
        grip_ratio=model.grip_ratio,
        self_locking=model.self_locking,
        land_area_mm2=cone.land_area / MM**2,
        chamber_area_mm2=cone.chamber_area / MM**2,
        required_torque_nm=torque,
        without_chamber=figures(0.0),
        with_chamber=figures(cone.chamber_area),
    )


def _cone(taper: TaperChuck) -> chuck.Cone:
    angle, length = math.radians(taper.taper_deg), taper.cone_length_mm or 2 * taper.shank_mm
    # A steep cone must start wider to leave the sleeve a wall at its small end.
    least = 1.1 * taper.shank_mm + 2 * length * math.tan(angle)
    diameter = taper.cone_diameter_mm or max(1.5 * taper.shank_mm, least)
    chamber = length / 4 if taper.chamber_length_mm is None else taper.chamber_length_mm
    return chuck.Cone(angle, diameter * MM, length * MM, chamber * MM)


def _drive(drive: SpringDrive | CylinderDrive) -> tuple[chuck.Cylinder | None, float, float]:
    """The cylinder if there is one, the axial force, and the pressure in the ring chamber."""
    if isinstance(drive, SpringDrive):
        return None, drive.force_n, drive.chamber_pressure_mpa * MPA
    cylinder = chuck.Cylinder(
        drive.piston_mm * MM, drive.rod_mm * MM, drive.drain_mpa * MPA, drive.seal_friction_n
    )
    force = cylinder.setting_force(drive.pressure_mpa * MPA)
    if force <= 0:
        least = -cylinder.setting_force(0.0) / cylinder.ring_area / MPA
        raise DesignError(
            f"At {drive.pressure_mpa:g} MPa the cylinder does not overcome its drain pressure and seals. "
            f"Raise the pressure above {least:.3g} MPa."
        )
    return cylinder, force, drive.pressure_mpa * MPA
