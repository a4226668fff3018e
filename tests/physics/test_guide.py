import math
import random

import numpy as np
import pytest

from smaclamp.physics.guide import Guide, Line

TIGHT = Guide(length=0.1, width=0.06, height=0.03, clearance=0.0, friction=0.1, compliance=2e-9)
LOOSE = Guide(length=0.1, width=0.06, height=0.03, clearance=2e-5, friction=0.1, compliance=2e-9)


@pytest.mark.parametrize("guide", [TIGHT, LOOSE])
@pytest.mark.parametrize("line", [Line(), Line(x=0.01, y=-0.02)])
def test_coaxial_loads_lose_nothing(guide, line):
    state = guide.balance(5000, line, line)
    assert (state.transmission, state.peak_pressure, state.deviation(0.05)) == (1, 0, 0)


@pytest.mark.parametrize("eccentricity", [0.001, 0.025, 0.4])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_an_eccentric_load_in_a_tight_guide_follows_the_closed_form(axis, eccentricity):
    state = TIGHT.balance(5000, Line(**{axis: eccentricity}), Line())
    assert state.drive == pytest.approx(5000 * (1 + 8 * 0.1 * eccentricity / (3 * 0.1)), rel=1e-8)


def test_with_play_a_light_load_bears_on_the_very_ends():
    assert LOOSE.balance(0.001, Line(y=0.025), Line()).transmission == pytest.approx(1 / 1.05, rel=1e-3)


def test_a_drive_locks_the_slider_beyond_three_eighths_of_the_length_over_the_friction():
    assert TIGHT.balance(100, Line(), Line(y=0.36)).transmission == pytest.approx(0.04)
    assert TIGHT.balance(100, Line(), Line(y=0.38)) is None
    assert TIGHT.balance(100, Line(y=0.38), Line(y=0.38)) is None


def test_random_sliders_satisfy_all_five_equations():
    draw, solved = random.Random(1), 0

    def line():
        reaches = (0.1, 0.1, 0.1, 0.6, 0.6)
        return Line(*(draw.choice([0, draw.uniform(-reach, reach)]) for reach in reaches))

    for _ in range(60):
        sizes = draw.uniform(0.03, 0.3), draw.uniform(0.01, 0.1), draw.uniform(0.01, 0.1)
        guide = Guide(*sizes, draw.choice([0, 1e-5, 1e-4]), draw.uniform(0, 0.3), draw.uniform(1e-9, 5e-9))
        load, drive, force = line(), line(), 10 ** draw.uniform(2, 5)
        if (state := guide.balance(force, load, drive)) is None:
            continue
        solved += 1
        net, moment = np.zeros(3), np.zeros(3)
        for at, size, forwards in ((load, force, -1), (drive, state.drive, 1)):
            vector = np.array([math.tan(at.angle_x), math.tan(at.angle_y), forwards])
            vector *= size / np.linalg.norm(vector)
            net, moment = net + vector, moment + np.cross([at.x, at.y, at.z], vector)
        z, peak = np.linspace(-guide.length / 2, guide.length / 2, 20_001), 0.0
        faces = ((state.x, guide.height, guide.width), (state.y, guide.width, guide.height))
        for axis, (bearing, face, span) in enumerate(faces):
            offset = bearing.shift + bearing.tilt * z
            q = 2 * np.maximum(np.abs(offset) - guide.clearance, 0) ** 2 * face / guide.compliance**2
            points, forces = np.zeros((2, z.size, 3))
            points[:, axis], points[:, 2] = np.sign(offset) * span / 2, z
            forces[:, axis], forces[:, 2] = -np.sign(offset) * q, -guide.friction * q
            net += np.trapezoid(forces, z, axis=0)
            moment += np.trapezoid(np.cross(points, forces), z, axis=0)
            peak = max(peak, q.max() / face)
        assert np.abs([*net, *moment[:2] / guide.length]).max() < 1e-3 * state.drive
        assert state.peak_pressure == pytest.approx(peak)
    assert solved > 50
