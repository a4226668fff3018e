"""The service drives its I/O over Modbus RTU, on a pair of pseudo-terminals."""

import signal
import subprocess

import pytest

from smaclamp.config.reader import load
from smaclamp.control.vocabulary import Command, Result, State
from tests.interop.isolation import needs
from tests.interop.workshop import DEPLOY, edit, make_patient
from tests.support.processes import Plc, free_port, until

pytestmark = [pytest.mark.slow, needs("socat", "socat")]

VISE, DRAWBAR = 0, 1


class Line:
    """The LinuxCNC example's cell, with its module on a serial line."""

    def __init__(self, tmp_path, start):
        self.ends = tmp_path / "service.tty", tmp_path / "module.tty"
        self.socat = subprocess.Popen(["socat", *(f"pty,raw,echo=0,link={end}" for end in self.ends)])
        self._start, self.cell = start, tmp_path / "cell.toml"

    def connect(self):
        until(lambda: all(end.exists() for end in self.ends), "socat")
        self.cell.write_text((DEPLOY / "linuxcnc" / "cell.toml").read_text())
        make_patient(self.cell)
        # A pseudo-terminal has no parity.
        serial = f'serial = {{ device = "{self.ends[0]}", baud = 115200, parity = "none" }}\nunit = 7'
        edit(
            self.cell,
            ("port = 5021", serial),
            ("port = 5020", f"port = {free_port()}"),
            ('source = "plc"', 'source = "hardwired"'),
        )
        self.clamps = load(self.cell).clamps
        self.plant = self._start("sim", self.cell, "--sim-port=0", f"--serial=io={self.ends[1]}")
        self.service = self._start("run", self.cell)
        return Plc(self.service.port("modbus"))


@pytest.fixture
def line(tmp_path, start):
    line = Line(tmp_path, start)
    yield line
    line.socat.kill()
    line.socat.wait()


def open_clamp(plc, line, slot):
    plc.wait_for(slot, State.CLAMPED)
    assert plc.command(slot, Command.UNCLAMP) == Result.ACCEPTED
    plc.wait_for(slot, State.OPEN)
    clamp = line.clamps[slot]
    assert line.plant.truth(clamp.name)["gap_mm"] >= clamp.clearance_mm


def test_two_clamps_cycle_over_one_serial_line(line):
    with line.connect() as plc:
        for slot in (VISE, DRAWBAR):
            open_clamp(plc, line, slot)
        for slot, clamp in enumerate(line.clamps):
            assert plc.command(slot, Command.CLAMP) == Result.ACCEPTED
            plc.wait_for(slot, State.CLAMPED)
            truth = line.plant.truth(clamp.name)
            assert truth["force_n"] >= clamp.min_force_n
            assert truth["pulses"] == 1


def test_a_dead_line_closes_an_open_clamp_and_nothing_fires_when_it_returns(line):
    vise = lambda: line.plant.truth("vise")  # noqa: E731
    with line.connect() as plc:
        open_clamp(plc, line, VISE)
        line.socat.send_signal(signal.SIGSTOP)
        plc.wait_for(VISE, State.FAULT)
        until(lambda: vise()["gap_mm"] <= 0, "the module's watchdog to end the heating")

        line.socat.send_signal(signal.SIGCONT)
        until(lambda: plc.command(VISE, Command.RESET) == Result.ACCEPTED, "the link to return")
        plc.wait_for(VISE, State.CLAMPED)
        assert vise()["force_n"] >= line.clamps[VISE].min_force_n
        assert vise()["pulses"] == 1
