"""P5 with real processes: the service is killed, frozen and cut off, in every state."""

import csv
import io
import signal
import subprocess

import pytest
from tomli_w import dumps

from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from tests.support.cells import clamp_like, quick_vises
from tests.support.processes import SMACLAMP, Plc, free_port, until

STATES = (State.CLAMPED, State.CHARGING, State.RELEASING, State.OPEN, State.COOLING, State.EMPTY, State.FAULT)


def write_cell(folder):
    """One vise for each state, named after it. One charges so slowly that its release stays pending."""
    slow = {"bank": {"charge_current_a": 0.5}}
    clamps = quick_vises({state.name.lower(): slow if state == State.CHARGING else {} for state in STATES})
    off = {"enabled": False}
    cell = {
        "version": 1,
        "opcua": off,
        "web": off,
        "modbus": {"port": 0},
        "modules": {"io": {"port": free_port()}},
    }
    path = folder / "cell.toml"
    path.write_text(dumps(cell | {"clamps": clamps}))
    return path


def outputs_on(sim):
    truths = sim.simulator("GET", "/clamps")
    return {(name, key) for name, truth in truths.items() for key, value in truth["outputs"].items() if value}


def pulses(sim):
    return {name: truth["pulses"] for name, truth in sim.simulator("GET", "/clamps").items()}


def bring_into_every_state(sim, plc):
    """Returns the clamps whose release was accepted."""
    slot = {state: slot for slot, state in enumerate(STATES)}
    for state in STATES:
        until(lambda state=state: plc.status(slot[state])[1] & (1 if state == State.CHARGING else 4))
    sim.simulator("PUT", "/clamps/empty/faults/no_workpiece")
    sim.simulator("PUT", "/clamps/fault/faults/sensor_open")
    released = (State.CHARGING, State.OPEN, State.COOLING, State.RELEASING)
    for state in released[:3]:
        assert plc.command(slot[state], Command.UNCLAMP) == Result.ACCEPTED
    for state in (State.EMPTY, State.FAULT, State.OPEN):
        plc.wait_for(slot[state], state)
    plc.wait_for(slot[State.COOLING], State.OPEN)
    until(lambda: ("open", "heater_setpoint") in outputs_on(sim))
    plc.command(slot[State.COOLING], Command.CLAMP)
    assert plc.command(slot[State.RELEASING], Command.UNCLAMP) == Result.ACCEPTED
    return {state.name.lower() for state in released}


def recover(sim, plc):
    """With no help beyond Reset, once the injected fault is gone."""
    sim.simulator("DELETE", "/clamps/fault/faults/sensor_open")
    for slot, state in enumerate(STATES):
        wanted = State.EMPTY if state == State.EMPTY else State.CLAMPED

        def settled(slot=slot, wanted=wanted):
            if plc.state(slot) == State.FAULT:
                plc.command(slot, Command.RESET)
            return plc.state(slot) == wanted

        until(settled, lambda slot=slot: plc.status(slot))
        assert (sim.truth(state.name.lower())["force_n"] >= 1700) == (wanted == State.CLAMPED)


@pytest.mark.slow
@pytest.mark.parametrize("blow", ["SIGKILL", "SIGSTOP", "cut link"])
def test_outputs_drop_nothing_is_replayed_and_reset_recovers(start, tmp_path, blow):
    path = write_cell(tmp_path)
    sim, service = start("sim", path, "--sim-port=0"), start("run", path)
    with Plc(service.port("modbus")) as plc:
        released = bring_into_every_state(sim, plc)
        if blow == "cut link":
            sim.simulator("PUT", "/clamps/open/faults/io_offline")
        else:
            service.process.send_signal(signal.Signals[blow])
        until(lambda: not outputs_on(sim), lambda: outputs_on(sim))
        fired = pulses(sim)

        if blow == "SIGSTOP":
            service.process.send_signal(signal.SIGCONT)
            assert not any(plc.status(slot)[1] & 0b11 for slot in range(len(STATES)))
            assert plc.status(0)[4] == Trouble.SCAN_STALLED
        elif blow == "cut link":
            plc.wait_for(0, State.FAULT)
            assert plc.status(0)[4] == Trouble.IO_LOST
            sim.simulator("DELETE", "/clamps/open/faults/io_offline")
    if blow == "SIGKILL":
        service.stop(signal.SIGKILL)
        service = start("run", path)
    with Plc(service.port("modbus")) as plc:
        recover(sim, plc)

    assert pulses(sim) == fired
    assert fired["charging"] == fired["clamped"] == 0
    assert max(truth["peak_temperature_c"] for truth in sim.simulator("GET", "/clamps").values()) < 250
    exported = subprocess.run(
        [*SMACLAMP, "export", "events", path], capture_output=True, text=True, check=True
    )
    events = csv.DictReader(io.StringIO(exported.stdout))
    assert {event["target"] for event in events if event["kind"] == "release"} == released


def test_an_orderly_stop_leaves_nothing_on_and_the_restart_is_clamped_without_cooling(start, tmp_path):
    path = tmp_path / "cell.toml"
    strap = clamp_like(
        "strap", slot=0, bank={"bleed_ohm": 0.5}, io={"temperature": 0}, permit={"timeout_ms": 5000}
    )
    cell = {"version": 1, "opcua": {"enabled": False}, "web": {"enabled": False}, "modbus": {"port": 0}}
    module = {"port": free_port(), "timeout_ms": 5000, "watchdog": {"timeout_ms": 10000}}
    path.write_text(dumps(cell | {"modules": {"io": module}, "clamps": [strap]}))

    service = start("run", path)
    with Plc(service.port("modbus")) as plc:
        until(lambda: plc.status(0)[13] == Trouble.IO_UNREACHABLE)
        assert plc.command(0, Command.UNCLAMP) == Result.NOT_READY
        sim = start("sim", path, "--sim-port=0")
        until(lambda: plc.status(0)[1] & 4)

    second = subprocess.run([*SMACLAMP, "run", path], capture_output=True, text=True)
    assert (second.returncode, len(second.stderr.splitlines())) == (1, 1)

    assert service.stop() == 0
    assert (outputs_on(sim), sim.truth("strap")["bank_voltage_v"] < 1.5) == (set(), True)
    assert service.log.read_text().count("retrying") == 1

    sim.simulator("PUT", "/clamps/strap/faults/sensor_open")  # now only the journal can say that it is cold
    service.log.unlink()
    service = start("run", path)
    with Plc(service.port("modbus")) as plc:
        assert until(lambda: plc.state(0)) == State.CLAMPED
