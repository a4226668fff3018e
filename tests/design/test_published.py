"""Every table of the published method, as literals. All have a stroke of 2 mm unless they say otherwise."""

import math

import pytest

from smaclamp.design import Choices, DesignError, Disc, Duty, size_clamp
from smaclamp.design.springs import disc_count, stack_lengths


def published(spring, force, stroke=2, air=False, foil=False, voltage=None, **choices):
    return size_clamp(spring, Duty(force, stroke, "handbook", voltage, air, foil=foil), Choices(**choices))


def within_1_pct(value):
    return pytest.approx(value, rel=0.01)


def test_the_worked_example():
    design = published("helical", 5000)
    assert design.spring.open_force_n == within_1_pct(7142.9)
    assert design.element.section_mm2 == within_1_pct(8.93)
    assert design.element.cold_drag_n == within_1_pct(1785.7)
    assert design.element.length_mm == within_1_pct(40)


@pytest.mark.parametrize(
    ("index", "row"),
    [
        (3, (28.44, 9.48, 3159.72, 17.69, 169.73, 221.9)),
        (3.5, (34.63, 9.89, 2094.18, 11.73, 118.04, 170.9)),
        (4, (41.27, 10.32, 1473.86, 8.25, 87.15, 140.6)),
    ],
)
def test_helical_springs(index, row):
    s = published("helical", 5000, index=index).spring
    found = s.mean_diameter_mm, s.wire_mm, s.coil_stiffness_n_per_mm, s.coils, s.fitted_length_mm
    assert (*found, s.free_length_mm) == within_1_pct(row)


@pytest.mark.parametrize(
    ("force", "index", "row"),
    [
        (2000, 3.95, (25.662, 6.497, 13.484, 89.60, 72_800)),
        (5000, 3.95, (40.576, 10.272, 8.528, 89.60, 181_900)),
        (10000, 4, (63.916, 15.979, 6.392, 104.13, 522_000)),
    ],
)
def test_helical_optima_at_their_published_index(force, index, row):
    s = published("helical", force, index=index).spring
    assert (s.mean_diameter_mm, s.wire_mm, s.coils, s.fitted_length_mm, s.volume_mm3) == within_1_pct(row)


@pytest.mark.parametrize(
    ("disc", "row"),
    [
        (Disc(38.26, 15.304, 2.5, 0.95, 0.5), (53, 134.51, 182.85)),
        (Disc(43.80, 17.52, 2.5, 1.2, 0.5), (42, 107.02, 155.40)),
    ],
)
def test_disc_stacks(disc, row):
    spring = published("disc", 5000, disc=disc).spring
    assert (spring.discs, spring.fitted_length_mm, spring.free_length_mm) == within_1_pct(row)


def test_the_first_disc_stack_is_published_with_one_disc_to_spare():
    disc = Disc(32.52, 16.26, 2.2, 0.85, 0.5)
    assert published("disc", 5000, disc=disc).spring.discs == math.ceil(58.8)
    assert stack_lengths(disc, 60, 0.05) == within_1_pct((134.04, 183.00))


@pytest.mark.parametrize(
    ("force", "disc", "count", "length", "volume"),
    [
        (2000, Disc(22.5, 13, 1.25, 0.5, 0.5), 100, 127, 50_500),
        (5000, Disc(30.5, 12, 1.85, 1, 0.3), 50, 94.5, 69_000),
        (10000, Disc(33.5, 12, 2.5, 1, 0.4), 50, 127, 111_900),
    ],
)
def test_disc_optima_have_their_published_size_but_too_little_force(force, disc, count, length, volume):
    assert disc_count(2, disc.cone_mm, 0.05) == count
    fitted, _ = stack_lengths(disc, count, 0.05)
    assert (fitted, math.pi / 4 * disc.outer_mm**2 * fitted) == within_1_pct((length, volume))
    with pytest.raises(DesignError, match=r"at 0\.8 of its cone height"):
        published("disc", force, disc=disc)


