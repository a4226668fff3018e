"""`smaclamp demo`, as a newcomer meets it."""

import json
import os
import signal
import socket
import subprocess
from collections import Counter
from contextlib import suppress
from functools import partial

import psutil
import pytest
from asyncua.sync import Client
from asyncua.ua.uaerrors import BadInvalidState

from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import Trouble
from tests.support.cells import demo_config
from tests.support.processes import ANY_PORTS, SMACLAMP, Plc, until

CLAMPS = demo_config().clamps


LATE = {
    Trouble.IO_LOST,
    Trouble.SCAN_STALLED,
    Trouble.PERMIT_LOST,
    Trouble.CLOSED_UNASKED,
    Trouble.RELEASE_FAILED,
}
"""What the service rightly reports when a busy computer leaves it no time. At speed 20, 0.2 s is a whole window."""


class OverModbus:
    def __init__(self, demo):
        self.client = Plc(demo.port("modbus"))

    def command(self, clamp, command):
        self.client.command(clamp.slot, command)

    def state(self, clamp):
        return self.client.state(clamp.slot)

    def fault(self, clamp):
        return self.client.status(clamp.slot)[4]


class OverOpcua:
    def __init__(self, demo):
        self.client = Client(demo.addresses["opcua"], timeout=30)

    def node(self, clamp, child=""):
        return self.client.get_node(f"ns=2;s=Clamps.{clamp.name}{child}")

    def command(self, clamp, command):
        with suppress(BadInvalidState):
            assert self.node(clamp).call_method(self.node(clamp, f".{command.name.title()}")) >= 0

    def state(self, clamp):
        return State(self.node(clamp, ".State").read_value())

    def fault(self, clamp):
        return self.node(clamp, ".FaultCode").read_value()


@pytest.mark.parametrize("speed", [20, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("protocol", [OverModbus, OverOpcua])
def test_each_clamp_opens_and_clamps_again(start_demo, protocol, speed):
    demo = start_demo(f"--speed={speed}")
    master, resets = protocol(demo), Counter()

    def truth_while(clamp, wanted, command):
        """The truth counts only between two reports of the state that is wanted."""
        state = master.state(clamp)
        if state == State.FAULT:
            resets[clamp.name] += 1
            assert master.fault(clamp) in LATE, demo.log.read_text()
            assert resets[clamp.name] <= 5, demo.log.read_text()
            master.command(clamp, Command.RESET)
        elif state in (State.CLAMPED, State.COOLING) and state != wanted:
            master.command(clamp, command)
        truth = demo.truth(clamp.name)
        return state == master.state(clamp) == wanted and truth

    def assert_clamped(clamp):
        truth = until(lambda: truth_while(clamp, State.CLAMPED, Command.CLAMP), demo.log.read_text)
        assert truth["force_n"] >= clamp.min_force_n
        assert truth["peak_temperature_c"] < 250

    with master.client:
        for clamp in CLAMPS:
            assert_clamped(clamp)
            truth = until(partial(truth_while, clamp, State.OPEN, Command.UNCLAMP), demo.log.read_text)
            assert truth["gap_mm"] >= clamp.clearance_mm
            master.command(clamp, Command.CLAMP)
        for clamp in CLAMPS:
            assert_clamped(clamp)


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


@pytest.mark.parametrize("option", ["--web-port", "--sim-port"])
def test_a_port_in_use_gets_one_clear_line_that_names_the_option(option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = subprocess.run(
            [*SMACLAMP, "demo", *ANY_PORTS, f"{option}={port}"], capture_output=True, text=True
        )
    (line,) = [line for line in done.stderr.splitlines() if not line.startswith("{")]
    assert (done.returncode, done.stdout, str(port) in line, option in line) == (1, "", True, True)
