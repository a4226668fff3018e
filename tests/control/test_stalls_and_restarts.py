"""Lost time is accounted for, and a new service assumes the worst."""

import pytest

from smaclamp.domain.messages import Memory, Rest, RestChanged
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from tests.campaign.fleet import clamp_with
from tests.support.bench import Bench
from tests.support.cells import KNOWN_BETTER, cell_of, clamp_like


def test_a_stalled_scan_shows_nothing_old_and_is_accounted_for(bench):
    bench.open("vise")
    bench.run(3.0)
    bench.stall(20.0)
    snapshot = bench.cell.snapshot()
    assert not (snapshot["open"] | snapshot["clamped"] | snapshot["fresh"]).any()
    assert set(snapshot["fault_code"]) == {Trouble.SCAN_STALLED}
    bench.run(0.2)
    for name in ("vise", "strap"):
        assert bench.command(name, Command.RESET).accepted
        bench.wait_for(name, State.CLAMPED)


def test_a_short_stall_takes_its_time_off_the_window(bench):
    bench.open("strap")
    bench.run(1.0)
    before = bench.shown("strap")["open_time_left_s"]
    bench.stall(0.6)
    assert bench.shown("strap")["open_time_left_s"] <= before - 0.4


@pytest.mark.parametrize("name", ["vise", "drawbar"])
def test_a_restart_with_no_record_assumes_the_hottest_state(bench, name):
    bench.open(name)
    bench.run(1.0)
    bench.start([Memory(disturbed=True)] * 4)
    bench.wait_for(name, State.CLAMPED)
    assert bench.state("strap") == State.COOLING
    assert bench.truth(name)["pulses"] == 1


def test_a_restart_in_mid_release_does_not_believe_a_frozen_force_sensor(bench):
    bench.inject("vise", "sensor_frozen", "force")
    bench.command("vise", Command.UNCLAMP)
    bench.run(0.06)
    bench.start([Memory(disturbed=True)] * 4)
    bench.run(2.0)
    assert not bench.shown("vise")["clamped"]


@pytest.mark.parametrize("io_late_s", [0.0, 2.0])
def test_sensors_shorten_a_first_start(io_late_s):
    bench = Bench(memories=[Memory()] * 4)
    bench.plant.faults["io_offline"][:] = True
    bench.run(io_late_s)
    bench.plant.faults["io_offline"][:] = False
    bench.run(0.5)
    assert [bench.state(name) for name in ("vise", "collet", "strap")] == [
        State.CLAMPED,
        State.CLAMPED,
        State.COOLING,
    ]


def test_an_orderly_stop_bleeds_the_banks_and_lets_the_next_start_confirm_at_once(bench):
    bench.controller.begin_stop()
    assert bench.command("vise", Command.UNCLAMP).result == Result.NOT_READY
    bench.run_until(lambda: bench.controller.bled)
    assert bench.plant.electrics.voltage.max() < 1.2
    bench.recorder.events.clear()
    bench.controller.end_stop()
    bench.step()
    bench.start(
        [Memory(rest=event.rest) for event in bench.recorder.events if isinstance(event, RestChanged)]
    )
    bench.run(0.2)
    assert bench.cell.snapshot()["clamped"].all()


def test_a_latched_fault_outlives_a_restart():
    bench = Bench(cell_of(clamp_like("strap")), memories=[Memory(fault=Trouble.BROKEN_STRAND)])
    bench.run(0.2)
    assert bench.shown("strap")["fault_code"] == Trouble.BROKEN_STRAND


def test_the_hot_bound_does_not_cool_before_the_outputs_are_known_to_be_off():
    bench = Bench(cell_of(clamp_like("drawbar"), cell={"scan_ms": 200}), memories=[Memory()])
    bench.inject("drawbar", "io_offline")
    bench.run(60.0)
    bench.repair("drawbar", "io_offline")
    assert bench.wait_for("drawbar", State.CLAMPED) > 4.0


def test_a_pulse_that_is_seen_late_has_been_cooling_meanwhile():
    patient = {"io": {"timeout_ms": 4000, "watchdog": {"timeout_ms": 5000}}}
    config = cell_of(clamp_like("strap", permit={"timeout_ms": 5000}), modules=patient)
    bench = Bench(config, fixed={"ambient": 5, "heat_loss": 1.15, "capacitance": 0.95}).ready()
    bench.command("strap", Command.UNCLAMP)
    bench.step()
    read, bench.io.read = bench.io.read, lambda: None
    bench.run(3.8)
    bench.io.read = read
    bench.run(0.1)
    assert bench.shown("strap")["open_time_left_s"] == 0
    bench.run(4.0)


