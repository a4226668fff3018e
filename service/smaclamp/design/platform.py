"""Platforms of rod actuators: the tripod and the octahedral hexapod."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.config.base import MM
from smaclamp.design.refusals import DesignError, choose, require
from smaclamp.physics import platform
from smaclamp.physics.arrays import Floats
from smaclamp.physics.rod import MOST_STROKE, REPEATABLE_STROKE, STRAIGHT_C, Rod

LEGS = {"tripod": 3, "hexapod": 6}
_TRIPOD_LEGS = [0, 1, 2], [0, 0, 0]
"""From each corner of the base to the one apex."""


@dataclass(frozen=True)
class Pose:
    """The platform's centre, or the tripod's apex, from the centre of the base.

    The angles turn the platform about x, then y, then z. An apex has none.
    """

    x_mm: float
    y_mm: float
    z_mm: float
    roll_deg: float = 0.0
    pitch_deg: float = 0.0
    yaw_deg: float = 0.0

    @property
    def tilt_deg(self) -> float:
        upright = math.cos(math.radians(self.roll_deg)) * math.cos(math.radians(self.pitch_deg))
        return math.degrees(math.acos(upright))


@dataclass(frozen=True)
class Reach:
    """Where one set of hot legs takes the platform."""

    heated: tuple[int, ...]
    """Legs count from 1."""
    pose: Pose | None
    """None where the legs cannot all reach their strings' ends together."""
    travel_mm: float | None
    tilt_deg: float | None


@dataclass(frozen=True)
class RodHeating:
    """For one rod in still air."""

    heating_current_a: float
    heating_voltage_v: float
    """The most that this current takes, which is while the rod is cold."""
    heating_time_s: float
    holding_current_a: float
    """Keeps it straight."""
    overheating_current_a: float
    """Takes it to the alloy's temperature limit if left on."""
    resistance_ohm: float
    """Hot."""