@pytest.mark.parametrize(
    ("force", "row"),
    [(2000, (16.2, 15, 90, 44_200)), (5000, (25, 19.1, 90, 59_900)), (10000, (25, 27, 90, 96_800))],
)
@pytest.mark.parametrize("pressure_is_given", [True, False])
def test_bellows(force, row, pressure_is_given):
    s = published("bellows", force, pressure_mpa=row[0] if pressure_is_given else None).spring
    assert (s.pressure_mpa, s.mean_diameter_mm, s.fitted_length_mm, s.volume_mm3) == within_1_pct(row)


@pytest.mark.parametrize(("force", "diameter"), [(5000, 17.4), (10000, 24.6)])
def test_bellows_at_30_mpa_carry_the_open_force(force, diameter):
    assert published("bellows", force, pressure_mpa=30).spring.mean_diameter_mm == within_1_pct(diameter)


@pytest.mark.parametrize(("force", "pressure"), [(500, 0.1), (500, 4), (5000, 30), (100_000, 30)])
def test_corrugations_keep_the_standard_proportions(force, pressure):
    s = published("bellows", force, pressure_mpa=pressure).spring
    assert 3 < s.mean_diameter_mm / s.corrugation_height_mm < 100
    assert 0.1 < s.corrugation_radius_mm / s.corrugation_height_mm < 0.5
    assert 0.018 < s.wall_mm / s.corrugation_height_mm < 0.1


@pytest.mark.parametrize(
    ("force", "stroke", "branches", "row", "release"),
    [
        (5000, 2, 10, (1.07, 1478.31, 0.147, 41.87), 0.18),
        (5000, 4, 16, (0.84, 3713.74, 0.297, 33.56), 1.88),
        (10000, 2, 10, (1.51, 2086.22, 0.296, 59.68), 0.18),
        (10000, 4, 16, (1.19, 5261.13, 0.594, 47.38), 1.88),
    ],
)
def test_heating_and_cooling_of_wire(force, stroke, branches, row, release):
    d = published("bellows", force, stroke, branches=branches)
    found = d.element.diameter_mm, d.element.surface_mm2, d.bank.capacitance_f, d.performance.clamp_s
    assert found == within_1_pct(row)
    assert round(d.performance.release_s, 2) == release


@pytest.mark.parametrize(
    ("force", "stroke", "surface", "bank", "bank_error", "release", "clamp"),
    [
        (5000, 2, 2763.2, 0.143, 0.04, 0.002, 22.40),
        (5000, 4, 5526.4, 0.295, 0.01, 0.007, 22.40),
        (10000, 2, 3730.32, 0.296, 0.01, 0.002, 33.28),
        (10000, 4, 7460.64, 0.591, 0.01, 0.007, 33.28),
    ],
)
def test_heating_and_cooling_of_foil(force, stroke, surface, bank, bank_error, release, clamp):
    d = published("bellows", force, stroke, foil=True)
    assert (d.element.surface_mm2, d.performance.clamp_s) == within_1_pct((surface, clamp))
    assert d.bank.capacitance_f == pytest.approx(bank, rel=bank_error)
    assert round(d.performance.release_s, 3) == release
    assert 4000 < d.bank.peak_current_a < 17_500
    assert "ESR and leads" in " ".join(d.notes)


def test_air_voltage_and_parallel_branches_scale_as_the_formulas_say():
    plain = published("helical", 5000)
    assert published("helical", 5000, air=True).performance.clamp_s == within_1_pct(41.87 * 10 / 22.7)
    assert published("helical", 5000, voltage=24).bank.capacitance_f == within_1_pct(0.147 * (36 / 24) ** 2)
    parallel = published("helical", 5000, parallel=True)
    assert parallel.performance.release_s == pytest.approx(plain.performance.release_s / 100)
