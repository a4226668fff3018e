"""How many cycles an element may be expected to last.

This interpolates makers' guidance, and is good to an order of magnitude at best: 8 % strain can be
recovered once, 6 % a hundred times and 4 % 100,000 times; wire lasts for millions of cycles at
172 MPa or less, and for hundreds to thousands when it is overstressed.
"""

import math

import numpy as np

from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.alloy import MPA
from smaclamp.physics.model import Model

WORKING_STRESS = 250 * MPA
WORKING_STRAIN = 0.04
WORKING_CYCLES = 100_000
"""A working life, which an element has up to about that stress and strain."""

# Strain, and the common logarithm of the cycles. The first point continues the slope of the next two.
_BY_STRAIN = ((0.03, 6.5), (WORKING_STRAIN, 5.0), (0.06, 2.0), (0.08, 0.0))
# Stress, and the same logarithm: power laws that join "millions", a working life and "hundreds".
_BY_STRESS = ((172 * MPA, 6.3), (WORKING_STRESS, 5.3), (800 * MPA, 2.5), (1500 * MPA, 0.0))


def cycles_at(stress: float, strain: float) -> float:
    """The life at a peak stress in Pa and a strain as a fraction: the shorter of the two limits."""
    strains, by_strain = np.array(_BY_STRAIN).T
    stresses, by_stress = np.array(_BY_STRESS).T
    exponent = min(
        np.interp(strain, strains, by_strain),
        np.interp(math.log(max(stress, 1.0)), np.log(stresses), by_stress),
    )
    return float(10**exponent)


def peak_stress(actuator: Actuator) -> float:
    """The stress in Pa with the element fully hot, which includes its pull against a stroke stop."""
    return float(Model([actuator], [[Variation()]]).stress(0.0)[0, 0])


def expected_cycles(actuator: Actuator) -> float:
    """The life of an actuator whose every release heats the element through."""
    return cycles_at(peak_stress(actuator), actuator.element.seated_strain)
