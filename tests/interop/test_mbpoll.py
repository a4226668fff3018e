"""mbpoll, a stock master on libmodbus, against the real processes."""

import re
import signal
import subprocess
from functools import partial

import pytest

from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble
from tests.deploy.examples import edit
from tests.interop.cable import cable
from tests.interop.isolation import needs
from tests.support.cells import DEMO, ROOT
from tests.support.processes import PATIENCE, Plc, free_port, until

pytestmark = [pytest.mark.slow, needs("mbpoll", "mbpoll")]

COIL, INPUT, INPUT_REGISTER = "-t0", "-t1", "-t3"


def numbers(output):
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(-?\d+)", output, re.MULTILINE)]


def mbpoll(link, address, *options, write=()):
    """`link` is mbpoll's options for the transport, and last the host or the device."""
    command = ["mbpoll", "-0", "-1", "-o10", *link[:-1], f"-r{address}", *options, link[-1], *map(str, write)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    if done.returncode:
        raise ConnectionError(done.stderr)
    return numbers(done.stdout)


def cell_file(folder, module, more=""):
    """The demo cell with Modbus alone, and with waits that a busy computer does not break."""
    path = folder / "cell.toml"
    path.write_text(f"{DEMO.read_text('utf-8')}\n[modbus]\nport = 0\n{more}", "utf-8")
    edit(
        path,
        ("[opcua]", "[opcua]\nenabled = false"),
        ("[web]", "[web]\nenabled = false"),
        ("[cell]", "[cell]\nscan_ms = 50"),
        ("[defaults]", "[defaults]\npermit.timeout_ms = 10000"),
        ("port = 5021", f"{module}\ntimeout_ms = 4000\nwatchdog.timeout_ms = 10000"),
    )
    return path


def cycle(ask, simulator):
    """The vise, opened by the command word and closed by a coil."""

    def unclamp():
        # On a busy computer the readings can be too old for a moment. A PLC then asks again.
        if ask(1000) == [State.CLAMPED]:
            ask(6000, write=[0, 0, 0, 0])
            ask(6000, write=[2])
        return ask(1000) == [State.OPEN]

    until(lambda: ask(2, INPUT) == [1], "ReadyToRelease")
    ask(6000, write=[2])
    assert ask(1002, "-c2") == [2, Result.NOT_ARMED]
    until(unclamp, "Open")
    assert ask(1002, "-c2", INPUT_REGISTER) == [2, Result.ACCEPTED]
    assert simulator.truth("vise")["gap_mm"] >= 0.7
    ask(6000, write=[0])
    ask(0, COIL, write=[1, 0, 0])
    until(lambda: ask(0, INPUT, "-c2") == [1, 0], "Clamped")
    assert simulator.truth("vise")["force_n"] >= 1700
    assert ask(0, COIL, "-c3") == [1, 0, 0]
    ask(0, COIL, write=[0])
    assert ask(1011, "-t4:int", "-B") == [1]
    with pytest.raises(ConnectionError, match="Illegal data address"):
        ask(1000, write=[1])


def test_a_cycle_over_tcp(start_demo):
    demo = start_demo("--speed=1")
    cycle(partial(mbpoll, [f"-p{demo.port('modbus')}", "127.0.0.1"]), demo)


def test_the_manuals_commands_open_and_close_a_clamp(start_demo):
    demo = start_demo("--speed=1")
    manual = (ROOT / "docs" / "modbus.md").read_text("utf-8").replace("5020", str(demo.port("modbus")))
    arm, unclamp, read, *rest = re.findall(r"^mbpoll [^#\n]*", manual, re.MULTILINE)

    def run(line):
        return numbers(subprocess.check_output(line.split(), text=True, timeout=PATIENCE))

    for lines, state in (((arm, unclamp), State.OPEN), (rest, State.CLAMPED)):
        for line in lines:
            run(line)
        until(lambda state=state: run(read)[0] == state)
    assert demo.truth("vise")["pulses"] == 1


@needs("socat", "socat")
def test_a_cycle_over_rtu_with_the_io_module_on_rtu_too(start, tmp_path):
    with cable(tmp_path, "plc") as (served, master, _), cable(tmp_path, "io") as (ours, theirs, _):
        line = 'serial = {{ device = "{}", baud = 115200, parity = "none"{} }}'
        path = cell_file(tmp_path, line.format(ours, ""), line.format(served, ", unit = 17"))
        simulator = start("sim", path, "--sim-port=0", f"--serial=io={theirs}")
        service = start("run", path)
        link = ["-mrtu", "-b115200", "-Pnone", "-a17", str(master)]
        for unit in (16, 18):
            with pytest.raises(ConnectionError, match="timed out"):
                mbpoll(link, 6000, f"-a{unit}", "-o0.2", write=[0])
        cycle(partial(mbpoll, link), simulator)
        assert service.stop() == 0


def test_nothing_fires_when_the_service_restarts_under_a_plc_that_keeps_writing_unclamp(start, tmp_path):
    path = cell_file(tmp_path, f"port = {free_port()}")
    simulator, service = start("sim", path, "--sim-port=0"), start("run", path)
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        assert plc.command(0, 2) == Result.ACCEPTED
        plc.wait_for(0, State.OPEN)
    service.stop(signal.SIGKILL)

    ask = partial(mbpoll, [f"-p{start('run', path).port('modbus')}", "127.0.0.1"])
    until(lambda: ask(6000, write=[2]) or ask(1000) == [State.FAULT], "the close that nobody asked for")
    assert ask(1000, "-c5")[3:] == [Result.NOT_ARMED, Trouble.CLOSED_UNASKED]
    ask(6000, write=[3])
    # A clamp may be ready to release while it still cools.
    until(lambda: ask(6000, write=[2]) or ask(0, INPUT, "-c3") == [1, 0, 1], "Clamped and ReadyToRelease")
    ask(6000, write=[2])
    assert ask(1000, "-c4")[::3] == [State.CLAMPED, Result.NOT_ARMED]
    assert simulator.truth("vise")["pulses"] == 1
