"""The published octahedron, whose frame has its origin halfway between W₀ and W."""

import math

import numpy as np
import pytest

from smaclamp.physics.platform import BASE, hexapod_corners

ORIGIN = (BASE[0] + BASE[1]) / 2


def with_edge_uw(length):
    return hexapod_corners(np.ones(6), np.array([1, length, 1])) - ORIGIN


@pytest.mark.parametrize(
    ("length", "height", "corner"),
    [
        (0.5, 0.8660, (0.5196, 0, 0.6928)),
        (1, 0.8165, (0.2887, 0, 0.8165)),
        (1.5, 0.6455, (-0.0962, 0, 0.8607)),
    ],
)
def test_the_published_table(length, height, corner):
    v, w, u = with_edge_uw(length)
    assert v == pytest.approx(corner, abs=1e-4)
    assert u == pytest.approx((-(1 + length) / (2 * math.sqrt(3)), -length / 2, height), abs=1e-4)
    assert w == pytest.approx(u * (1, -1, 1))


def test_the_height_of_u_peaks_at_half_an_edge():
    heights = {length: with_edge_uw(length)[2, 2] for length in (0.45, 0.49, 0.5, 0.51, 0.544)}
    assert max(heights, key=heights.get) == 0.5


@pytest.mark.parametrize("leg", range(6))
@pytest.mark.parametrize("length", [0.6, 1.5])
def test_any_leg_gives_the_same_solid_in_another_frame(leg, length):
    def distances(corners):
        points = np.vstack([BASE, corners])
        return np.sort(np.linalg.norm(points[:, None] - points, axis=-1).ravel())

    moved = hexapod_corners(np.where(np.arange(6) == leg, length, 1.0))
    assert distances(moved) == pytest.approx(distances(with_edge_uw(length) + ORIGIN))
