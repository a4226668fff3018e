"""The slider in its rectangular guide: one design's figures, and the best place for its drive."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from smaclamp.config.base import MM
from smaclamp.design.refusals import DesignError, choose, require
from smaclamp.physics.alloy import MPA
from smaclamp.physics.guide import COMPLIANCE_UNIT, Guide, Line

LOAD_STEPS = 5
SWEEP_STEPS = 41
ZOOM = 8


@dataclass(frozen=True)
class ForceLine:
    """Where a force acts, from the middle of the guide: x across its width, y up, z the way of the drive."""

    x_mm: float = 0.0
    y_mm: float = 0.0
    z_mm: float = 0.0
    angle_x_deg: float = 0.0
    """How far it leans from the guide's axis towards +x."""
    angle_y_deg: float = 0.0

    def __post_init__(self) -> None:
        for position in (self.x_mm, self.y_mm, self.z_mm):
            require("force's position", position, -5000, 5000, "mm")
        for angle in (self.angle_x_deg, self.angle_y_deg):
            require("force's angle", angle, -85, 85, "°")


@dataclass(frozen=True)
class Slider:
    """The guide's defaults are those of a vise in the configuration."""

    load_n: float
    load: ForceLine = ForceLine()
    drive: ForceLine = ForceLine()
    length_mm: float = 100.0
    width_mm: float = 60.0
    height_mm: float = 30.0
    clearance_mm: float = 0.01
    """At each face."""
    friction: float = 0.1
    compliance_um_sqrt_mpa: float = 2.0
    least_load_n: float | None = None
    """The ranking index is the mean from this load up to `load_n`. A fifth of it, if left out."""
    working_point_mm: float | None = None
    """The z at which the deviation counts: that of the load if it has one, else the guide's front end."""
    exponents: tuple[float, float, float] = (1.0, -1.0, 1.0)
    """Of deviation in µm, transmission, and peak pressure in MPa, in the ranking index."""

    def __post_init__(self) -> None:
        require("load", self.load_n, 0.1, 1e7, "N")
        require("least load", self.least_load_n, 0.01, self.load_n, "N")
        require("guide's length", self.length_mm, 1, 5000, "mm")
        require("guide's width", self.width_mm, 1, 1000, "mm")
        require("guide's height", self.height_mm, 1, 1000, "mm")
        require("clearance", self.clearance_mm, 0, 1, "mm")
        require("friction coefficient", self.friction, 0, 1)
        require("contact compliance", self.compliance_um_sqrt_mpa, 0.1, 50, "µm/√MPa")
        require("working point", self.working_point_mm, -5000, 5000, "mm")
        # A lower index is better, so only the transmission may have a negative exponent.
        require("deviation's exponent", self.exponents[0], 0, 5)
        require("transmission's exponent", self.exponents[1], -5, 0)
        require("pressure's exponent", self.exponents[2], 0, 5)


@dataclass(frozen=True)
class GuideRating:
    """At the full load, but for the index. A slider that locks itself has no figures."""

    self_locking: bool
    transmission: float | None = None
    drive_force_n: float | None = None
    peak_pressure_mpa: float | None = None
    deviation_um: float | None = None
    lift_um: float | None = None
    """The deviation's upward part: a vise's jaw lift."""
    ranking_index: float | None = None


@dataclass(frozen=True)
class SweepPoint:
    eccentricity_mm: float
    rating: GuideRating


@dataclass(frozen=True)
class GuideSweep:
    axis: str
    best: SweepPoint | None
    """The lowest index. None if the slider locks itself wherever the drive is."""
    points: tuple[SweepPoint, ...]


def rate_guide(slider: Slider) -> GuideRating:
    guide = Guide(
        length=slider.length_mm * MM,
        width=slider.width_mm * MM,
        height=slider.height_mm * MM,
        clearance=slider.clearance_mm * MM,
        friction=slider.friction,
        compliance=slider.compliance_um_sqrt_mpa * COMPLIANCE_UNIT,
    )
    point_mm = slider.working_point_mm
    point = ((slider.load.z_mm or slider.length_mm / 2) if point_mm is None else point_mm) * MM
    states = []
    for force in np.linspace(slider.least_load_n or slider.load_n / 5, slider.load_n, LOAD_STEPS).tolist():
        state = guide.balance(force, _line(slider.load), _line(slider.drive))
        if state is None:
            return GuideRating(self_locking=True)
        states.append(state)
    figures = [(s.deviation(point) * 1e6, s.transmission, s.peak_pressure / MPA) for s in states]
    deviation, transmission, pressure = figures[-1]
    return GuideRating(
        self_locking=False,
        transmission=transmission,
        drive_force_n=states[-1].drive,
        peak_pressure_mpa=pressure,
        deviation_um=deviation,
        lift_um=states[-1].y.offset(point) * 1e6,
        ranking_index=fmean(math.prod(map(pow, at_load, slider.exponents)) for at_load in figures),
    )


def sweep_guide(slider: Slider, axis: str = "y", span_mm: tuple[float, float] | None = None) -> GuideSweep:
    """Move the drive along x or y. The span is by default wide enough to pass the load's line."""
    axis = choose("axis", axis, ("x", "y"))
    key = f"{axis}_mm"

    def at(eccentricity: float) -> SweepPoint:
        moved = replace(slider, drive=replace(slider.drive, **{key: eccentricity}))
        return SweepPoint(eccentricity, rate_guide(moved))

    def rank(point: SweepPoint) -> float:
        index = point.rating.ranking_index
        return math.inf if index is None else index

    load = slider.load
    slant = abs(load.z_mm * math.tan(math.radians(getattr(load, f"angle_{axis}_deg"))))
    reach = min(2 * max(abs(getattr(load, key)) + slant, slider.length_mm / 4), 5000)
    low, high = span_mm or (-reach, reach)
    if not low < high:
        raise DesignError(f"A sweep from {low:g} to {high:g} mm is empty. Give the lower end first.")
    require("sweep's start", low, -5000, 5000, "mm")
    require("sweep's end", high, -5000, 5000, "mm")
    points = tuple(at(round(e, 9)) for e in np.linspace(low, high, SWEEP_STEPS).tolist())
    best, step = min(points, key=rank), (high - low) / (SWEEP_STEPS - 1)
    if best.rating.self_locking:
        return GuideSweep(axis, None, points)
    # Play makes the index jump where the slider changes faces, so zoom in by grids and not by slopes.
    while step > 0.01:
        near = np.linspace(best.eccentricity_mm - step, best.eccentricity_mm + step, 2 * ZOOM + 1)
        best = min(best, *map(at, near.clip(low, high).round(2).tolist()), key=rank)
        step /= ZOOM
    return GuideSweep(axis, best, points)


def _line(line: ForceLine) -> Line:
    angles = math.radians(line.angle_x_deg), math.radians(line.angle_y_deg)
    return Line(line.x_mm * MM, line.y_mm * MM, line.z_mm * MM, *angles)
