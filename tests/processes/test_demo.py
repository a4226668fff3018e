"""`smaclamp demo`, as a newcomer meets it."""

import json
import os
import signal
import socket
import subprocess

import psutil
import pytest
from asyncua.sync import Client

from smaclamp.control.vocabulary import Command, Result, State
from tests.support.cells import demo_config
from tests.support.processes import ANY_PORTS, SMACLAMP, Plc, until

CLAMPS = demo_config().clamps


class OverModbus:
    def __init__(self, demo):
        self.client = Plc(demo.port("modbus"))

    def command(self, clamp, command):
        assert self.client.command(clamp.slot, command) == Result.ACCEPTED

    def state(self, clamp):
        return self.client.state(clamp.slot)


class OverOpcua:
    def __init__(self, demo):
        self.client = Client(demo.addresses["opcua"], timeout=30)

    def command(self, clamp, command):
        node = f"ns=2;s=Clamps.{clamp.name}"
        method = self.client.get_node(f"{node}.{command.name.title()}")
        assert self.client.get_node(node).call_method(method) >= 0

    def state(self, clamp):
        return State(self.client.get_node(f"ns=2;s=Clamps.{clamp.name}.State").read_value())


@pytest.mark.parametrize("speed", [20, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("protocol", [OverModbus, OverOpcua])
def test_each_clamp_opens_and_clamps_again(start_demo, protocol, speed):
    demo = start_demo(f"--speed={speed}")
    master = protocol(demo)

    def seen_open(clamp):
        """The truth counts only between two reports of Open. A window can pass unseen at speed 20."""
        state = master.state(clamp)
        assert state != State.FAULT, demo.log.read_text()
        if state in (State.CLAMPED, State.COOLING):
            master.command(clamp, Command.UNCLAMP)
        truth = demo.truth(clamp.name)
        return state == master.state(clamp) == State.OPEN and truth

    with master.client:
        for clamp in CLAMPS:
            assert master.state(clamp) == State.CLAMPED
            assert demo.truth(clamp.name)["force_n"] >= clamp.min_force_n
            assert until(lambda clamp=clamp: seen_open(clamp))["gap_mm"] >= clamp.clearance_mm
            master.command(clamp, Command.CLAMP)
        waiting = list(CLAMPS)

        def all_clamped():
            for clamp in [clamp for clamp in waiting if master.state(clamp) == State.CLAMPED]:
                truth = demo.truth(clamp.name)
                assert truth["force_n"] >= clamp.min_force_n
                assert truth["peak_temperature_c"] < 250
                waiting.remove(clamp)
            return not waiting

        until(all_clamped, demo.log.read_text)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_the_simulator_ends_with_the_demo_however_that_ends(start, tmp_path, how):
    demo = start("demo", *ANY_PORTS, f"--state-dir={tmp_path}", "--speed=5", start_new_session=True)
    (child,) = psutil.Process(demo.process.pid).children()
    os.killpg(demo.process.pid, how)  # as the terminal does with Ctrl-C
    assert demo.process.wait(60) == (0 if how == signal.SIGINT else -how)
    until(lambda: gone(child))
    assert all("event" in json.loads(line) for line in demo.log.read_text().splitlines())


def test_pausing_the_simulator_pauses_the_service_too(start_demo):
    demo = start_demo("--clamps=5", "--speed=2")
    with Plc(demo.port("modbus")) as plc:
        assert plc.read(2, 1) == (5,)
        plc.command(4, Command.UNCLAMP)
        plc.wait_for(4, State.OPEN)
        demo.simulator("PUT", "/clock", {"paused": True})
        plc.command(4, Command.CLAMP)
        (beat,), truth = plc.read(1, 1), demo.truth("vise2")
        until(lambda: plc.read(1, 1)[0] > beat + 100)
        assert (plc.state(4), demo.truth("vise2")["temperature_c"]) == (State.COOLING, truth["temperature_c"])
        demo.simulator("PUT", "/clock", {"paused": False, "speed": 5})
        plc.wait_for(4, State.CLAMPED)
        assert demo.truth("vise2")["force_n"] >= 1700


@pytest.mark.parametrize("option", ["--modbus-port", "--sim-port"])
def test_a_port_in_use_gets_one_clear_line(option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = subprocess.run(
            [*SMACLAMP, "demo", *ANY_PORTS, f"{option}={port}"], capture_output=True, text=True
        )
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("{")]
    assert (done.returncode, done.stdout, str(port) in line) == (1, "", True)
