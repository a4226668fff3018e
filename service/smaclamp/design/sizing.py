"""From force and stroke to one clamp."""

import math
from dataclasses import replace

from smaclamp.config.base import MM
from smaclamp.design import concessions, published, working
from smaclamp.design.build import LARGEST_BANK_F, STRAND_GAP_MM, cylinder, describe
from smaclamp.design.refusals import DesignError, choose
from smaclamp.design.request import SHORTEST_WINDOW_S, SPRING_TYPES, Choices, Duty
from smaclamp.design.results import BankDesign, BellowsDesign, Design, Envelope, Performance, SpringDesign
from smaclamp.design.rounding import to_figures
from smaclamp.design.springs import size_spring
from smaclamp.physics.element import Element, Foil, Wire
from smaclamp.physics.spring import BELLOWS_FORCE_DROP

USUAL_BRANCHES = 10
SPARE_BRANCHES = 1.1
"""Equal electrical paths may take this many times the branches that were asked for."""
METAL_DROP = 0.1
"""Over the spring's whole travel, which is about 1.6 strokes."""
TOUCH_SAFE_V = 60.0


def size_clamp(spring: str, duty: Duty, choices: Choices | None = None) -> Design:
    """A clamp with a helical, disc or bellows spring."""
    kind, choices = choose("spring", spring, SPRING_TYPES), choices or Choices()
    choices.check(kind, duty)
    return annotate(_as_published(kind, duty, choices) if duty.published else _for_life(kind, duty, choices))


def _as_published(kind: str, duty: Duty, choices: Choices) -> Design:
    spring = size_spring(kind, published.spring_duty(duty), choices)
    if duty.foil:
        around = spring.mean_diameter_mm if isinstance(spring, BellowsDesign) else spring.outer_diameter_mm
        element = published.foil_element(duty, choices.foil_diameter_mm or math.ceil(around - 1e-9))
    else:
        element = published.wire_element(duty, choices.branches or USUAL_BRANCHES)
    if choices.parallel:
        element = replace(element, series=1, parallel=element.series)
    return published_design(duty, spring, element)


def published_design(duty: Duty, spring: SpringDesign, element: Element) -> Design:
    heating = published.heating(element, duty.voltage, duty.air)
    return Design(
        duty=duty,
        spring=spring,
        element=describe(element, spring.open_force_n),
        bank=BankDesign(heating.capacitance, duty.voltage, heating.energy, heating.peak_current),
        performance=Performance(duty.force_n, duty.stroke_mm, heating.release_time, heating.clamping_time),
        envelope=published_envelope(spring, element),
    )


def published_envelope(spring: SpringDesign, element: Element) -> Envelope:
    """The method counts only the spring. That holds here until the element's one ring outgrows it."""
    strand = element.strand
    pitch = strand.diameter / MM + STRAND_GAP_MM if isinstance(strand, Wire) else strand.width / MM
    diameter = max(spring.outer_diameter_mm, element.strands * pitch / math.pi)
    return cylinder(diameter, max(spring.fitted_length_mm, element.length / MM))


def _for_life(kind: str, duty: Duty, choices: Choices) -> Design:
    base = working.Recipe(_strand(duty, choices), least_strands=choices.branches or 1)
    drop = BELLOWS_FORCE_DROP if kind == "bellows" else METAL_DROP
    spring_refusals: list[DesignError] = []

    def attempt(tried: Duty) -> Design | None:
        for paced in working.paces(base):
            for candidate in working.workable(_candidates(tried, paced, duty.insists_on_window)):
                draft = working.draft(tried, replace(candidate.recipe, drop=drop))
                try:
                    spring = size_spring(kind, draft.spring_duty, choices)
                except DesignError as refusal:  # Another element may ask less of the spring.
                    spring_refusals.append(refusal)
                    continue
                if designs := working.prove([draft.build(spring)]):
                    return designs[0]
        return None

    if design := concessions.with_any_allowed_window(duty, attempt):
        return concessions.noted(design, duty)
    higher = concessions.with_higher_voltage(duty, attempt)
    if higher and duty.voltage_v is None:
        return concessions.noted(higher, duty)
    shorter = concessions.with_shorter_window(duty, attempt) if duty.insists_on_window else None
    if spring_refusals and not shorter:
        raise spring_refusals[0]
    raise unworkable(duty, base, shorter, higher)


