"""Springs for a given force and travel, within the strength limits."""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass

from smaclamp.config.base import MM
from smaclamp.design.refusals import DesignError
from smaclamp.design.request import DISC_RATIOS, SPRING_INDEXES, Choices, Disc
from smaclamp.design.results import BellowsDesign, DiscDesign, HelicalDesign, SpringDesign
from smaclamp.physics.alloy import MPA
from smaclamp.physics.spring import Bellows, DiscStack, Helical

# fmt: off
SPRING_WIRES_MM = (
    0.5, 0.63, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 2.8, 3, 3.2, 3.6, 4, 4.5, 5, 5.6, 6, 6.3,
    7, 7.5, 8, 8.5, 9, 9.5, 10, 11, 12, 14, 15, 16, 17, 18, 19, 20, 22, 25, 28, 32, 36, 40, 45,
    50, 56, 63, 70,
)
DISC_SHEETS_MM = (
    0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.5, 1.6, 1.75, 2, 2.2, 2.5,
    2.8, 3, 3.25, 3.5, 4, 4.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 25,
)
# fmt: on
SHEAR_LIMITS = ((12.0, 960.0), (70.0, 800.0))
"""The thickest wire in mm, and the shear stress in MPa that it may carry."""
LEAST_COILS = 2.0

DISC_WORKING_SHARE = 0.8
"""A disc works to this share of its cone height."""
DISC_EDGES = ("compression at the upper inner edge", "tension at the lower inner edge",
              "tension at the lower outer edge")  # fmt: skip
PUBLISHED_DISC_LIMITS_MPA = (3300.0, 2200.0, 1750.0)
"""The method states none. These are the highest stresses in its three worked examples, rounded up."""
WORKING_DISC_LIMITS_MPA = (2600.0, 1400.0, 1400.0)
MOST_DISCS = 2000

CORRUGATION_MM = 5.0
BELLOWS_DIAMETERS_MM = (3 * CORRUGATION_MM, 100 * CORRUGATION_MM)
BELLOWS_PRESSURE_MPA = 25.0
BELLOWS_LENGTH_PER_TRAVEL = 45.0

_Outline = tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class SpringDuty:
    open_force_n: float
    travel_mm: float
    drop: float
    """The share of the open force that is lost over the travel."""
    working: bool
    """For a working life: stock wire, room between the coils, and lower stresses in discs."""

    @property
    def seated_force_n(self) -> float:
        return self.open_force_n * (1 - self.drop)

    @property
    def disc_limits_mpa(self) -> tuple[float, float, float]:
        return WORKING_DISC_LIMITS_MPA if self.working else PUBLISHED_DISC_LIMITS_MPA

    def outline(self, diameter_mm: float, length_mm: float) -> _Outline:
        """The fields that every spring's design starts with."""
        volume = math.pi / 4 * diameter_mm**2 * length_mm
        return self.open_force_n, self.seated_force_n, self.travel_mm, diameter_mm, length_mm, volume


def size_spring(kind: str, duty: SpringDuty, choices: Choices) -> SpringDesign:
    if kind == "helical":
        return helical(duty, choices.index or 4.0)
    if kind == "disc":
        return disc_stack(duty, choices.disc or fitting_disc(duty, choices.index or 2.0, 0.5))
    return bellows(duty, choices.pressure_mpa)


def spring_options(kind: str, duty: SpringDuty) -> list[SpringDesign]:
    """Every spring of one type that the optimiser weighs, within the strength limits."""
    found: list[SpringDesign] = []
    if kind == "helical":
        # Stock wire comes in steps of 5 % and more, so a finer search for it would gain nothing.
        for index in (*_steps(SPRING_INDEXES[0], 6, 0.05 if duty.working else 0.01), *_steps(6.5, 12, 0.5)):
            with suppress(DesignError):
                found.append(helical(duty, index))
    elif kind == "disc":
        for ratio in (*_steps(DISC_RATIOS[0], 2.5, 0.1), 3.0, DISC_RATIOS[1]):
            for steepness in (0.3, 0.4, 0.5, 0.65, 0.8):
                with suppress(DesignError):
                    found.append(disc_stack(duty, fitting_disc(duty, ratio, steepness)))
    else:
        with suppress(DesignError):
            found.append(bellows(duty, None))
    return found


