"""Ordinary electronics give no false fault, and each of the ways that the controller allows for them works."""

import numpy as np
import pytest

from smaclamp.domain.messages import TroubleChanged
from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import Trouble
from smaclamp_sim.imperfections import HARSH, ORDINARY
from tests.campaign.fleet import clamp_with
from tests.campaign.shipped import copies, shipped_config
from tests.support.bench import Bench
from tests.support.cells import KNOWN_BETTER, cell_of, clamp_like

COLDEST = {"ambient": 5, "heat_loss": 1.15, "capacitance": 0.95, "heat_capacity": 1.1, "transformation": 3}
HOTTEST = {"ambient": 45, "heat_loss": 0.85, "capacitance": 1.05, "heat_capacity": 0.9, "resistance": 1.1}


def troubles(bench):
    return [e.trouble for e in bench.recorder.events if isinstance(e, TroubleChanged) and e.active]


def alone(name, fixed=None, **changes):
    """One demo clamp with every ordinary imperfection at its full size."""
    return Bench(cell_of(clamp_like(name, **changes)), fixed=ORDINARY | (fixed or {})).ready()


def at_rest(bench):
    """Until its charger is off and that has shown."""
    bench.run_until(lambda: not bench.cell.snapshot()["charging"].any())
    bench.run(0.5)
    return bench


def test_the_released_demo_cycles_and_holds_at_both_corners_with_every_imperfection_at_full_size():
    corners = {key: np.repeat([COLDEST.get(key, 1), HOTTEST.get(key, -3)], 4) for key in COLDEST}
    corners["charger_error"] = np.repeat([-0.015, 0.015], 4)
    bench = Bench(copies(shipped_config("demo"), 2), fixed=ORDINARY | corners).ready()
    names = [clamp.name for clamp in bench.config.clamps]
    for name in names:
        bench.open(name)
    bench.run(15.0)
    assert [bench.state(name) for name in names if name[:-1] in ("vise", "collet")] == [State.OPEN] * 4
    for name in names:
        bench.command(name, Command.CLAMP)
    bench.run_until(lambda: bench.cell.snapshot()["clamped"].all())
    assert troubles(bench) == []


@pytest.mark.parametrize("error", [-0.015, 0.015])
def test_a_charger_that_misses_its_setpoint_is_trimmed_to_the_same_dose(error):
    bench = alone("drawbar", {"charger_error": error})
    bench.run(25.0)
    bench.run_until(lambda: bench.shown("drawbar")["charging"])
    assert at_rest(bench).truth("drawbar")["bank_voltage_v"] == pytest.approx(36.5, abs=0.3)
    assert troubles(bench) == []


def test_ready_to_release_stays_on_while_a_leaking_bank_is_topped_up():
    bench, charged = at_rest(alone("drawbar")), False
    for _ in range(1500):
        bench.step()
        charged |= bench.shown("drawbar")["charging"]
        assert bench.shown("drawbar")["ready_to_release"]
    assert charged


def test_the_pulses_of_other_clamps_disturb_no_clamp_at_rest():
    clamps = [clamp_like(name) for name in ("vise", "drawbar", "collet")]
    bench = Bench(cell_of(*clamps), fixed=ORDINARY | {"spike": HARSH["spike"], "input_filter": 0}).ready()
    bench.open("collet")
    bench.run_until(lambda: bench.plant.pulses[2] == 8)
    assert (bench.state("vise"), bench.state("drawbar"), troubles(bench)) == (
        State.CLAMPED,
        State.CLAMPED,
        [],
    )


@pytest.mark.parametrize("vibration", [0.2, 0.4])
def test_the_vibration_of_a_cut_does_not_end_clamped(vibration):
    bench, least = alone("vise", {"vibration": vibration, "spring": 0.97}), np.inf
    bench.plant.spindle_rpm[:] = 3000
    for _ in range(1500):
        bench.step()
        least = min(least, bench.shown("vise")["force_n"])
    assert least < 1700
    assert (bench.state("vise"), troubles(bench)) == (State.CLAMPED, [])


def test_a_spring_that_breaks_in_a_cut_ends_clamped_at_once_and_with_a_code():
    bench = alone("vise", {"network_stall": 0})
    bench.plant.spindle_rpm[:] = 3000
    bench.run(1.0)
    bench.inject("vise", "weak_spring")
    assert bench.run_until(lambda: not bench.shown("vise")["clamped"]) < 0.25
    assert bench.shown("vise")["warning_code"] == Trouble.GRIP_LOST
    bench.wait_for("vise", State.FAULT)
    assert (bench.shown("vise")["fault_code"], bench.shown("vise")["warning_code"]) == (
        Trouble.WEAK_SPRING,
        0,
    )