def test_a_restart_blows_no_air_while_the_last_time_left_still_runs(bench):
    bench.open("vise")
    bench.run(3.0)
    promised = bench.shown("vise")["open_time_left_s"]
    assert promised > 1
    bench.crash(0.1, [Memory(disturbed=True)] * 4)
    bench.run(promised - 0.1)
    assert bench.truth("vise")["gap_mm"] >= bench.config.clamps[0].clearance_mm
    bench.run_until(lambda: bench.truth("vise")["outputs"]["air"], within=20.0)


@pytest.mark.parametrize("memory", [Memory(), Memory.cold()], ids=["first start", "restart"])
def test_a_thermometer_that_froze_while_warm_does_not_shrink_the_first_dose(memory):
    bench = Bench(cell_of(clamp_like("collet")), fixed={"ambient": 5})
    bench.plant.nitinol.temperature[:] = 44.0
    bench.plant.advance(0.5)
    bench.inject("collet", "sensor_frozen", "temperature")
    bench.plant.nitinol.temperature[:] = 5.0
    bench.start([memory])
    bench.run(0.2)
    assert bench.shown("collet")["temperature_low_c"] <= bench.truth("collet")["temperature_c"]


def test_a_thermometer_that_comes_free_after_a_restart_is_not_believed_at_once():
    bench = Bench(cell_of(clamp_like("collet")), fixed={"ambient": 5})
    bench.plant.nitinol.temperature[:] = 150.0
    bench.plant.advance(1.0)
    bench.inject("collet", "sensor_frozen", "temperature")
    bench.plant.nitinol.renew(True, 5.0)
    bench.start([Memory(disturbed=True)])
    bench.run(1.5)
    bench.repair("collet", "sensor_frozen")
    for _ in range(50):
        bench.step()
        assert bench.shown("collet")["temperature_low_c"] <= bench.truth("collet")["temperature_c"]


def test_a_thermometer_that_froze_while_cold_does_not_overrule_the_journal():
    bench = Bench(cell_of(clamp_like("collet")), fixed={"ambient": 5})
    bench.inject("collet", "sensor_frozen", "temperature")
    bench.plant.nitinol.temperature[:] = 60.0
    bench.start([Memory(rest=Rest(heat=75.0, martensite=0.8))])
    bench.run(0.2)
    assert bench.shown("collet")["temperature_high_c"] >= bench.truth("collet")["temperature_c"]


def test_reset_blows_no_air_while_the_time_left_still_runs_but_clamp_does():
    bench = Bench(
        cell_of(clamp_like("vise", hold={"window_s": 4}, tolerances=KNOWN_BETTER)), fixed={"ambient": 15}
    ).ready()
    bench.open("vise")
    bench.run(3.0)
    for change in (bench.inject, bench.repair):
        change("vise", "io_offline")
        bench.run(0.5)
    assert bench.command("vise", Command.RESET).accepted
    bench.run(1.0)
    assert not bench.truth("vise")["outputs"]["air"]
    bench.command("vise", Command.CLAMP)
    bench.run(0.1)
    assert bench.truth("vise")["outputs"]["air"]


def test_an_orderly_stop_latches_a_fault_on_a_clamp_that_was_held_open(bench):
    bench.open("vise")
    bench.open("strap")
    bench.run(2.0)
    bench.controller.begin_stop()
    bench.cell.scan()
    assert bench.shown("vise")["fault_code"] == Trouble.CLOSED_UNASKED
    assert bench.state("strap") == State.COOLING


def test_a_hold_by_pulses_catches_up_after_falling_behind():
    collet = clamp_like(
        "collet",
        hold={"window_s": 3},
        io={"temperature": None},
        tolerances=KNOWN_BETTER,
        permit={"timeout_ms": 2000},
    )
    bench = Bench(cell_of(collet, cell={"scan_ms": 40})).ready()
    bench.open("collet")
    bench.run_until(lambda: bench.plant.pulses[0] == 2)
    bench.run_until(lambda: not bench.truth("collet")["outputs"]["fire"])
    bench.stall(0.8)
    bench.run(10.0)
    assert bench.state("collet") == State.OPEN


def test_a_release_that_fails_does_not_end_the_last_services_time_left():
    bench = Bench(cell_of(clamp_with("direct", ("force",), "vise"))).ready()
    bench.open("vise")
    bench.run(0.5)
    bench.crash(0.1, [Memory(disturbed=True)])
    bench.run_until(lambda: bench.command("vise", Command.UNCLAMP).accepted)
    bench.wait_for("vise", State.RELEASING)
    for change in (bench.inject, bench.repair):
        change("vise", "sensor_open")
        bench.run(0.2)
    assert bench.command("vise", Command.RESET).accepted
    bench.run(0.3)
    assert (bench.state("vise"), bench.truth("vise")["outputs"]["air"]) == (State.COOLING, 0)
