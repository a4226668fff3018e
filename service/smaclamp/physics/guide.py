"""A slider in a rectangular guide, such as a quill or a vise jaw, after Hrechka (2011).

z runs along the guide from its middle, the way that the slider is driven; x runs across the width
and y across the height. The slider is rigid, and a face that is pressed in by δ answers with the
pressure 2 δ²/c², c being the contact compliance.

For a given drive force, statics gives the side force and the moment in each plane, and these fix
the slider's shift and tilt there. What remains of the five equations is one, along the guide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

COMPLIANCE_UNIT = 1e-9
"""One µm/√MPa, in m/√Pa."""

LEAST_TRANSMISSION = 0.01
"""A slider that passes on less of its drive than this counts as locked."""

_GAUSS = (0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3))
"""Two points integrate a cubic exactly, and every integrand over a contact is one."""


@dataclass(frozen=True)
class Line:
    """Where a force acts on the slider, and by what angles it leans towards +x and +y."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    angle_x: float = 0.0
    angle_y: float = 0.0

    @property
    def axial_share(self) -> float:
        return 1 / math.hypot(1, math.tan(self.angle_x), math.tan(self.angle_y))


@dataclass(frozen=True)
class Bearing:
    """How the slider lies between one pair of faces."""

    shift: float = 0.0
    tilt: float = 0.0
    normal_force: float = 0.0
    """On both faces together."""
    peak_pressure: float = 0.0

    def offset(self, z: float) -> float:
        return self.shift + self.tilt * z


@dataclass(frozen=True)
class Equilibrium:
    load: float
    drive: float
    x: Bearing
    y: Bearing

    @property
    def transmission(self) -> float:
        return self.load / self.drive

    @property
    def peak_pressure(self) -> float:
        return max(self.x.peak_pressure, self.y.peak_pressure)

    def deviation(self, z: float) -> float:
        return math.hypot(self.x.offset(z), self.y.offset(z))


@dataclass(frozen=True)
class Guide:
    length: float
    width: float
    height: float
    clearance: float
    """At each face, with the slider in the middle."""
    friction: float
    compliance: float
    """c, in m/√Pa."""

    def balance(self, force: float, load: Line, drive: Line) -> Equilibrium | None:
        """The slider as it advances against a load of `force`, or None if it locks itself."""
        resisted = force * load.axial_share

        def surplus(pushed: float, resisted: float) -> float:
            x, y = self._bearings(pushed, drive, resisted, load)
            return pushed - resisted - self.friction * (x.normal_force + y.normal_force)

        # A drive that jams the empty slider never brings it to the load, even one that would balance it.
        if surplus(resisted, 0.0) <= 0:
            return None
        # The secant method from below finds the least drive that will do.
        low, high = resisted, math.inf
        before, surplus_before = low, surplus(low, resisted)
        pushed = low - surplus_before
        while abs(left := surplus(pushed, resisted)) > 1e-9 * pushed and high - low > 1e-9 * pushed:
            low, high = (pushed, high) if left < 0 else (low, pushed)
            if low * LEAST_TRANSMISSION > resisted:
                return None
            slope = (left - surplus_before) / (pushed - before)
            before, surplus_before, ceiling = pushed, left, min(high, 3 * low)
            pushed = pushed - left / slope if slope > 0 else math.inf
            if not low < pushed < ceiling:
                pushed = (low + ceiling) / 2
        return Equilibrium(force, pushed / drive.axial_share, *self._bearings(pushed, drive, resisted, load))

    def _bearings(self, pushed: float, drive: Line, resisted: float, load: Line) -> tuple[Bearing, Bearing]:
        """Both planes, from the axial parts of the drive and the load."""

        def plane(angles: tuple[float, float], couple: float, span: float, face: float) -> Bearing:
            by_drive, by_load = pushed * math.tan(angles[0]), resisted * math.tan(angles[1])
            side = by_drive + by_load
            # Friction acts at the faces, half the span off the axis. Only the net force leaves a moment.
            moment = by_drive * drive.z + by_load * load.z + couple + self.friction * side * span / 2
            half = self.length / 2
            scale = abs(side) + abs(moment) / half
            if scale <= 1e-12 * pushed:
                return Bearing()
            depth = self.compliance * math.sqrt(scale / (2 * face * half))
            play = self.clearance / depth
            shift, tilt, normal = _bed_in(side / scale, moment / half / scale, play)
            deepest = (abs(shift) + abs(tilt) - play) * depth
            pressure = 2 * (deepest / self.compliance) ** 2
            return Bearing(shift * depth, tilt * depth / half, normal * scale, pressure)

        return (
            plane(
                (drive.angle_x, load.angle_x), resisted * load.x - pushed * drive.x, self.width, self.height
            ),
            plane(
                (drive.angle_y, load.angle_y), resisted * load.y - pushed * drive.y, self.height, self.width
            ),
        )


def _bed_in(side: float, moment: float, play: float) -> tuple[float, float, float]:
    """Shift, tilt and total normal force, in units where the guide runs from −1 to 1 and q = δ².

    The side force rises with the shift, and at a fixed side force so does the moment with the tilt,
    because the contact's energy is convex. Two nested searches in one variable therefore cannot fail.
    """
    shift = math.copysign(play + 1, side)

    def side_error(trial: float, tilt: float) -> tuple[float, float]:
        force, _, _, stiffness, _, _ = _contact(trial, tilt, play)
        return force - side, stiffness

    def moment_error(tilt: float) -> tuple[float, float]:
        nonlocal shift
        reach = abs(tilt) + play + 1
        shift = _root(lambda trial: side_error(trial, tilt), shift, reach)
        _, turning, _, k0, k1, k2 = _contact(shift, tilt, play)
        return turning - moment, k2 - k1 * k1 / k0 if k0 else 0.0

    tilt = _root(moment_error, math.copysign(play + 1, moment), 2 * play + 8)
    moment_error(tilt)
    return shift, tilt, _contact(shift, tilt, play)[2]


def _contact(shift: float, tilt: float, play: float) -> tuple[float, float, float, float, float, float]:
    """Net force, moment and total normal force, then the stiffness's moments of order 0, 1 and 2."""
    force = moment = normal = k0 = k1 = k2 = 0.0
    for sign in (1.0, -1.0):
        rear, front = sign * (shift - tilt) - play, sign * (shift + tilt) - play
        if rear <= 0 and front <= 0:
            continue
        start = -1.0 if rear >= 0 else (rear + front) / (rear - front)
        end = 1.0 if front >= 0 else (rear + front) / (rear - front)
        for point in _GAUSS:
            z = start + (end - start) * point
            depth = sign * (shift + tilt * z) - play
            stiffness = depth * (end - start)
            pressed = stiffness * depth / 2
            force, moment, normal = force + sign * pressed, moment + sign * pressed * z, normal + pressed
            k0, k1, k2 = k0 + stiffness, k1 + stiffness * z, k2 + stiffness * z * z
    return force, moment, normal, k0, k1, k2


def _root(error_and_slope: Callable[[float], tuple[float, float]], guess: float, reach: float) -> float:
    """Newton's method on a rising function, kept inside ±reach by bisection.

    SciPy has such solvers, but importing it would slow the start of every service that has a vise.
    """
    low, high = -reach, reach
    x = min(max(guess, low), high)
    for _ in range(200):
        error, slope = error_and_slope(x)
        if abs(error) < 1e-11 or high - low < 1e-14 * reach:
            break
        low, high = (x, high) if error < 0 else (low, x)
        x = x - error / slope if slope > 0 else math.inf
        if not low < x < high:
            x = (low + high) / 2
    return x