def _candidates(duty: Duty, base: working.Recipe, may_add_branches: bool) -> list[working.Draft]:
    """The least metal first. A given number of branches is kept by taking thicker wire for less stress."""
    if base.least_strands == 1:
        return working.drafts(duty, base)
    thicker = [strand for strand in working.stock_strands(duty) if strand.section >= base.strand.section]
    drafts = [draft for strand in thicker for draft in working.drafts(duty, replace(base, strand=strand))]
    most = max(SPARE_BRANCHES * base.least_strands, working.draft(duty, base).element.strands)
    drafts.sort(key=lambda draft: (draft.element.strands > most, draft.element.mass_g))
    return [draft for draft in drafts if may_add_branches or draft.element.strands <= most]


def _strand(duty: Duty, choices: Choices) -> Wire | Foil:
    strands = working.stock_strands(duty)
    if choices.wire_mm is not None:
        if choices.wire_mm not in working.WIRES_MM:
            sizes = ", ".join(f"{size:g}" for size in working.WIRES_MM)
            raise DesignError(f"Wire of {choices.wire_mm:g} mm is not a stock size. Give one of: {sizes}.")
        return Wire(choices.wire_mm * MM)
    if choices.branches is None:
        return strands[0]
    recipe = working.Recipe(strands[0], drop=METAL_DROP)
    element = working.draft(duty, recipe).element
    if choices.branches < element.strands:
        raise DesignError(
            f"{choices.branches} branches of the thickest stock wire, {working.WIRES_MM[0]} mm, would pass "
            f"{recipe.stress_mpa:g} MPa. Give {element.strands} or more, or use the handbook alloy."
        )
    return [s for s in strands if s.section * choices.branches >= 0.999 * element.section_mm2 * MM**2][-1]


def unworkable(
    duty: Duty, base: working.Recipe, shorter: Design | None = None, higher: Design | None = None
) -> DesignError:
    """Why nothing could be made from this recipe. The designs are those with another window or voltage."""
    drafts = working.drafts(duty, base)
    if not drafts:
        return DesignError(
            f"The element needs more than {working.MOST_STRANDS} strands. "
            "Use thicker ones, or lower the force."
        )
    remedies = [f"shorten the window to {shorter.duty.window_s:g} s"] if shorter else []
    if higher:
        remedies.append(f"raise the voltage to {higher.duty.voltage:g} V")
    if not remedies:
        if base.max_current_a < math.inf:
            remedies.append("allow more current")
        elif base.strand != working.stock_strands(duty)[0]:
            remedies.append("use thicker strands")
        else:
            remedies.append("share the force among several clamps, or ask less stroke")
    remedy = ", or ".join(remedies)
    if (capacitance := drafts[0].capacitance_f) > 0.7 * LARGEST_BANK_F:
        cause = (
            f"At {duty.voltage:g} V the bank would be about {capacitance:.0f} F, and {LARGEST_BANK_F:g} F is "
            "the limit with every reserve."
        )
    else:
        window = duty.window_s if duty.insists_on_window else SHORTEST_WINDOW_S
        cause = (
            f"No pulse keeps the coldest such clamp open for {window:g} s without taking the hottest past "
            "its temperature limit."
        )
    return DesignError(f"{cause} {remedy[0].upper()}{remedy[1:]}.")


def annotate(design: Design) -> Design:
    """Say what the other method makes of it, and what the tables leave out."""
    duty, element, notes = design.duty, design.element, list(design.notes)
    if duty.published:
        notes.append(
            "The published method leaves out latent heat, the rise of the transformation temperatures with "
            f"stress, and elastic stretch. Real wire at this stress lasts some {element.life_cycles:,.0f} "
            "cycles, and this bank would not open it."
        )
        if design.bank.peak_current_a > 1000:
            notes.append(
                f"At a peak of {design.bank.peak_current_a:,.0f} A, "
                "real ESR and leads take most of the energy."
            )
    else:
        section = published.section(duty) / MM**2
        notes.append(
            f"The published method gives {to_figures(section, 3):g} mm² of alloy for this force, against "
            f"{to_figures(element.section_mm2, 3):g} mm² here, and a life of some hundreds of cycles."
        )
        if element.hot_stress_mpa > 200:
            notes.append("No measurement above 200 MPa or of a pulse is known: this is extrapolated.")
    if duty.voltage > TOUCH_SAFE_V:
        notes.append(f"{duty.voltage:g} V is not safe to touch. Guard the element and its leads.")
    if not duty.stop:
        notes.append("With no stop, a clamp with no part in it rests its whole spring on the cold element.")
    return replace(design, notes=tuple(notes))
