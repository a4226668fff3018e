"""Each optimum is checked with formulas written out here, and with `check` on its configuration."""

import math
import tomllib
from functools import cache
from itertools import pairwise

import pytest

from smaclamp.check import check
from smaclamp.config.reader import from_document
from smaclamp.design import DesignError, Duty, Limits, optimize_clamp, pick, size_clamp, to_toml

optimize = cache(optimize_clamp)
WORKING, PUBLISHED = Duty(5000, 2, air=True), Duty(5000, 2, "handbook")


def assert_strong_enough(design):
    spring, force = design.spring, design.spring.open_force_n
    if spring.type == "helical":
        wire, mean = spring.wire_mm, spring.mean_diameter_mm
        wahl = (4 * mean / wire - 1) / (4 * mean / wire - 4) + 0.615 * wire / mean
        assert 8 * wahl * force * mean / (math.pi * wire**3) <= (960 if wire <= 12 else 800) + 1e-6
    elif spring.type == "bellows":
        assert spring.pressure_mpa * math.pi * spring.mean_diameter_mm**2 / 4 == pytest.approx(force)
        assert spring.pressure_mpa <= 25
        assert spring.mean_diameter_mm >= 15
    else:
        ratio, t, h = spring.outer_diameter_mm / spring.inner_diameter_mm, spring.thickness_mm, spring.cone_mm
        k = 6 / (math.pi * math.log(ratio))
        y, c1, c2 = k * (1 - 1 / ratio) ** 2, k * ((ratio - 1) / math.log(ratio) - 1), k * (ratio - 1) / 2
        scale = 4 * 206e3 / (0.91 * y * (spring.outer_diameter_mm - 2 * spring.flat_mm) ** 2)
        steps = (h * n / 10_000 for n in range(8001))
        s = next(s for s in steps if scale * s * ((h - s) * (h - s / 2) * t + t**3) >= force)
        limits = (3300, 2200, 1750) if design.duty.published else (2600, 1400, 1400)
        assert scale * s * (c2 * t + c1 * (h - s / 2)) <= limits[0]
        assert scale * s * (c2 * t - c1 * (h - s / 2)) <= limits[1]
        assert scale * s / ratio * (c2 * t + (2 * c2 - c1) * (h - s / 2)) <= limits[2]


@pytest.mark.parametrize(
    ("force", "helical", "bellows"),
    [(2000, 72_800, 44_200), (5000, 181_900, 59_900), (10000, 522_000, 96_800)],
)
def test_it_finds_the_published_optima_or_smaller(force, helical, bellows):
    optima = optimize(Duty(force, 2, "handbook"))
    for spring, volume in (("helical", helical), ("bellows", bellows)):
        assert 0.99 * volume < round(pick(optima, spring).envelope.volume_mm3, -2) <= volume
    for optimum in optima:
        assert_strong_enough(optimum.design)


@pytest.mark.parametrize("duty", [pytest.param(WORKING, marks=pytest.mark.slow), PUBLISHED])
def test_no_optimum_is_larger_than_the_plain_design(duty):
    for optimum in optimize(duty):
        assert optimum.design.envelope.volume_mm3 <= size_clamp(optimum.spring, duty).envelope.volume_mm3


@pytest.mark.parametrize(
    ("duty", "limits"),
    [
        (PUBLISHED, Limits(max_diameter_mm=47, max_clamp_s=20, max_current_a=30)),
        (PUBLISHED, Limits(max_length_mm=70)),
        (WORKING, Limits(max_clamp_s=6)),
        pytest.param(WORKING, Limits(max_current_a=500), marks=pytest.mark.slow),
        pytest.param(WORKING, Limits(max_diameter_mm=80, max_length_mm=135), marks=pytest.mark.slow),
        pytest.param(WORKING, Limits(min_life_cycles=1e6), marks=pytest.mark.slow),
    ],
)
def test_each_result_meets_every_limit(duty, limits):
    designs = [optimum.design for optimum in optimize(duty, limits) if optimum.design]
    assert designs
    for design in designs:
        if design.spring.type == "helical":  # each of these limits rules out its free optimum
            assert design != pick(optimize(duty), "helical")
        assert_strong_enough(design)
        assert design.spring.outer_diameter_mm <= design.envelope.diameter_mm <= limits.max_diameter_mm
        assert max(design.spring.fitted_length_mm, design.element.length_mm) <= limits.max_length_mm
        if duty.published:
            element = design.element
            resistance = 800e-6 * element.length_mm * element.series**2 * 1.1 / element.section_mm2
            surface = math.pi * element.diameter_mm * element.length_mm * element.strands * 1.1e-6
            assert 36 / (1.05 * resistance) <= limits.max_current_a
            assert 0.469 * element.mass_g * 35 / (10 * surface * 67.5) <= limits.max_clamp_s
            continue
        report = check(from_document(tomllib.loads(to_toml(design))))
        assert report.warnings == ()
        assert report.clamps[0].worst_case.clamping_s <= limits.max_clamp_s
        assert report.clamps[0].worst_case.peak_current_a <= limits.max_current_a
        assert report.clamps[0].typical.life_cycles >= limits.min_life_cycles


@pytest.mark.parametrize("duty", [WORKING, PUBLISHED])
def test_a_quicker_clamp_is_never_smaller(duty):
    for optimum in optimize(duty):
        points = optimum.trade_off
        assert points[0].volume_mm3 > 1.2 * points[-1].volume_mm3
        assert all(a.clamp_s < b.clamp_s and a.volume_mm3 >= b.volume_mm3 for a, b in pairwise(points))
        assert points[-1].volume_mm3 == optimum.design.envelope.volume_mm3


def test_a_type_that_does_not_fit_says_how_near_it_came():
    optima = optimize(PUBLISHED, Limits(max_diameter_mm=35))
    assert [optimum.design is None for optimum in optima] == [True, False, False]
    assert "37.9 mm across, over the limit of 35 mm" in optima[0].refusal
    assert pick(optima).spring.type == "bellows"
    with pytest.raises(DesignError, match="No helical clamp fits"):
        pick(optima, "helical")


@pytest.mark.slow
def test_a_window_gives_way_to_a_limit_only_if_it_was_left_out():
    limits = Limits(max_clamp_s=3.5)
    design = pick(optimize_clamp(WORKING, limits), "disc")
    assert design.performance.clamp_s <= 3.5
    assert f"The open window is {design.duty.window_s:g} s" in design.notes[0]
    with pytest.raises(DesignError, match=f"disc: .* shorten the window to {design.duty.window_s:g} s"):
        optimize_clamp(Duty(5000, 2, air=True, window_s=2), limits)


def test_without_a_stop_there_is_no_bellows():
    *metal, bellows = optimize(Duty(5000, 2, air=True, stop=False))
    assert all(optimum.design for optimum in metal)
    assert "stroke stop" in bellows.refusal


@pytest.mark.parametrize(
    ("duty", "limits", "message"),
    [
        (PUBLISHED, Limits(min_life_cycles=1e5), "The longest life is 310 cycles"),
        (PUBLISHED, Limits(max_length_mm=30), "The shortest is 40.0 mm long"),
        (PUBLISHED, Limits(max_clamp_s=1), "over the limit of 1 s"),
        pytest.param(WORKING, Limits(max_current_a=20), "Allow more current", marks=pytest.mark.slow),
    ],
)
def test_limits_that_nothing_meets_are_refused(duty, limits, message):
    with pytest.raises(DesignError, match=message):
        optimize_clamp(duty, limits)
