from dataclasses import replace

import pytest
from pydantic import ValidationError

from smaclamp.config.mechanisms import ViseConfig
from smaclamp.design import DesignError, ForceLine, Slider, rate_guide, sweep_guide

JAW = Slider(5000, ForceLine(y_mm=25))
QUILL = Slider(3000, ForceLine(y_mm=20, z_mm=120, angle_y_deg=8), length_mm=150)


def test_a_tight_jaw_worked_by_hand():
    rating = rate_guide(replace(JAW, clearance_mm=0))
    # The pressure is a parabola in z: M = q L²/8 at its ends, and δ = c √(p/2).
    pressure = 8 * 5000 * 25 / 100**2 / 60
    assert rating.transmission == pytest.approx(0.9375)
    assert rating.peak_pressure_mpa == pytest.approx(pressure)
    assert rating.lift_um == rating.deviation_um == pytest.approx(2 * (pressure / 2) ** 0.5)


def test_the_index_is_the_mean_over_the_load_range():
    ratings = [rate_guide(replace(QUILL, load_n=load)) for load in (1000, 1500, 2000, 2500, 3000)]
    terms = [r.deviation_um**2 * r.transmission**-3 * r.peak_pressure_mpa**0.5 for r in ratings]
    ranked = rate_guide(replace(QUILL, least_load_n=1000, exponents=(2, -3, 0.5)))
    assert ranked.ranking_index == pytest.approx(sum(terms) / 5)


@pytest.mark.parametrize("axis", ["x", "y"])
def test_an_axial_load_is_best_driven_along_its_own_line(axis):
    best = sweep_guide(Slider(5000, ForceLine(**{f"{axis}_mm": 17.3})), axis).best
    assert best.eccentricity_mm == pytest.approx(17.3, abs=0.011)
    assert best.rating.transmission == pytest.approx(1, abs=1e-4)


def test_the_best_eccentricity_beats_the_whole_sweep():
    sweep = sweep_guide(QUILL)
    assert sweep.points[0].eccentricity_mm < sweep.best.eccentricity_mm < sweep.points[-1].eccentricity_mm
    assert sweep.best.rating.ranking_index < min(point.rating.ranking_index for point in sweep.points)


def test_a_slider_that_locks_itself_is_reported_as_such():
    short = replace(JAW, length_mm=20, friction=0.3)
    locked = rate_guide(replace(short, drive=ForceLine(y_mm=60)))
    assert locked.self_locking
    assert locked.transmission is None
    assert {point.rating.self_locking for point in sweep_guide(short).points} == {True, False}
    assert sweep_guide(short, span_mm=(60, 90)).best is None


def test_the_vise_gets_its_force_from_the_same_model():
    vise = ViseConfig(jaw_offset_mm=12, drive_height_mm=5, drive_angle_deg=-10)
    slider = Slider(1700, ForceLine(x_mm=12, y_mm=25), ForceLine(y_mm=5, angle_y_deg=-10))
    assert vise.mechanism(1700).force_ratio == pytest.approx(rate_guide(slider).transmission)
    assert ViseConfig().mechanism().force_ratio == pytest.approx(0.9375)
    assert 0.9375 < ViseConfig().mechanism(1700).force_ratio < 1.02 * 0.9375


def test_a_vise_that_locks_itself_is_a_configuration_error():
    with pytest.raises(ValidationError, match="locks itself"):
        ViseConfig(guide_length_mm=20, drive_height_mm=80)


@pytest.mark.parametrize(
    ("attempt", "limit"),
    [
        (lambda: Slider(0), "0.1 to"),
        (lambda: Slider(100, least_load_n=200), "0.01 to 100 N"),
        (lambda: Slider(100, exponents=(1, 1, 1)), "-5 to 0"),
        (lambda: ForceLine(angle_x_deg=90), "-85 to 85°"),
        (lambda: sweep_guide(JAW, "z"), "x, y"),
        (lambda: sweep_guide(JAW, span_mm=(5, 5)), "lower end first"),
    ],
)
def test_an_impossible_slider_is_refused_with_its_limit(attempt, limit):
    with pytest.raises(DesignError, match=limit):
        attempt()
