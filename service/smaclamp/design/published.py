"""The element, bank and times of the published method (Arslan and Korotkikh, 2023–24)."""

import math
from dataclasses import dataclass, replace

from smaclamp.config.base import MM
from smaclamp.design.refusals import DesignError
from smaclamp.design.request import Duty
from smaclamp.design.springs import SpringDuty
from smaclamp.physics.alloy import HANDBOOK, MPA
from smaclamp.physics.element import Element, Foil, Wire

HOT_STRESS = 800 * MPA
FORCE_DROP = 0.05
LEADS = 1.05
STILL_AIR, AIR_STREAM = 10.0, 22.7
"""Heat transfer coefficients, in W/m²K."""
AMBIENT, RELEASED = 20.0, 100.0
COOLING_FROM, COOLING_TO = 105.0, 70.0


@dataclass(frozen=True)
class Heating:
    """In SI units."""

    energy: float
    capacitance: float
    resistance: float
    peak_current: float
    release_time: float
    clamping_time: float


def heating(element: Element, voltage: float, air: bool = False) -> Heating:
    """The method's figures for an element of this shape. They assume the handbook alloy in any case."""
    element = replace(element, alloy=HANDBOOK)
    energy = element.heat_capacity * (RELEASED - AMBIENT)
    capacitance, resistance = 2 * energy / voltage**2, element.resistance(1.0)
    coefficient = AIR_STREAM if air else STILL_AIR
    mean_loss = coefficient * element.surface * ((COOLING_FROM + COOLING_TO) / 2 - AMBIENT)
    return Heating(
        energy=energy,
        capacitance=capacitance,
        resistance=resistance,
        peak_current=voltage / (LEADS * resistance),
        release_time=3 * LEADS * resistance * capacitance,
        clamping_time=element.heat_capacity * (COOLING_FROM - COOLING_TO) / mean_loss,
    )


def spring_duty(duty: Duty) -> SpringDuty:
    """The 1.2 covers the cold element's drag and the force that the spring loses over the stroke."""
    open_force = duty.force_n / (1 - 1.2 * HANDBOOK.cold_stress / HOT_STRESS)
    return SpringDuty(open_force, duty.stroke_mm, FORCE_DROP, working=False)


def section(duty: Duty) -> float:
    return spring_duty(duty).open_force_n / HOT_STRESS


def wire_element(duty: Duty, branches: int) -> Element:
    """All the branches are in series."""
    diameter = math.sqrt(4 * section(duty) / (math.pi * branches))
    if not 0.02 * MM <= diameter <= 5 * MM:
        raise DesignError(
            f"{branches} branches need wire of {diameter / MM:.3g} mm, and the range is 0.02 to 5 mm. "
            f"Use {'more' if diameter > MM else 'fewer'} branches."
        )
    return _element(duty, Wire(diameter), branches)


def foil_element(duty: Duty, diameter_mm: float) -> Element:
    """One sleeve, which sheds heat only from its outside."""
    width = math.pi * diameter_mm * MM
    thickness = section(duty) / width
    if not 0.005 * MM <= thickness <= 2 * MM:
        raise DesignError(
            f"A sleeve of {diameter_mm:g} mm needs foil of {thickness / MM:.3g} mm, and the range is "
            f"0.005 to 2 mm. Use a {'wider' if thickness > MM else 'narrower'} sleeve, or wire."
        )
    return _element(duty, Foil(width, thickness, cooled_sides=1), 1)


def _element(duty: Duty, strand: Wire | Foil, series: int) -> Element:
    strain = HANDBOOK.seated_strain
    if duty.stroke_mm / strain < 5:
        raise DesignError(
            f"The element would be {duty.stroke_mm / strain:g} mm long, and 5 mm is the least. "
            f"Give a stroke of {5 * strain:g} mm or more."
        )
    length = duty.stroke_mm * MM / strain
    return Element(HANDBOOK, strand, length, series, 1, strain, HANDBOOK.max_temperature)
