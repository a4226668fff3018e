import math

import pytest

from smaclamp.physics.spring import Bellows, DiscStack, Helical, Spring


def disc(outer, inner, thickness, cone, flat, count=1):
    return DiscStack(outer / 1e3, inner / 1e3, thickness / 1e3, cone / 1e3, count, flat / 1e3)


@pytest.mark.parametrize(
    ("sizes", "force"),
    [((22.5, 13, 1.25, 0.5, 0.5), 2500), ((30.5, 12, 1.85, 1, 0.3), 7050), ((33.5, 12, 2.5, 1, 0.4), 14_100)],
)
def test_the_published_discs_give_their_force_at_four_fifths_of_the_cone(sizes, force):
    one = disc(*sizes)
    assert one.force(0.8 * one.cone_height) == pytest.approx(force, rel=0.01)
    assert one.disc_force(0.8 * one.cone_height) == pytest.approx(force, rel=0.01)


@pytest.mark.parametrize("cone", [0.5, 1.3, 2.5])
def test_deflection_is_the_first_that_carries_the_force(cone):
    one = disc(40, 20, 1, cone, 0)
    forces = [one.force(one.cone_height * n / 100) for n in range(101)]
    assert one.deflection(forces[40]) == pytest.approx(0.4 * one.cone_height)
    assert math.isnan(one.deflection(1.01 * max(forces)))


def test_a_stack_shares_the_lift_among_its_discs():
    stack = disc(31.5, 16.3, 1.75, 0.7, 0, count=40)
    spring = Spring(stack.curve(3000))
    assert spring.force(2e-3) == pytest.approx(stack.force(stack.deflection(3000) + 2e-3 / 40))


def test_the_published_helical_spring_loses_a_twentieth_over_its_stroke():
    coil = Helical(10.32e-3, 41.27e-3, 8.25)
    assert Spring(coil.curve(0.95 * 7142.9)).force(2e-3) == pytest.approx(7142.9, rel=1e-3)
    assert coil.shear_stress(7142.9) == pytest.approx(960e6, rel=0.01)


def test_a_bellows_reaches_its_pressure_at_the_stop():
    spring = Spring(Bellows(19.1e-3, 25e6).curve(2e-3))
    assert (spring.seated_force, spring.force(2e-3)) == pytest.approx((0.95 * 7163, 7163), rel=1e-4)
