import math
from dataclasses import replace

import pytest

from smaclamp.physics.actuator import Actuator
from smaclamp.physics.alloy import FLEXINOL, MPA
from smaclamp.physics.cooling import Cooling
from smaclamp.physics.element import Element, Wire
from smaclamp.physics.life import cycles_at, expected_cycles, peak_stress
from smaclamp.physics.mechanisms import Mechanism
from smaclamp.physics.spring import Spring


@pytest.mark.parametrize(("strain", "cycles"), [(0.08, 1), (0.06, 100), (0.04, 100_000)])
def test_life_follows_the_guidance_on_strain(strain, cycles):
    assert cycles_at(100 * MPA, strain) == pytest.approx(cycles)


def test_life_follows_the_guidance_on_stress():
    assert 1e6 < cycles_at(172 * MPA, 0.03) < 1e7
    assert cycles_at(250 * MPA, 0.04) == pytest.approx(100_000)
    assert 100 < cycles_at(800 * MPA, 0.03) < cycles_at(600 * MPA, 0.03) < 10_000


def test_pulling_against_a_stroke_stop_shortens_life():
    element = Element(FLEXINOL, Wire(0.5e-3), 0.1, 1, 1, seated_strain=0.03, max_temperature=220)
    weight = Spring((150 * MPA * element.section, 0, 0, 0), stop=math.inf)
    free = Actuator(element, weight, Mechanism(), Cooling(), bank=None)
    stopped = replace(free, spring=replace(weight, stop=2.4e-3))
    assert peak_stress(free) == pytest.approx(150 * MPA)
    assert peak_stress(stopped) == pytest.approx(75e9 * (0.03 - 0.024), rel=1e-3)
    assert expected_cycles(stopped) < expected_cycles(free) / 100
