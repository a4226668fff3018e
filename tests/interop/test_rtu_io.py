"""The service loses the serial line to its I/O. test_mbpoll.py has a whole cycle on a healthy one."""

import signal

import pytest

from smaclamp.config.reader import load
from smaclamp.domain.states import Command, Result, State
from tests.deploy.examples import edit, patient_mill_cell
from tests.interop.cable import cable
from tests.interop.isolation import needs
from tests.support.processes import Plc, until

pytestmark = [pytest.mark.slow, needs("socat", "socat")]


def test_a_dead_line_closes_an_open_clamp_and_nothing_fires_when_it_returns(tmp_path, start):
    with cable(tmp_path, "io") as (ours, theirs, socat):
        cell = patient_mill_cell(tmp_path)
        edit(
            cell,
            ("port = 5021", f'serial = {{ device = "{ours}", baud = 115200, parity = "none" }}\nunit = 7'),
            ("port = 5020", "port = 0"),
            ('source = "plc"', 'source = "input"'),
            ("[defaults]\n", "[defaults]\nio = { permit = 0 }\n"),
        )
        vise = load(cell).clamps[0]
        plant, service = start("sim", cell, "--sim-port=0", f"--serial=io={theirs}"), start("run", cell)
        with Plc(service.port("modbus")) as plc:
            plc.wait_for(vise.slot, State.CLAMPED)
            assert plc.command(vise.slot, Command.UNCLAMP) == Result.ACCEPTED
            plc.wait_for(vise.slot, State.OPEN)
            assert plant.truth("vise")["gap_mm"] >= vise.clearance_mm

            socat.send_signal(signal.SIGSTOP)
            plc.wait_for(vise.slot, State.FAULT)
            until(lambda: plant.truth("vise")["gap_mm"] <= 0, "the module's watchdog to end the heating")

            socat.send_signal(signal.SIGCONT)
            until(lambda: plc.command(vise.slot, Command.RESET) == Result.ACCEPTED, "the link to return")
            plc.wait_for(vise.slot, State.CLAMPED)
        truth = plant.truth("vise")
        assert truth["force_n"] >= vise.min_force_n
        assert truth["pulses"] == 1
