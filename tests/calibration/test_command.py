"""`smaclamp calibrate` as a user runs it."""

import asyncio
import re
import signal
import struct
import subprocess
from contextlib import suppress
from functools import cache
from itertools import count

import numpy as np
import pytest

from smaclamp.config.reader import load
from smaclamp.domain.states import Command, Result
from smaclamp.journal import History, open_journal
from smaclamp_sim.plant import Plant
from tests.support.calibrating import logs, outside, truth_of
from tests.support.cell_file import patient
from tests.support.cells import DEMO, cell_of, clamp_like
from tests.support.command_line import command
from tests.support.processes import PATIENCE, SMACLAMP, Plc, free_port, until


@pytest.fixture
def cell_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "cell.toml"
    path.write_text(patient(DEMO.read_text("utf-8"), free_port()), "utf-8")
    return path


def calibrate(line, status=0, typed=""):
    result = command("calibrate", *line.split(), typed=typed)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


def stored(cell_file, name):
    async def read():
        async with open_journal(load(cell_file)) as journal:
            return journal.calibration(name)

    return asyncio.run(read())


@cache
def light_strap():
    """The true values of a simulated strap, and its log as a German spreadsheet saves it."""
    config = cell_of(clamp_like("strap"))
    drawn = Plant(config, fixed={"heat_capacity": 400 / 500}).drawn
    (log,) = logs(config, drawn)
    rows = np.column_stack([log["time"], log["voltage"], log["temperature"]])
    lines = [f"{t:.3f};{u:.2f};{c:.1f}".replace(".", ",") for t, u, c in rows]
    text = "\r\n".join(["Prüfstand 2", "", "Zeit [s];Kanal 1 [V];Kanal 2 [°C]", *lines])
    return truth_of(drawn, 0), text.encode("cp1252")


@pytest.fixture
def truth(tmp_path):
    """Of the strap in log.csv."""
    values, log = light_strap()
    (tmp_path / "log.csv").write_bytes(log)
    return values


BANK_ALONE = "--csv log.csv --column temperature=none"


def test_a_dry_run_plots_and_stores_nothing(cell_file, tmp_path, truth):
    assert "Nothing was stored" in calibrate(f"STRAP {BANK_ALONE} --dry-run --plot a.svg")
    assert "Calibration of strap" in (tmp_path / "a.svg").read_text("utf-8")
    assert not (tmp_path / "state").exists()


def test_a_picture_that_cannot_be_written_does_not_cost_the_calibration(cell_file, tmp_path, truth):
    (tmp_path / "taken.png").mkdir()
    assert "Choose another place" in calibrate(f"strap {BANK_ALONE} --plot taken.png", status=1)
    assert outside(stored(cell_file, "strap"), truth) == []


def test_a_borrowed_thermometers_log_calibrates_a_clamp_with_no_sensor(cell_file, tmp_path, truth):
    output = calibrate("strap --csv log.csv")
    value, half = map(float, re.search(r"Specific heat +500 ± 50 +(\d+) ± (\d+)", output).groups())
    assert abs(value - 400) < half < 90
    assert outside(stored(cell_file, "strap"), truth) == []
    assert (tmp_path / "state" / "calibration-strap.png").read_bytes().startswith(b"\x89PNG")

    calibrate("strap --forget")
    assert stored(cell_file, "strap") is None
    events = asyncio.run(History(tmp_path / "state").events("strap"))
    assert [event.name for event in events] == ["calibrated", "calibration forgotten"]
    assert events[0].text.endswith("from log.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nothing", "Use one of vise"),
        ("strap --config other.toml", "no such file"),
        ("strap --csv missing.csv", "no such file"),
        ("strap --csv cell.toml", "no table of readings"),
        ("strap --no-air", "Add --csv"),
        ("strap --csv x --error force=much", "a number above 0"),
        ("strap --csv x --column 2", 'has no "="'),
        ("strap --plot fit.doc", "no picture format"),
        ("strap --plot nowhere/fit.png", "cannot plot there"),
        ("vise", "--ambient-c"),
    ],
)
def test_mistakes_are_explained_before_anything_is_touched(cell_file, tmp_path, arguments, message):
    assert message in calibrate(arguments, status=2)
    assert not (tmp_path / "state").exists()


def test_the_clamp_moves_only_after_a_yes(cell_file, tmp_path):
    assert "will let go of its part" in calibrate("strap", status=1, typed="n\n")
    assert asyncio.run(History(tmp_path / "state").events("strap")) == []


@pytest.mark.slow
def test_a_guided_run_on_the_simulator_and_one_that_is_interrupted(cell_file, start):
    simulator = start("sim", cell_file, "--sim-port=0")
    run = [*SMACLAMP, "calibrate", "drawbar", "--yes"]
    with subprocess.Popen(run, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: simulator.truth("drawbar")["bank_voltage_v"] > 10)
        finally:
            process.send_signal(signal.SIGINT)
        assert "Nothing was stored" in process.communicate(timeout=PATIENCE)[1]
    assert simulator.truth("drawbar")["bank_voltage_v"] < 1.5
    assert stored(cell_file, "drawbar") is None

    before = simulator.truth("drawbar")["pulses"]  # 1 if Ctrl-C came late
    done = subprocess.run(run, capture_output=True, text=True, timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    assert '"level": "info"' not in done.stderr
    assert stored(cell_file, "drawbar").measured["capacitance"].middle == pytest.approx(1, abs=0.1)
    assert [simulator.truth(name)["pulses"] for name in ("drawbar", "vise")] == [before + 1, 0]


@pytest.mark.slow
def test_a_guided_run_serves_the_plc_that_gives_the_permit_and_refuses_its_commands(cell_file, start):
    simulator = start("sim", cell_file, "--sim-port=0")
    port, slot = free_port(), 2
    with cell_file.open("a") as file:  # its last table is [defaults.permit]
        file.write(f'source = "plc"\n[modbus]\nport = {port}\n')
    beats, results = count(), set()

    def connected():
        with suppress(ConnectionRefusedError):
            return Plc(port)

    def scan_until_it_hangs_up(plc):
        try:
            beat = next(beats)
            for word, value in ((1, 1), (3, beat % 65536), (0, Command.UNCLAMP * (beat % 2))):
                plc.ask(6, 6000 + 4 * slot + word, value)
            results.add(plc.status(slot)[3])
        except (ConnectionError, struct.error):
            return True
        return False

    run = [*SMACLAMP, "calibrate", "drawbar", "--yes"]
    with subprocess.Popen(run, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            with until(connected) as plc:  # while the electronics are measured
                until(
                    lambda: scan_until_it_hangs_up(plc) or simulator.truth("drawbar")["bank_voltage_v"] > 15
                )
                until(lambda: scan_until_it_hangs_up(plc))
            assert simulator.truth("drawbar")["pulses"] == 0
            with until(connected) as plc:
                until(lambda: scan_until_it_hangs_up(plc) or simulator.truth("drawbar")["pulses"])
                until(lambda: scan_until_it_hangs_up(plc))
            errors = process.communicate(timeout=PATIENCE)[1]
        finally:
            process.kill()
    assert process.returncode == 0, errors
    assert Result.OWNED in results
    assert Result.ACCEPTED not in results
    assert simulator.truth("drawbar")["pulses"] == 1
    assert "capacitance" in stored(cell_file, "drawbar").measured
