import math
from dataclasses import fields, replace

import numpy as np
import pytest

from smaclamp.config.mechanisms import RPM, ColletConfig
from smaclamp.design import CylinderDrive, DesignError, SpringDrive, TaperChuck, rate_chuck
from smaclamp.domain.states import State
from smaclamp.physics.mechanisms import top_speed
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like

CHUCK = TaperChuck(taper_deg=2.5, cone_diameter_mm=40, cone_length_mm=50, chamber_length_mm=10, torque_nm=30)
CYLINDER = CylinderDrive(pressure_mpa=5, piston_mm=60, rod_mm=30, drain_mpa=0.2, seal_friction_n=150)


def test_a_cylinder_drive_worked_by_hand():
    rating = rate_chuck(CHUCK, CYLINDER)
    plain, chambered = rating.without_chamber, rating.with_chamber
    # Mean diameter 40 − 50 tan 2.5° = 37.817 mm, slant 1/cos 2.5°; α + φ = 8.2106°.
    assert (rating.land_area_mm2, rating.chamber_area_mm2) == pytest.approx((4756.7, 1189.2), rel=1e-4)
    assert plain.axial_force_n == pytest.approx(math.pi / 4 * (2700 * 5 - 3600 * 0.2) - 150)
    assert plain.radial_force_n == pytest.approx(9887.4 * 6.9304, rel=1e-4)
    assert plain.contact_pressure_mpa == pytest.approx(68_524 / 4756.7, rel=1e-4)
    assert plain.holding_torque_nm == pytest.approx(0.15 * 68_524 * 0.01, rel=1e-4)
    assert plain.rubbing_force_n == pytest.approx(0.1 * 68_524 * 0.99905, rel=1e-4)
    assert plain.pressure_to_free_mpa == pytest.approx((6845.9 + 150 + 424.1) / 2827.4, rel=1e-4)
    assert chambered.radial_force_n == pytest.approx(68_524 + 5 * 1189.2, rel=1e-4)
    assert chambered.rubbing_force_n == pytest.approx(0.75 * plain.rubbing_force_n)
    assert chambered.pressure_to_free_mpa < plain.pressure_to_free_mpa
    assert chambered.pressure_to_clamp_mpa < plain.pressure_to_clamp_mpa


@pytest.mark.parametrize("case", ["without_chamber", "with_chamber"])
def test_the_pressure_to_clamp_just_holds_the_cut_at_the_working_speed(case):
    least = getattr(rate_chuck(CHUCK, CYLINDER, speed_rpm=9000), case)
    there = getattr(rate_chuck(CHUCK, replace(CYLINDER, pressure_mpa=least.pressure_to_clamp_mpa)), case)
    assert there.top_speed_rpm == pytest.approx(9000)
    assert there.axial_force_n == pytest.approx(least.axial_force_to_clamp_n)


def test_torque_falls_with_the_square_of_the_speed_to_what_is_required():
    figures = rate_chuck(TaperChuck(), SpringDrive(2000)).without_chamber
    curve = {point.speed_rpm: point.torque_nm for point in figures.torque_curve}
    assert curve[0] - curve[10_000] == pytest.approx(0.15 * 0.2 * (10_000 * math.pi / 30) ** 2 * 0.015 * 0.01)
    assert curve[20_000] == 0
    assert np.interp(figures.top_speed_rpm, list(curve), list(curve.values())) == pytest.approx(10, rel=0.002)
    assert figures.pressure_to_free_mpa is None


@pytest.mark.parametrize("force", [500, 1500, 2500, 9000])
def test_the_service_has_the_same_top_speed_at_any_force(force):
    collet = ColletConfig().mechanism()
    columns = np.array(
        [force * collet.force_ratio, collet.working_grip, collet.unbalance, collet.rated_speed]
    )
    expected = rate_chuck(TaperChuck(), SpringDrive(force)).without_chamber.top_speed_rpm
    assert top_speed(*columns) / RPM == pytest.approx(expected)
    assert (expected == 0, expected == pytest.approx(20_000)) == (force == 500, force == 9000)


def test_a_running_collet_publishes_this_speed_and_raises_an_alarm_beyond_it():
    bench = Bench(cell_of(clamp_like("collet")))
    bench.wait_for("collet", State.CLAMPED)
    taper = TaperChuck(**bench.config.clamps[0].collet.model_dump())
    axial = bench.plant.force[0] / rate_chuck(taper, SpringDrive(1)).grip_ratio
    true_limit = rate_chuck(taper, SpringDrive(axial)).without_chamber.top_speed_rpm
    shown = bench.shown("collet")["max_spindle_speed_rpm"]
    assert 0.85 * true_limit < shown <= true_limit < taper.rated_speed_rpm
    for share, alarmed in ((0.95, False), (1.05, True)):
        bench.plant.spindle_rpm[:] = share * shown
        bench.run(0.2)
        texts = bench.shown("collet")["fault_text"] + bench.shown("collet")["warning_text"]
        assert ("faster than the grip allows" in texts) == alarmed


def test_the_defaults_are_those_of_the_configuration():
    defaults = {field.name: field.default for field in fields(TaperChuck)}
    assert ColletConfig().model_dump().items() <= defaults.items()


def test_only_a_slow_taper_must_be_broken_free():
    slow, steep = (rate_chuck(TaperChuck(taper_deg=angle), SpringDrive(2000)) for angle in (3, 8))
    assert (slow.self_locking, steep.self_locking) == (True, False)
    grip = slow.without_chamber.radial_force_n
    expected = grip * math.tan(math.atan(0.1) - math.radians(3))
    assert slow.without_chamber.breakaway_force_n == pytest.approx(expected, rel=0.01)
    assert steep.without_chamber.breakaway_force_n == 0


@pytest.mark.parametrize(
    ("attempt", "limit"),
    [
        (lambda: TaperChuck(taper_deg=0), "1 to 30°"),
        (lambda: TaperChuck(chamber_length_mm=40), "0 to 36 mm"),
        (lambda: TaperChuck(cone_diameter_mm=22), "inside the shank"),
        (lambda: CylinderDrive(5, 60, 60), "0 to 58.8 mm"),
        (lambda: rate_chuck(CHUCK, replace(CYLINDER, pressure_mpa=0.3)), r"above 0\.337 MPa"),
        (lambda: rate_chuck(CHUCK, CYLINDER, 30_000), "0 to 20000 1/min"),
    ],
)
def test_an_impossible_chuck_is_refused_with_its_limit(attempt, limit):
    with pytest.raises(DesignError, match=limit):
        attempt()