def _steps(first: float, last: float, step: float) -> list[float]:
    return [round(first + n * step, 6) for n in range(round((last - first) / step) + 1)]


def helical(duty: SpringDuty, index: float) -> HelicalDesign:
    force = duty.open_force_n
    stress_in_1_mm = Helical(MM, index * MM, 1).shear_stress(force) / MPA
    for thickest, limit in SHEAR_LIMITS:
        if (wire := math.sqrt(stress_in_1_mm / limit)) <= thickest:
            break
    else:
        raise DesignError(
            f"The spring needs wire of {wire:.0f} mm, and the thickest is {thickest:g} mm. "
            "Lower the index or the force, or use discs."
        )
    wire = max(wire, SPRING_WIRES_MM[0], 2 / index)
    if duty.working:
        wire = SPRING_WIRES_MM[bisect_left(SPRING_WIRES_MM, wire)]
    coil = Helical(wire * MM, index * wire * MM, 1)
    stiffness = coil.coil_stiffness * MM
    gap = force / stiffness
    coils = max(duty.travel_mm / (duty.drop * gap), LEAST_COILS)
    if duty.working:
        coils = math.ceil(4 * coils) / 4
    if coils > 500:
        raise DesignError(f"The spring needs {coils:.0f} coils, and 500 is the limit. Raise the index.")
    # The published spring is solid when open, and its fitted length leaves out the end coils.
    pitch, ends = (1.1 * wire, 1.5 * wire) if duty.working else (wire, 0.0)
    return HelicalDesign(
        "helical",
        *duty.outline((index + 1) * wire, coils * (pitch + duty.drop * gap) + ends),
        free_length_mm=coils * (pitch + gap) + 1.5 * wire,
        index=index,
        mean_diameter_mm=index * wire,
        wire_mm=wire,
        coils=coils,
        coil_stiffness_n_per_mm=stiffness,
        shear_stress_mpa=coil.shear_stress(force) / MPA,
    )


def _one(disc: Disc) -> DiscStack:
    sizes = (disc.outer_mm, disc.inner_mm, disc.thickness_mm, disc.cone_mm)
    outer, inner, thickness, cone = (size * MM for size in sizes)
    return DiscStack(outer, inner, thickness, cone, 1, disc.flat_mm * MM)


def fitting_disc(duty: SpringDuty, ratio: float, steepness: float) -> Disc:
    """The smallest disc of stock sheet with this ratio of diameters and this cone height over thickness.

    Among similar discs the force goes as t⁴/D² and the stress as t²/D². So force over stress fixes
    the least thickness, and the force then fixes the diameter.
    """
    model = DiscStack(20 * MM, 20 * MM / ratio, MM, steepness * MM, 1)
    working = DISC_WORKING_SHARE * model.cone_height
    scale = duty.open_force_n / model.force(working)
    stresses = zip(model.edge_stresses(working), duty.disc_limits_mpa, strict=True)
    least = math.sqrt(scale * max(stress / MPA / limit for stress, limit in stresses))
    # The 2 % leaves room for the rounding below, and 8 mm is the smallest disc that is made.
    least = max(1.02 * least, math.sqrt(8 / 20 * math.sqrt(scale)))
    if least > DISC_SHEETS_MM[-1]:
        raise DesignError(
            f"The discs need sheet of {least:.0f} mm, and the thickest is {DISC_SHEETS_MM[-1]} mm. "
            "Lower the force."
        )
    thickness = DISC_SHEETS_MM[bisect_left(DISC_SHEETS_MM, least)]
    loaded = 20 * thickness**2 / math.sqrt(scale)
    flat = min(round(loaded / 150, 1), 3.0)
    outer = math.floor(10 * (loaded + 2 * flat)) / 10
    # Each size is rounded the way that adds force.
    inner, cone = math.ceil(20 * outer / ratio) / 20, math.ceil(200 * steepness * thickness - 1e-9) / 200
    return Disc(outer, inner, thickness, cone, flat)


