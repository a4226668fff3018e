"""The smallest clamp of each spring type, by an exhaustive search over the sizes that can be made."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

from smaclamp.design import concessions, published, working
from smaclamp.design.build import Build
from smaclamp.design.refusals import DesignError, choose
from smaclamp.design.request import SHORTEST_WINDOW_S, SPRING_TYPES, Duty, Limits
from smaclamp.design.results import Design, Envelope, SpringDesign
from smaclamp.design.sizing import USUAL_BRANCHES, annotate, published_design, published_envelope, unworkable
from smaclamp.design.springs import SpringDuty, spring_options
from smaclamp.physics.alloy import MPA
from smaclamp.physics.element import Element
from smaclamp.physics.life import cycles_at
from smaclamp.physics.spring import BELLOWS_FORCE_DROP

METAL_DROPS = (0.05, 0.075, 0.11, 0.16)
PATHS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20, 25, 30)
SLEEVES_MM = (8, 10, 12, 16, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 100, 125, 160, 200, 250, 300)

Springs = Callable[[str, SpringDuty], Sequence[SpringDesign]]


@dataclass(frozen=True)
class TradeOff:
    clamp_s: float
    volume_mm3: float


@dataclass(frozen=True)
class Optimum:
    spring: str
    design: Design | None
    refusal: str | None
    """The limit that rules this type of spring out."""
    trade_off: tuple[TradeOff, ...]
    """The least volume for each clamping time, within the other limits."""


@dataclass(frozen=True)
class _Rule:
    limit: float
    figure: Callable[[Design], float]
    refusal: str
    sign: int = 1
    """−1 for a lower limit."""

    def excess(self, design: Design) -> float:
        return self.sign * (self.figure(design) - self.limit)


def optimize_clamp(duty: Duty, limits: Limits | None = None) -> tuple[Optimum, ...]:
    """One optimum for each type of spring. Raises DesignError if no type can meet the limits."""
    limits = limits or Limits()
    springs = cache(_springs)
    if duty.published:
        designs = _published_designs(duty, limits, springs)
        optima = tuple(_best(kind, duty, designs, limits) for kind in SPRING_TYPES)
    else:
        optima = _working_optima(duty, limits, springs)
    if not any(optimum.design for optimum in optima):
        raise DesignError("\n".join(f"{optimum.spring}: {optimum.refusal}" for optimum in optima))
    return optima


def _working_optima(duty: Duty, limits: Limits, springs: Springs) -> tuple[Optimum, ...]:
    """A type that misses a limit gets a shorter window, or is told of one if its window was asked for."""
    search = cache(partial(_working_designs, limits=limits, springs=springs))

    def any_design(tried: Duty) -> Design | None:
        return next(iter(search(tried) or ()), None)

    def best(kind: str, tried: Duty) -> Optimum:
        return _best(kind, tried, search(tried) or [], limits)

    def optimum(kind: str, powered: Duty) -> Optimum:
        found = best(kind, powered)
        if not found.design and (kind != "bellows" or duty.stop):
            longest = concessions.with_shorter_window(powered, lambda tried: best(kind, tried).design)
            if not duty.insists_on_window:
                found = best(kind, longest.duty if longest else replace(powered, window_s=SHORTEST_WINDOW_S))
            elif longest:
                remedy = f"Or shorten the window to {longest.duty.window_s:g} s."
                found = replace(found, refusal=f"{found.refusal} {remedy}")
        return replace(found, design=found.design and concessions.noted(found.design, duty))

    powered = duty
    if search(duty) is None and not concessions.with_any_allowed_window(duty, any_design):
        higher = concessions.with_higher_voltage(duty, any_design)
        if not higher or duty.voltage_v is not None:
            shorter = concessions.with_shorter_window(duty, any_design)
            raise unworkable(duty, _bases(duty, limits)[0], shorter, higher)
        powered = replace(duty, voltage_v=higher.duty.voltage)
    return tuple(optimum(kind, powered) for kind in SPRING_TYPES)


def pick(optima: Sequence[Optimum], spring: str | None = None) -> Design:
    """The design with this type of spring, or the smallest of them all."""
    if spring is not None:
        optima = [optimum for optimum in optima if optimum.spring == choose("spring", spring, SPRING_TYPES)]
        if not optima[0].design:
            raise DesignError(f"No {optima[0].spring} clamp fits. {optima[0].refusal}")
    return min((optimum.design for optimum in optima if optimum.design), key=lambda d: d.envelope.volume_mm3)


def _best(kind: str, duty: Duty, designs: list[Design], limits: Limits) -> Optimum:
    if kind == "bellows" and not duty.stop:
        return Optimum(kind, None, "A bellows always needs a stroke stop.", ())
    if not (designs := [design for design in designs if design.spring.type == kind]):
        return Optimum(kind, None, "No such spring is within its strength limits. Lower the force.", ())
    quicker = "Allow more time." if duty.air else "Allow more time, or cool with air."
    rules = (
        _Rule(limits.min_life_cycles, lambda d: d.element.life_cycles,
              "The longest life is {:,.0f} cycles, under the limit of {:,.0f}. Ask for less.", -1),
        _Rule(limits.max_current_a, lambda d: d.bank.peak_current_a,
              "The lowest peak current is {:.0f} A, over the limit of {:g} A. Allow more."),
        _Rule(limits.max_length_mm, lambda d: d.envelope.length_mm,
              "The shortest is {:.1f} mm long, over the limit of {:g} mm. Allow more, or ask less stroke."),
        _Rule(limits.max_diameter_mm, lambda d: d.envelope.diameter_mm,
              "The narrowest is {:.1f} mm across, over the limit of {:g} mm. Allow more, or ask less force."),
        _Rule(limits.max_clamp_s, lambda d: d.performance.clamp_s,
              "The quickest clamps in {:.1f} s, over the limit of {:g} s. " + quicker),
    )  # fmt: skip
    for rule in rules:
        trade_off = _trade_off(designs) if rule is rules[-1] else ()
        nearest = min(designs, key=rule.excess)
        if not (designs := [design for design in designs if rule.excess(design) <= 0]):
            return Optimum(kind, None, rule.refusal.format(rule.figure(nearest), rule.limit), trade_off)
    best = min(designs, key=lambda d: (d.envelope.volume_mm3, d.element.strands, d.performance.clamp_s))
    return Optimum(kind, annotate(best), None, trade_off)


def _trade_off(designs: list[Design]) -> tuple[TradeOff, ...]:
    points: list[TradeOff] = []
    for time, volume in sorted({(d.performance.clamp_s, d.envelope.volume_mm3) for d in designs}):
        if not points or volume <= points[-1].volume_mm3:
            points.append(TradeOff(time, volume))
    return tuple(points)


def _springs(kind: str, duty: SpringDuty) -> Sequence[SpringDesign]:
    """Those that no other beats in both diameter and length."""
    front: list[SpringDesign] = []
    for spring in sorted(spring_options(kind, duty), key=lambda s: (s.outer_diameter_mm, s.fitted_length_mm)):
        if not front or spring.fitted_length_mm < front[-1].fitted_length_mm:
            front.append(spring)
    return front


def _rank(envelope: Envelope, limits: Limits) -> tuple[float, float, float]:
    """The smallest that fits comes first. If none does, the nearest miss, so that the refusal can name it."""
    too_long = envelope.length_mm - limits.max_length_mm
    too_wide = envelope.diameter_mm - limits.max_diameter_mm
    return max(too_long, 0.0), max(too_wide, 0.0), envelope.volume_mm3


def _published_designs(duty: Duty, limits: Limits, springs: Springs) -> list[Design]:
    designs = []
    for element in _published_elements(duty, limits):
        for kind in SPRING_TYPES:
            if options := springs(kind, published.spring_duty(duty)):
                spring = min(options, key=lambda s: _rank(published_envelope(s, element), limits))
                designs.append(published_design(duty, spring, element))
    return designs


def _published_elements(duty: Duty, limits: Limits) -> list[Element]:
    """More branches cool sooner. They are added as parallel paths, or the release would slow as n²."""

    def wire(series: int, paths: int) -> Element:
        return replace(published.wire_element(duty, series * paths), series=series, parallel=paths)

    makers = [partial(published.foil_element, duty, diameter) for diameter in SLEEVES_MM]
    if not duty.foil:
        # The resistance goes as the square of the branches in series, however many paths there are.
        current = published.heating(wire(100, 1), duty.voltage).peak_current * 100**2
        series = min(max(USUAL_BRANCHES, math.ceil(math.sqrt(current / limits.max_current_a))), 500)
        makers = [partial(wire, series, paths) for paths in PATHS]
    elements = []
    for make in makers:
        with suppress(DesignError):
            elements.append(make())
    return elements or [makers[0]()]


def _bases(duty: Duty, limits: Limits) -> list[working.Recipe]:
    long_life = limits.min_life_cycles > cycles_at(working.STRESSES_MPA[-1] * MPA, working.STRAIN)
    strain = working.LONG_LIFE_STRAIN if long_life else working.STRAIN
    return [
        working.Recipe(strand, strain=strain, max_current_a=limits.max_current_a)
        for strand in working.stock_strands(duty)
    ]


def _working_designs(duty: Duty, limits: Limits, springs: Springs) -> list[Design] | None:
    """None if no element works, and an empty list if no spring is strong enough."""
    builds: list[Build] = []
    any_worked = False
    for base in _bases(duty, limits):
        tiers = (working.workable(working.drafts(duty, paced)) for paced in working.paces(base))
        workable = next((tier for tier in tiers if tier), [])
        if any_worked and not workable:
            break  # Thinner strands only lose their heat sooner.
        any_worked = bool(workable)
        drafts = [
            working.draft(duty, replace(candidate.recipe, drop=drop))
            for candidate in _promising(workable, limits)
            for drop in METAL_DROPS
        ]
        for kind in SPRING_TYPES:
            pairs = [
                (draft, spring)
                for draft in drafts
                if kind != "bellows" or (duty.stop and draft.recipe.drop == BELLOWS_FORCE_DROP)
                for spring in springs(kind, draft.spring_duty)
            ]
            if pairs:
                draft, spring = min(pairs, key=lambda pair: _working_rank(pair[0], pair[1], limits))
                builds.append(draft.build(spring))
    if not (designs := working.prove(builds)) and (builds or not any_worked):
        return None
    return designs


def _working_rank(draft: working.Draft, spring: SpringDesign, limits: Limits) -> tuple[float, ...]:
    short_life = max(limits.min_life_cycles - draft.element.life_cycles, 0.0)
    return short_life, *_rank(working.envelope(spring, draft.element), limits)


def _promising(drafts: list[working.Draft], limits: Limits) -> list[working.Draft]:
    """Those that no other beats in both stress and length: a higher stress lets every spring be smaller."""
    longest_life = max((draft.element.life_cycles for draft in drafts), default=0.0)
    lasting = [d for d in drafts if d.element.life_cycles >= min(limits.min_life_cycles, longest_life)]
    front: list[working.Draft] = []
    for draft in sorted(lasting, key=lambda d: (d.element.length_mm, -d.recipe.stress_mpa)):
        if not front or draft.recipe.stress_mpa > front[-1].recipe.stress_mpa:
            front.append(draft)
    return front
