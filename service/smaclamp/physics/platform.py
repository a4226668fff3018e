"""Kinematics of the tripod and the octahedral hexapod, after Strutynskyi (2015).

Lengths are in edges of the base, an equilateral triangle W₀, W, U that lies in z = 0 about the origin.
"""

import itertools
import math

import numpy as np

from smaclamp.physics.arrays import Floats

_INRADIUS = 1 / (2 * math.sqrt(3))
BASE = np.array([(_INRADIUS, -0.5, 0.0), (_INRADIUS, 0.5, 0.0), (-2 * _INRADIUS, 0.0, 0.0)])
TOP = -BASE[[2, 0, 1]]
"""The corners v, w, u about the platform's centre. Corner k stands over the base's edge from k to k + 1."""
REST_HEIGHT = math.sqrt(2 / 3)
LEG_BASES, LEG_TOPS = [0, 1, 1, 2, 2, 0], [0, 0, 1, 1, 2, 2]
"""The hexapod's legs in order: W₀v, Wv, Ww, Uw, Uu, W₀u."""

_ALONG = np.roll(BASE, -1, axis=0) - BASE
_UP = np.array([0.0, 0.0, 1.0])
_OUTWARD = np.cross(_ALONG, _UP)
_REST_ANGLE = math.acos(1 / 3)
_STARTS = np.array(list(itertools.product(np.linspace(0.3, 2.7, 5), repeat=3)))


def tripod_apex(legs: Floats) -> Floats | None:
    """Where three legs from the base's corners meet above it, or None if they cannot."""
    # Subtracting one sphere's equation from the others leaves two straight lines in the plane.
    plan = np.linalg.solve(2 * (BASE[1:, :2] - BASE[0, :2]), legs[0] ** 2 - legs[1:] ** 2)
    height_squared = legs[0] ** 2 - np.sum((plan - BASE[0, :2]) ** 2)
    return np.append(plan, math.sqrt(height_squared)) if height_squared > 0 else None


def hexapod_corners(legs: Floats, sides: Floats | float = 1.0) -> Floats | None:
    """The platform's corners v, w, u, or None if these lengths cannot be assembled face up above the base.

    `sides` are the platform's edges vw, wu and uv. Each corner and its two legs make a flap that is
    hinged on an edge of the base, which leaves three angles for three sides. Of up to 16 assemblies
    this is the one nearest the regular octahedron, among those on its side of every singularity.
    """
    along = (legs[0::2] ** 2 - legs[1::2] ** 2 + 1) / 2
    radius_squared = legs[0::2] ** 2 - along**2
    if (radius_squared <= 0).any():
        return None
    hinge, radius = BASE + along[:, None] * _ALONG, np.sqrt(radius_squared)[:, None]

    def assemble(angles: Floats) -> tuple[Floats, Floats, Floats]:
        cos, sin = np.cos(angles)[..., None], np.sin(angles)[..., None]
        corners = hinge + radius * (cos * _OUTWARD + sin * _UP)
        swing = radius * (cos * _UP - sin * _OUTWARD)
        side = corners - np.roll(corners, -1, axis=-2)
        own, next_one = (side * swing).sum(-1), -(side * np.roll(swing, -1, axis=-2)).sum(-1)
        jacobian = own[..., None] * np.eye(3) + next_one[..., None] * np.roll(np.eye(3), 1, axis=1)
        return corners, ((side**2).sum(-1) - np.square(sides)) / 2, jacobian

    angles = np.vstack([np.full(3, _REST_ANGLE), _STARTS])
    for _ in range(25):
        _, error, jacobian = assemble(angles)
        # A trace of damping keeps a start that lies on a singularity from spoiling the whole batch.
        normal = jacobian.mT @ jacobian + 1e-12 * np.eye(3)
        angles = angles - np.clip(np.linalg.solve(normal, jacobian.mT @ error[..., None])[..., 0], -0.4, 0.4)
    corners, error, jacobian = assemble(angles)
    face_up = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0
    valid = (np.abs(error).max(-1) < 1e-10) & (corners[..., 2].min(-1) > 0)
    valid &= face_up & (np.linalg.det(jacobian) < 0)
    if not valid.any():
        return None
    distance = ((corners - TOP - REST_HEIGHT * _UP) ** 2).sum((-1, -2))
    nearest: Floats = corners[np.argmin(np.where(valid, distance, np.inf))]
    return nearest


def place(centre: Floats, roll: float, pitch: float, yaw: float) -> Floats:
    """The platform's corners after turning it about x, then y, then z, and moving it to `centre`."""

    def turn(angle: float, axis: int) -> Floats:
        cos, sin = math.cos(angle), math.sin(angle)
        return np.roll([[1, 0, 0], [0, cos, -sin], [0, sin, cos]], (axis, axis), axis=(0, 1))

    corners: Floats = centre + TOP @ (turn(yaw, 2) @ turn(pitch, 1) @ turn(roll, 0)).T
    return corners


def attitude(corners: Floats) -> tuple[float, float, float]:
    """Roll, pitch and yaw: the inverse of `place`."""
    x = corners[0] - corners.mean(axis=0)
    x, y = x / np.linalg.norm(x), corners[1] - corners[2]
    return math.atan2(y[2], np.cross(x, y)[2]), -math.asin(x[2]), math.atan2(x[1], x[0])
