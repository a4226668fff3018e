import math
import random
from dataclasses import astuple

import pytest

from smaclamp.design import DesignError, Platform, Pose

HEXAPOD, TRIPOD = Platform(), Platform("tripod")


@pytest.mark.parametrize("platform", [HEXAPOD, TRIPOD])
def test_forward_kinematics_undoes_the_inverse(platform):
    draw = random.Random(1)
    for _ in range(40):
        angles = [draw.uniform(-20, 20) for _ in range(3)] if platform is HEXAPOD else []
        pose = Pose(draw.uniform(-30, 30), draw.uniform(-30, 30), draw.uniform(55, 140), *angles)
        assert astuple(platform.forward(platform.inverse(pose))) == pytest.approx(astuple(pose), abs=1e-6)


def test_angles_turn_by_the_right_hand_rule():
    v, w, _ = HEXAPOD.corners_mm(Pose(0, 0, 70, roll_deg=10))
    assert (v[2], w[2]) == pytest.approx((70, 70 + 45 * math.sin(math.radians(10))))
    assert HEXAPOD.corners_mm(Pose(0, 0, 70, pitch_deg=10))[0, 2] < 70
    assert HEXAPOD.corners_mm(Pose(0, 0, 70, yaw_deg=10))[0, 1] > 0


@pytest.mark.parametrize(("platform", "legs"), [(HEXAPOD, 6), (TRIPOD, 3)])
def test_every_subset_of_hot_legs_has_its_pose(platform, legs):
    reaches = platform.heated_poses()
    assert len({reach.heated for reach in reaches}) == 2**legs
    for reach in reaches:
        lengths = [103.5 if leg in reach.heated else 90 for leg in range(1, legs + 1)]
        assert platform.inverse(reach.pose) == pytest.approx(lengths)
        assert platform.within_stroke(lengths)
    assert astuple(reaches[0].pose) == pytest.approx((0, 0, 90 * math.sqrt(2 / 3), 0, 0, 0))
    assert astuple(reaches[-1].pose) == pytest.approx((0, 0, math.sqrt(103.5**2 - 90**2 / 3), 0, 0, 0))


def test_a_single_long_stroke_moves_and_tilts_it_as_far_as_the_90_mm_model():
    platform = Platform(stroke_pct=50)
    assert not platform.repeatable
    assert 40 < platform.heated(range(1, 7)).z_mm - platform.heated([]).z_mm < 60
    assert 20 < platform.heated([1, 2]).tilt_deg < 60


def test_a_half_millimetre_rod_takes_the_published_current():
    heating = HEXAPOD.heating()
    assert 2 < heating.heating_current_a < 3
    assert heating.heating_voltage_v == pytest.approx(1.94, rel=0.01)  # the paper gives 2 to 2.5 V
    assert heating.holding_current_a < HEXAPOD.heating(10).heating_current_a < heating.heating_current_a


def test_a_second_of_heating_takes_about_the_data_sheet_current():
    assert Platform(rod_mm=0.51).heating(1).heating_current_a == pytest.approx(4.0, rel=0.3)


@pytest.mark.parametrize(
    ("attempt", "limit"),
    [
        (lambda: Platform(stroke_pct=80), "1 to 70 %"),
        (lambda: HEXAPOD.forward([90] * 5), "6 legs, not 5"),
        (lambda: HEXAPOD.forward([90, 190, 90, 90, 90, 90]), "Legs 1 and 2 cannot meet"),
        (lambda: HEXAPOD.forward([90, 90, 90, 90, 90, math.nan]), "leg 6"),
        (lambda: HEXAPOD.forward([50] * 6), "fold flat"),
        (lambda: TRIPOD.forward([50] * 3), "fold flat"),
        (lambda: HEXAPOD.inverse(Pose(0, 0, 10, roll_deg=30)), r"over 22\.5 mm"),
        (lambda: TRIPOD.inverse(Pose(0, 0, 70, yaw_deg=5)), "no yaw"),
        (lambda: TRIPOD.heated([4]), "1 to 3"),
    ],
)
def test_an_impossible_platform_is_refused_with_its_limit(attempt, limit):
    with pytest.raises(DesignError, match=limit):
        attempt()
