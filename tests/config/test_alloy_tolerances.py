"""The alloy gives the tolerances on heat capacity and resistance, unless the clamp declares them."""

from dataclasses import astuple

import pytest

from tests.support.cells import cell_of, clamp_like

NARROW, WIDE, SKEWED = (0.95, 1.05), (0.90, 1.10), (0.95, 1.10)


def ranges(alloy, **declared):
    config = cell_of(clamp_like("vise", element={"alloy": "own"}, tolerances=declared), alloys={"own": alloy})
    tolerances = config.tolerances(config.clamps[0])
    return astuple(tolerances.heat_capacity), astuple(tolerances.resistance)


@pytest.mark.parametrize(
    ("alloy", "heat_capacity", "resistance"),
    [
        ({}, WIDE, SKEWED),
        ({"base": "handbook"}, NARROW, NARROW),
        ({"specific_heat_j_kgk": 470}, NARROW, SKEWED),
        ({"latent_heat_j_kg": 20000, "cold_resistivity_uohm_cm": 95}, WIDE, SKEWED),
        ({"cold_resistivity_uohm_cm": 95, "hot_resistivity_uohm_cm": 82}, WIDE, NARROW),
    ],
)
def test_an_alloy_keeps_its_bases_tolerance_for_what_it_does_not_state(alloy, heat_capacity, resistance):
    assert ranges(alloy) == (heat_capacity, resistance)


def test_a_declared_tolerance_holds_either_way_even_if_it_is_zero():
    assert ranges({}, heat_capacity_pct=0, resistance_pct=25) == ((1, 1), (0.75, 1.25))


def test_the_heaters_load_is_that_of_the_cold_element_at_its_highest_resistance():
    config = cell_of(clamp_like("vise", heater={"current_a": 40}))
    (clamp,) = config.clamps
    actuator = config.actuator(clamp)
    watts = (40 * 1.03) ** 2 * actuator.element.resistance(1.0) * 1.10
    assert clamp.supply_loads(actuator).heater == pytest.approx(watts)
