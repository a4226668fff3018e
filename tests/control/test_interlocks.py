"""P3: permits, rights and the order of commands."""

import asyncio

import pytest

from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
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


def test_commands_between_two_readings_cannot_bring_clamped_back_during_a_pulse(bench):
    bench.run(0.5)
    bench.run_until(lambda: not bench.shown("vise")["charging"])
    bench.run(0.3)
    for command in (Command.UNCLAMP, Command.CLAMP, Command.UNCLAMP, Command.CLAMP):
        asyncio.run(bench.cell.submit(Request("vise", command, MASTER)))
    assert (bench.truth("vise")["pulses"], bench.state("vise")) == (1, State.COOLING)
    bench.wait_for("vise", State.CLAMPED)


def test_a_hard_wired_permit_must_be_read_too_where_it_can_cut_a_heater():
    with pytest.raises(ValueError, match="would go on saying Open"):
        cell_of(clamp_like("vise", permit={"source": "hardwired"}, io={"permit": None}))