def test_a_force_a_little_under_the_minimum_is_a_fault_once_it_has_lasted():
    bench = Bench(cell_of(clamp_like("vise")), fixed=ORDINARY, strict=False).ready()
    bench.plant._force_ratio *= 1600 / bench.plant.force
    assert 2.0 < bench.wait_for("vise", State.FAULT) < 3.5
    assert bench.shown("vise")["fault_code"] == Trouble.WEAK_SPRING


def test_an_open_jaw_zeroes_the_load_cell():
    bench = alone("vise", {"zero_drift": 150}, io={"air": None})
    assert bench.shown("vise")["force_n"] - bench.truth("vise")["force_n"] > 100
    bench.open("vise")
    bench.run(2.0)
    assert bench.shown("vise")["force_n"] == pytest.approx(0, abs=25)
    bench.close("vise")


def test_noise_beyond_the_declared_is_measured_at_rest_and_allowed_for():
    bench = Bench(
        cell_of(clamp_like("vise")), hardware=ORDINARY | {"converter_noise": 4}, fixed={"converter_noise": 4}
    )
    bench.ready().run(30.0)
    noise = bench.controller._seen.inputs.voltage.noise[0]
    assert 3 * 4 * 60 / 4096 < noise < 6 * 4 * 60 / 4096
    assert troubles(bench) == []


@pytest.mark.parametrize("name", ["vise", "collet", "drawbar", "strap"])
def test_a_stuck_fire_switch_is_found_within_a_quarter_of_a_second(name):
    bench = at_rest(alone(name, {"network_stall": 0, "capacitance": 1.05, "resistance": 1.1}))
    bench.inject(name, "fire_switch_stuck_on")
    assert bench.wait_for(name, State.FAULT) < 0.25
    assert bench.shown(name)["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON


def test_charge_that_goes_missing_widens_the_hot_bound_at_once_and_latches_nothing():
    bench = at_rest(alone("drawbar"))
    bench.run(3.0)
    before = bench.shown("drawbar")["temperature_high_c"]
    bench.plant.electrics.voltage *= 0.96
    bench.run(0.3)
    assert bench.shown("drawbar")["temperature_high_c"] > before + 2
    assert (bench.state("drawbar"), troubles(bench)) == (State.CLAMPED, [])


@pytest.mark.parametrize("leakage", [0.012, 0.04])
def test_a_bank_that_leaks_is_a_warning_that_does_not_blame_the_fire_switch(leakage):
    bench = at_rest(alone("vise"))
    while not troubles(bench):
        bench.plant.electrics.voltage *= 1 - leakage * bench.scan_s
        bench.step()
        assert bench.now < 30
    assert (bench.state("vise"), troubles(bench)) == (State.CLAMPED, [Trouble.BANK_LEAKS])


def test_inputs_too_slow_for_a_curve_still_show_a_pulse_and_the_lack_of_one():
    slow = {"input_age_ms": 600, "input_filter_ms": 100}
    drawn = {"input_age": 0.6, "input_filter": 0.1, "ambient": 25}
    bench = alone(
        "strap",
        drawn,
        electronics=slow,
        tolerances=KNOWN_BETTER,
    )
    bench.open("strap")
    bench.close("strap")
    assert troubles(bench.ready()) == []
    bench.inject("strap", "fire_switch_stuck_off")
    bench.command("strap", Command.UNCLAMP)
    bench.wait_for("strap", State.FAULT)
    assert bench.shown("strap")["fault_code"] == Trouble.NO_DISCHARGE


def test_a_stall_in_mid_charge_is_no_aged_bank():
    clamps = [clamp_like("strap", name=f"c{row}") for row in range(40)]
    bench = Bench(cell_of(*clamps), fixed=ORDINARY | {"capacitance": 0.95, "current": 1.03, "input_age": 0})
    assert troubles(bench.ready()) == []


def test_a_switch_that_welds_in_a_pulse_is_found_before_clamped_where_the_charger_could_open_the_clamp():
    bench = Bench(cell_of(clamp_with("still_air", ("force",), "strap")), fixed=ORDINARY | HOTTEST).ready()
    bench.open("strap")
    bench.inject("strap", "fire_switch_stuck_on")
    bench.run_until(lambda: bench.state("strap") in (State.CLAMPED, State.FAULT))
    assert bench.shown("strap")["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON
    assert bench.truth("strap")["peak_temperature_c"] < 250