def disc_count(travel_mm: float, cone_mm: float, drop: float) -> int:
    """A disc softens as it flattens, so giving up a share of its deflection costs less of its force."""
    return math.ceil(travel_mm / (drop * DISC_WORKING_SHARE * cone_mm) - 1e-9)


def stack_lengths(disc: Disc, count: int, drop: float) -> tuple[float, float]:
    """Fitted and free length as published: the discs nest flat, but for the travel of each."""
    travel = drop * DISC_WORKING_SHARE * disc.cone_mm
    return count * (disc.thickness_mm + travel), count * (disc.thickness_mm + disc.cone_mm)


def disc_stack(duty: SpringDuty, disc: Disc) -> DiscDesign:
    one, force = _one(disc), duty.open_force_n
    if (most := one.force(DISC_WORKING_SHARE * one.cone_height)) < force:
        raise DesignError(
            f"The disc gives {most:.0f} N at {DISC_WORKING_SHARE} of its cone height, "
            f"but the clamp needs {force:.0f} N. Use a thicker or a smaller disc."
        )
    deflection = one.deflection(force)
    stresses = [stress / MPA for stress in one.edge_stresses(deflection)]
    for edge, stress, limit in zip(DISC_EDGES, stresses, duty.disc_limits_mpa, strict=True):
        if stress > limit:
            raise DesignError(
                f"The disc's {edge} is {stress:.0f} MPa, and the limit is {limit:.0f} MPa. "
                "Use a thicker disc."
            )
    # A disc that is stronger than it need be works to less than its share, and so gives less travel.
    used_cone = deflection / MM / DISC_WORKING_SHARE if duty.working else disc.cone_mm
    count = disc_count(duty.travel_mm, used_cone, duty.drop)
    if count > MOST_DISCS:
        raise DesignError(
            f"The stack needs {count} discs, and {MOST_DISCS} is the limit. Shorten the stroke."
        )
    fitted, free = stack_lengths(disc, count, duty.drop)
    if duty.working:
        fitted = free - count * one.deflection(duty.seated_force_n) / MM
    return DiscDesign(
        "disc",
        *duty.outline(disc.outer_mm, fitted),
        free_length_mm=free,
        inner_diameter_mm=disc.inner_mm,
        thickness_mm=disc.thickness_mm,
        cone_mm=disc.cone_mm,
        flat_mm=disc.flat_mm,
        discs=count,
        inner_compression_mpa=stresses[0],
        inner_tension_mpa=stresses[1],
        outer_tension_mpa=stresses[2],
    )


def bellows(duty: SpringDuty, pressure_mpa: float | None) -> BellowsDesign:
    def pressure_for(diameter_mm: float) -> float:
        return duty.open_force_n / Bellows(diameter_mm * MM, MPA).open_force

    narrowest, widest = BELLOWS_DIAMETERS_MM
    pressure = pressure_mpa or min(BELLOWS_PRESSURE_MPA, pressure_for(narrowest))
    diameter = math.sqrt(pressure_for(1.0) / pressure)
    # A published pressure is rounded to three figures, which may leave the bellows a hair too narrow.
    if not 0.995 * narrowest <= diameter <= widest:
        raise DesignError(
            f"At {pressure:g} MPa the bellows is {diameter:.1f} mm across, but it must span 3 to 100 "
            f"corrugation heights ({narrowest:g} to {widest:g} mm). "
            f"Give a pressure of {pressure_for(widest):.3g} to {min(pressure_for(narrowest), 30):.3g} MPa."
        )
    return BellowsDesign(
        "bellows",
        *duty.outline(diameter + 2 * CORRUGATION_MM, BELLOWS_LENGTH_PER_TRAVEL * duty.travel_mm),
        pressure_mpa=pressure,
        mean_diameter_mm=diameter,
        corrugation_height_mm=CORRUGATION_MM,
        corrugation_radius_mm=0.25 * CORRUGATION_MM,
        # The wall goes from the thinnest that the standard allows to the thickest as the pressure rises.
        wall_mm=round(CORRUGATION_MM * max(0.02, 0.098 * math.sqrt(pressure / 30)), 2),
    )
