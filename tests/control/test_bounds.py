"""The bounds go on holding the true temperature, through a fault and after its repair."""

import pytest

from smaclamp.domain.states import Command, State
from tests.campaign.fleet import clamp_with
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like

COLDEST = {"ambient": 5, "heat_loss": 1.15, "capacitance": 0.95, "transformation": 3, "spring": 1.03}


def test_a_thermometer_that_comes_free_is_not_believed_until_it_has_caught_up():
    config = cell_of(clamp_like("drawbar", io={"temperature": 9, "air_flow": None}))
    bench = Bench(config, fixed={"ambient": 5}).ready()
    bench.open("drawbar")
    bench.run(1.0)
    bench.inject("drawbar", "sensor_frozen", "temperature")
    bench.command("drawbar", Command.CLAMP)
    bench.run(2.0)
    bench.repair("drawbar", "sensor_frozen")
    for _ in range(100):
        bench.step()
        assert bench.shown("drawbar")["temperature_low_c"] <= bench.truth("drawbar")["temperature_c"]


@pytest.mark.parametrize("seen", [True, False], ids=["until the jaw shuts", "for a moment"])
def test_heat_from_a_dead_heater_does_not_count_towards_the_next_release(seen):
    """A force sensor confirms early, while the cold bound would still hold heat that never came."""
    vise = clamp_like("vise", io={"position": None, "air": None})
    bench = Bench(cell_of(vise), fixed=COLDEST).ready()
    bench.inject("vise", "heater_dead")
    bench.open("vise")
    bench.run_until(lambda: bench.state("vise") == State.FAULT if seen else bench.plant.gap[0] < 1e-4)
    bench.repair("vise", "heater_dead")
    assert bench.command("vise", Command.RESET if seen else Command.CLAMP).accepted
    bench.wait_for("vise", State.CLAMPED)
    assert bench.shown("vise")["temperature_low_c"] <= bench.truth("vise")["temperature_c"]
    bench.open("vise")
    assert bench.truth("vise")["gap_mm"] >= vise["clearance_mm"]


def test_a_thermometer_below_the_cold_bound_does_not_end_clamped():
    """The short takes most of the current, so the element stays far colder than the bounds say."""
    bench = Bench(cell_of(clamp_with("direct", ("temperature", "force"), "vise"))).ready()
    bench.inject("vise", "shorted_element")
    bench.command("vise", Command.UNCLAMP)
    bench.run_until(lambda: bench.shown("vise")["temperature_low_c"] > 60)
    bench.command("vise", Command.CLAMP)
    bench.wait_for("vise", State.CLAMPED)
    bench.run(10.0)
    assert bench.state("vise") == State.CLAMPED


def test_the_estimate_shows_the_heat_of_a_bank_that_was_dumped_unasked():
    bench = Bench(cell_of(clamp_like("strap"))).ready()
    bench.inject("strap", "fire_switch_stuck_on")
    bench.run(1.0)
    assert bench.shown("strap")["temperature_c"] == pytest.approx(
        bench.truth("strap")["temperature_c"], abs=35
    )


@pytest.mark.parametrize("sensors", [("force",), ("temperature",)])
def test_current_that_never_flowed_does_not_count_once_the_heater_is_mended(sensors):
    bench = Bench(cell_of(clamp_with("direct", sensors, "vise"))).ready()
    bench.inject("vise", "heater_dead")
    bench.command("vise", Command.UNCLAMP)
    bench.run_until(lambda: bench.shown("vise")["temperature_low_c"] > 80)
    bench.command("vise", Command.CLAMP)
    bench.repair("vise", "heater_dead")
    bench.run(2.0 if "temperature" in sensors else 0.2)
    assert bench.shown("vise")["temperature_low_c"] <= bench.truth("vise")["temperature_c"]
