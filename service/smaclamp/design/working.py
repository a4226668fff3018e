"""Designs for a working life: stock sizes, proved against the controller's own bounds."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from smaclamp.config.base import MM
from smaclamp.config.hardware import TolerancesConfig
from smaclamp.design.build import (
    HEAT_SHARE,
    LARGEST_BANK_F,
    LARGEST_SWITCH_A,
    STRAND_GAP_MM,
    Build,
    bank_around,
    cylinder,
    describe,
    fit_banks,
    outlooks,
)
from smaclamp.design.request import Duty
from smaclamp.design.results import Design, ElementDesign, Envelope, SpringDesign
from smaclamp.design.springs import SpringDuty, bellows
from smaclamp.physics.alloy import ALLOYS, MPA
from smaclamp.physics.cooling import Cooling
from smaclamp.physics.element import Element, Foil, Wire
from smaclamp.physics.spring import BELLOWS_FORCE_DROP

WIRES_MM = (0.51, 0.38, 0.31, 0.25, 0.2, 0.15, 0.13, 0.1)
"""Flexinol's sizes, from the thickest."""
FOILS_MM = (0.15, 0.1, 0.08, 0.05, 0.03)
FOIL_WIDTH_MM = 5.0
MOST_STRANDS = 25_000
MOST_IN_A_ROW = 5000
"""In series or in parallel: the configuration takes no more."""

STRESSES_MPA = (240.0, 220.0, 200.0, 170.0, 135.0, 110.0)
"""The highest leaves a strong spring under 250 MPa. Less stress opens at a lower temperature."""
LENGTHS = (41.0, 43.0, 46.0, 52.0, 57.0, 64.0, 72.0, 82.0, 100.0, 130.0)
"""In strokes. A longer element need not transform so far to open, so it stays open for longer."""
STRAIN, LONG_LIFE_STRAIN = 0.034, 0.03
"""More strain would shorten the element, but leave the force to the long tail of the cooling branch."""

FORCE_RESERVE = 1.01
USUAL_CURRENT_A = 800.0
PULSE_SHARES = (0.012, 0.035)
"""The pulse's time constant over the element's. A longer pulse has a lower peak, but loses more heat."""
HASTES = (1.0, 2.0, 4.0)
"""How many times quicker than that a pulse is tried, in turn, while the slower one overheats the hottest clamp."""
FIRST_GUESS_K = 300.0
"""Roughly what a full bank holds, over the element's heat capacity."""

_TOLERANCES = TolerancesConfig()


@dataclass(frozen=True)
class Recipe:
    strand: Wire | Foil
    stress_mpa: float = STRESSES_MPA[0]
    length_in_strokes: float = LENGTHS[0]
    strain: float = STRAIN
    drop: float = BELLOWS_FORCE_DROP
    least_strands: int = 1
    max_current_a: float = math.inf
    haste: float = HASTES[0]


@dataclass(frozen=True)
class Draft:
    """An element, and what it asks of the spring."""

    duty: Duty
    recipe: Recipe
    element: ElementDesign
    spring_duty: SpringDuty
    capacitance_f: float

    def build(self, spring: SpringDesign) -> Build:
        bank = bank_around(self.capacitance_f, self.duty.voltage, self.element.least_resistance_ohm)
        return Build(self.duty, spring, self.element, bank, self.duty.force_n, self.duty.stroke_mm)


def stock_strands(duty: Duty) -> list[Wire | Foil]:
    if duty.foil:
        return [Foil(FOIL_WIDTH_MM * MM, thickness * MM) for thickness in FOILS_MM]
    return [Wire(diameter * MM) for diameter in WIRES_MM]


def draft(duty: Duty, recipe: Recipe) -> Draft:
    alloy, stress = ALLOYS[duty.alloy], recipe.stress_mpa * MPA
    length = max(math.ceil(recipe.length_in_strokes * (duty.stroke_mm + _TOLERANCES.part_size_mm)), 20) * MM
    # Real wire that is held back by 0.1 % gains 75 MPa, so the stop stands where the contraction ends.
    # With no stop, the spring must have room for the element to lose its elastic stretch as well.
    travel = length * (recipe.strain - (stress / alloy.hot_modulus if duty.stop else 0.0))
    # What the weakest spring still gives on the smallest part, as a share of the drawn open force.
    undersize = _TOLERANCES.part_size_mm * MM / travel
    left = (1 - _TOLERANCES.spring_pct / 100) * (1 - recipe.drop * (1 + 2 * undersize))
    force = FORCE_RESERVE * duty.force_n
    strands = math.ceil(force / (left * stress - alloy.cold_stress) / recipe.strand.section)
    one = Element(alloy, recipe.strand, length, 1, 1, recipe.strain, alloy.max_temperature)
    element = _connect(one, max(strands, recipe.least_strands), duty.voltage, recipe)

    open_force = (force + alloy.cold_stress * element.section) / left
    if duty.stop:  # Rounding up the strands has lowered the stress, so the element pulls a little further.
        travel = length * (recipe.strain - open_force / element.section / alloy.hot_modulus)
    spring_duty = SpringDuty(open_force, math.ceil(travel / MM * 100) / 100, recipe.drop, working=True)
    return Draft(duty, recipe, describe(element, open_force), spring_duty, _first_bank(element, duty.voltage))