@dataclass(frozen=True)
class Platform:
    """A regular tetrahedron or octahedron while every leg is cold."""

    kind: str = "hexapod"
    edge_mm: float = 90.0
    stroke_pct: float = 15.0
    """How much a hot leg lengthens before its string stops it."""
    rod_mm: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", choose("platform", self.kind, LEGS))
        require("edge", self.edge_mm, 5, 2000, "mm")
        require("rods' stroke", self.stroke_pct, 1, round(100 * MOST_STROKE), "%")
        require("rod diameter", self.rod_mm, 0.05, 5, "mm")

    @property
    def repeatable(self) -> bool:
        """The rods can make this stroke again and again."""
        return self.stroke_pct <= 100 * REPEATABLE_STROKE

    def forward(self, legs_mm: Sequence[float]) -> Pose:
        """The pose for any leg lengths."""
        if len(legs_mm) != LEGS[self.kind]:
            raise DesignError(
                f"A {self.kind} has {LEGS[self.kind]} legs, not {len(legs_mm)}. Give a length for each."
            )
        for number, length in enumerate(legs_mm, 1):
            require(f"length of leg {number}", length, self.edge_mm / 100, self.edge_mm * 100, "mm")
        pose = self._pose(np.array(legs_mm) / self.edge_mm)
        if pose is None:
            raise DesignError(f"{self._misfit(legs_mm)} Bring the lengths nearer {self.edge_mm:g} mm.")
        return pose

    def inverse(self, pose: Pose) -> tuple[float, ...]:
        """The leg lengths in mm for a pose, whether or not the rods can reach them."""
        for axis, value in zip("xyz", (pose.x_mm, pose.y_mm, pose.z_mm), strict=True):
            require(f"position in {axis}", value, -100 * self.edge_mm, 100 * self.edge_mm, "mm")
        for name, angle in {"roll": pose.roll_deg, "pitch": pose.pitch_deg, "yaw": pose.yaw_deg}.items():
            if angle and self.kind == "tripod":
                raise DesignError(f"A tripod's apex has no {name}. Give only its position.")
            require(name, angle, -90, 90, "°")
        if (lowest := self.corners_mm(pose)[:, 2].min()) <= 0:
            raise DesignError(
                f"That pose is not wholly above the base. Raise z to over {pose.z_mm - lowest:.1f} mm."
            )
        return tuple(float(np.linalg.norm(top - foot)) for foot, top in self.leg_ends_mm(pose))

    def within_stroke(self, legs_mm: Sequence[float]) -> bool:
        """Every leg lies between a rod's cold and hot lengths, give or take a thousandth."""
        return all(0.999 <= length / self.edge_mm <= 1.001 + self.stroke_pct / 100 for length in legs_mm)

    def heated(self, legs: Collection[float]) -> Pose:
        """The pose with these legs hot. They count from 1."""
        numbers = range(1, LEGS[self.kind] + 1)
        if strays := [leg for leg in legs if leg not in numbers]:
            raise DesignError(
                f"A {self.kind} has no leg {strays[0]:g}. Give numbers from 1 to {numbers[-1]}."
            )
        return self.forward([self.edge_mm * (1 + self.stroke_pct / 100 * (n in legs)) for n in numbers])

    def heated_poses(self) -> tuple[Reach, ...]:
        """One entry for each subset of the legs, from none to all."""
        count = LEGS[self.kind]
        rest = (0.0, 0.0, platform.REST_HEIGHT * self.edge_mm)
        reaches = []
        for size in range(count + 1):
            for heated in itertools.combinations(range(1, count + 1), size):
                try:
                    pose = self.heated(heated)
                except DesignError:
                    reaches.append(Reach(heated, None, None, None))
                else:
                    travel = math.dist((pose.x_mm, pose.y_mm, pose.z_mm), rest)
                    reaches.append(Reach(heated, pose, round(travel, 6), pose.tilt_deg))
        return tuple(reaches)

    def heating(self, seconds: float = 3.0, ambient_c: float = 20.0) -> RodHeating:
        """The direct current that straightens a rod in `seconds`."""
        from scipy.optimize import brentq

        require("heating time", seconds, 0.05, 600, "s")
        require("ambient temperature", ambient_c, -40, STRAIGHT_C - 30, "°C")
        rod = Rod(self.rod_mm * MM, self.edge_mm * MM)
        holding = rod.holding_current(ambient_c)

        def too_quick(current: float) -> float:
            return 1 / rod.heating_time(current, ambient_c) - 1 / seconds

        current = brentq(too_quick, holding / 2, 1e3 * holding)
        return RodHeating(
            heating_current_a=current,
            heating_voltage_v=current * rod.element.most_resistance,
            heating_time_s=seconds,
            holding_current_a=holding,
            overheating_current_a=rod.holding_current(ambient_c, rod.element.max_temperature),
            resistance_ohm=rod.element.resistance(0.0),
        )

    def corners_mm(self, pose: Pose) -> Floats:
        """The platform's three corners, or the one apex, as rows of x, y and z."""
        centre = np.array([pose.x_mm, pose.y_mm, pose.z_mm])
        if self.kind == "tripod":
            return centre[None]
        angles = np.radians([pose.roll_deg, pose.pitch_deg, pose.yaw_deg])
        return platform.place(centre / self.edge_mm, *angles) * self.edge_mm

    def leg_ends_mm(self, pose: Pose) -> Floats:
        """The foot and the top of each leg."""
        feet, tops = _TRIPOD_LEGS if self.kind == "tripod" else (platform.LEG_BASES, platform.LEG_TOPS)
        return np.stack([platform.BASE[feet] * self.edge_mm, self.corners_mm(pose)[tops]], axis=1)

    def _pose(self, legs: Floats) -> Pose | None:
        if self.kind == "tripod":
            apex = platform.tripod_apex(legs)
            return None if apex is None else Pose(*_tidy(apex * self.edge_mm))
        corners = platform.hexapod_corners(legs)
        if corners is None:
            return None
        centre, angles = corners.mean(axis=0) * self.edge_mm, np.degrees(platform.attitude(corners))
        return Pose(*_tidy(centre), *_tidy(angles))

    def _misfit(self, legs_mm: Sequence[float]) -> str:
        """Why these lengths cannot be assembled. Neighbouring legs make a triangle with an edge."""
        for first, length in enumerate(legs_mm):
            second = (first + 1) % len(legs_mm)
            if not abs(length - legs_mm[second]) < self.edge_mm < length + legs_mm[second]:
                return (
                    f"Legs {first + 1} and {second + 1} cannot meet: they must differ by less than the "
                    f"edge of {self.edge_mm:g} mm, and add up to more."
                )
        return "No pose above the base has these legs: the platform would fold flat first."


def _tidy(values: Floats) -> list[float]:
    """Without the solver's last digits, so that a level platform reads 0 and not −1e-15."""
    return [round(float(value), 8) + 0.0 for value in values]
