"""P3, P5 and P6: permits, restarts, and stale readings."""

import asyncio

import pytest

from smaclamp.control.messages import Master, Memory, Request, RestChanged
from smaclamp.control.troubles import Trouble
from smaclamp.control.vocabulary import Command, Result, State
from tests.support.bench import MASTER, Bench
from tests.support.cells import cell_of, clamp_like


def heating(bench, name):
    outputs = bench.truth(name)["outputs"]
    return bool(outputs["fire"] or outputs.get("heater_setpoint"))


def test_a_turning_spindle_refuses_every_release_and_keeps_none_for_later(bench):
    bench.plant.spindle_rpm[:] = 3000
    bench.step()
    results = [bench.command(name, Command.UNCLAMP).result for name in ("vise", "collet", "drawbar", "strap")]
    assert results == [Result.NO_PERMIT, Result.SPINDLE_TURNING, Result.SPINDLE_TURNING, Result.NO_PERMIT]
    bench.plant.spindle_rpm[:] = 0
    bench.run(1.0)
    assert bench.plant.pulses.sum() == 0


def test_a_permit_lost_while_open_stops_the_heat_within_two_scans_and_latches_a_fault(bench):
    bench.open("vise")
    bench.run(3.0)
    assert heating(bench, "vise")
    bench.plant.permitted[:] = False
    bench.run(2 * bench.scan_s)
    assert not heating(bench, "vise")
    assert bench.shown("vise")["closing_soon"]
    bench.wait_for("vise", State.FAULT)
    assert bench.shown("vise")["fault_code"] == Trouble.PERMIT_LOST
    assert bench.command("vise", Command.CLAMP).result == Result.FAULTED
    assert bench.command("vise", Command.RESET).accepted
    bench.wait_for("vise", State.CLAMPED)


def test_a_permit_withdrawn_along_with_clamp_is_no_fault(bench):
    bench.open("vise")
    bench.run(1.0)
    bench.plant.permitted[:] = False
    bench.step()
    bench.close("vise")
    assert bench.shown("vise")["fault_code"] == 0


def test_a_permit_lost_while_charging_cancels_the_release():
    bench = Bench()
    bench.wait_for("vise", State.CLAMPED)
    bench.command("vise", Command.UNCLAMP)
    bench.plant.permitted[:] = False
    bench.run(0.1)
    bench.plant.permitted[:] = True
    bench.run(4.0)
    assert (bench.state("vise"), bench.truth("vise")["pulses"]) == (State.CLAMPED, 0)
    assert bench.shown("vise")["last_result"] == Result.NO_PERMIT


def test_a_plc_permit_counts_only_while_its_heartbeat_changes():
    bench = Bench(cell_of(clamp_like("vise", permit={"source": "plc"}, io={"permit": None})))
    granted = []
    for heartbeat, wait in ((7, 0.1), (8, 0.1), (8, 0.5)):
        bench.cell.report_machine("vise", True, 0, heartbeat)
        bench.run(wait)
        granted.append(bench.shown("vise")["release_permit"])
    assert granted == [False, True, False]
    assert bench.cell.heartbeat_losses("vise") == 1


def test_only_listed_masters_and_then_only_the_owner_may_command():
    bench = Bench(cell_of(clamp_like("vise", masters=["plc:mill", "opcua"]))).ready()
    mill, lathe, robot = Master("plc", "mill"), Master("plc", "lathe"), Master("opcua", "robot")
    assert bench.command("vise", Command.CLAMP, master=lathe).result == Result.NOT_ALLOWED
    assert not bench.cell.claim("vise", lathe)
    assert bench.cell.claim("vise", robot)
    refusal = bench.command("vise", Command.CLAMP, master=mill)
    assert (refusal.result, "opcua:robot" in refusal.text) == (Result.OWNED, True)
    bench.cell.disown("vise")
    assert bench.command("vise", Command.CLAMP, master=mill).accepted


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


def test_sensors_shorten_a_first_start():
    bench = Bench(memories=[Memory()] * 4)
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


def test_commands_between_two_readings_cannot_bring_clamped_back_during_a_pulse(bench):
    bench.run(0.5)
    for command in (Command.UNCLAMP, Command.CLAMP, Command.UNCLAMP, Command.CLAMP):
        asyncio.run(bench.cell.submit(Request("vise", command, MASTER)))
    assert (bench.truth("vise")["pulses"], bench.state("vise")) == (1, State.COOLING)
    bench.wait_for("vise", State.CLAMPED)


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


def test_a_hard_wired_permit_needs_a_sensor_that_sees_a_heated_clamp_close():
    with pytest.raises(ValueError, match="would go on saying Open"):
        cell_of(clamp_like("vise", permit={"source": "hardwired"}, io={"permit": None, "position": None}))