def _first_bank(element: Element, voltage: float) -> float:
    return 2 * element.heat_capacity * FIRST_GUESS_K / voltage**2


def _connect(one: Element, strands: int, voltage: float, recipe: Recipe) -> Element:
    """At least this many strands, in the equal paths that give a pulse of about the right length."""
    capacitance = strands * _first_bank(one, voltage)
    cooling_time = one.heat_capacity / (one.surface * Cooling().in_still_air(one.strand))
    quick, slow = (share * cooling_time / capacitance for share in PULSE_SHARES)
    least = voltage / (0.95 * recipe.max_current_a)
    wanted = max(min(max(voltage / USUAL_CURRENT_A, quick), slow) / recipe.haste, least)
    strand_ohm = one.least_resistance
    ideal = min(math.sqrt(strands * wanted / strand_ohm), strands)

    def merit(series: int) -> tuple[float, float]:
        parallel = math.ceil(strands / series)
        resistance = strand_ohm * series / parallel
        spare = series * parallel / strands - 1
        return max(least - resistance, 0.0), spare + 0.05 * abs(math.log(resistance / wanted))

    series = min(range(max(int(0.75 * ideal), 1), min(int(1.3 * ideal) + 2, strands) + 1), key=merit)
    if merit(series)[0] > 0 and series < strands:
        series = min(range(series, strands + 1), key=merit)
    return replace(one, series=series, parallel=math.ceil(strands / series))


def paces(base: Recipe) -> list[Recipe]:
    """`base` with each length of pulse, the lowest current first."""
    return [replace(base, haste=haste) for haste in HASTES]


def drafts(duty: Duty, base: Recipe) -> list[Draft]:
    """`base` at each stress and length, the least metal first."""
    grid = itertools.product(STRESSES_MPA, LENGTHS)
    scale = STRAIN / base.strain
    found = [draft(duty, replace(base, stress_mpa=s, length_in_strokes=n * scale)) for s, n in grid]
    return sorted((d for d in found if _can_be_made(d.element)), key=lambda d: d.element.mass_g)


def _can_be_made(element: ElementDesign) -> bool:
    return element.strands <= MOST_STRANDS and max(element.series, element.parallel) <= MOST_IN_A_ROW


def workable(candidates: Sequence[Draft]) -> list[Draft]:
    """Those that open for their window without overheating, whichever spring gives them their force."""
    fitted = fit_banks([_with_any_spring(candidate) for candidate in candidates])
    return [
        candidate
        for candidate, (build, share) in zip(candidates, fitted, strict=True)
        if share <= HEAT_SHARE
        and build.bank.capacitance_f < LARGEST_BANK_F
        and build.bank.peak_current_a < LARGEST_SWITCH_A
    ]


def _with_any_spring(candidate: Draft) -> Build:
    """A bellows stands in: there is one for every force, and its flat curve asks for the most heat."""
    spring = bellows(candidate.spring_duty, min(100.0, candidate.spring_duty.open_force_n / 200))
    return replace(candidate.build(spring), duty=replace(candidate.duty, stop=True))


def envelope(spring: SpringDesign, element: ElementDesign) -> Envelope:
    """The strands stand in rings around the spring."""
    width = element.diameter_mm or element.width_mm or 0.0
    depth = element.diameter_mm or element.thickness_mm or 0.0
    rings = element.strands * (width + STRAND_GAP_MM) * (depth + STRAND_GAP_MM)
    inside = spring.outer_diameter_mm + STRAND_GAP_MM
    diameter = max(math.sqrt(inside**2 + 4 / math.pi * rings), inside + 2 * depth)
    return cylinder(diameter, max(spring.fitted_length_mm, element.length_mm))


def prove(builds: Sequence[Build]) -> list[Design]:
    """The designs whose whole cycle the controller can work, with their banks fitted."""
    fitted = [build for build, _ in fit_banks([b for b in builds if _can_be_made(b.element)])]
    return [
        build.design(outlook, envelope(build.spring, build.element))
        for build, outlook in zip(fitted, outlooks(fitted), strict=True)
        if not outlook.obstacles
        and outlook.dose_v >= outlook.wanted_v
        and outlook.sure_open_s > 0
        and outlook.sure_window_s >= build.duty.window_s
    ]
