"""`smaclamp calibrate` as a user runs it."""

import asyncio
import re
import signal
import subprocess

import numpy as np
import pytest
from typer.testing import CliRunner

import smaclamp.cli.calibrate  # noqa: F401
from smaclamp.cli._app import app
from smaclamp.config.reader import load
from smaclamp.errors import UsageError
from smaclamp.journal import History, open_journal
from smaclamp_sim.plant import Plant
from tests.support.calibrating import logs, outside, truth_of
from tests.support.cells import DEMO, cell_of, clamp_like
from tests.support.processes import PATIENCE, SMACLAMP, free_port, until


@pytest.fixture
def cell_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("smaclamp.logs.configure", lambda: None)
    path = tmp_path / "cell.toml"
    # A busy test machine must not pass for a lost link or a stale permit.
    patient = f"port = {free_port()}\ntimeout_ms = 2500\nwatchdog = {{ timeout_ms = 4000 }}"
    text = DEMO.read_text().replace("port = 5021", patient)
    path.write_text(text.replace("[defaults]", "[defaults]\npermit = { timeout_ms = 3500 }"))
    return path


def calibrate(*arguments, **options):
    return CliRunner().invoke(app, ["calibrate", *arguments], catch_exceptions=False, **options)


def stored(cell_file, name):
    async def read():
        async with open_journal(load(cell_file)) as journal:
            return journal.calibration(name)

    return asyncio.run(read())


def test_a_borrowed_thermometers_log_calibrates_a_clamp_with_no_sensor(cell_file, tmp_path):
    config = cell_of(clamp_like("strap"))
    drawn = Plant(config, fixed={"heat_capacity": 469 / 837}).drawn
    (log,) = logs(config, drawn)
    rows = np.column_stack([log["time"], log["voltage"], log["temperature"]])
    lines = [f"{t:.3f};{u:.2f};{c:.1f}".replace(".", ",") for t, u, c in rows]
    text = "\r\n".join(["Prüfstand 2", "", "Zeit [s];Kanal 1 [V];Kanal 2 [°C]", *lines])
    (tmp_path / "log.csv").write_bytes(text.encode("cp1252"))

    assert (
        "Nothing was stored" in calibrate("strap", "--csv", "log.csv", "--dry-run", "--plot", "a.svg").output
    )
    assert "Calibration of strap" in (tmp_path / "a.svg").read_text()
    assert stored(cell_file, "strap") is None

    output = calibrate("strap", "--csv", "log.csv").output
    value, half = map(float, re.search(r"Specific heat +837 ± 42 +(\d+) ± (\d+)", output).groups())
    assert abs(value - 469) < half < 60
    assert outside(stored(cell_file, "strap"), truth_of(drawn, 0)) == []
    assert (tmp_path / "state" / "calibration-strap.png").read_bytes().startswith(b"\x89PNG")

    calibrate("strap", "--forget")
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
        ("strap --plot fit.doc", "cannot plot there"),
        ("vise", "--ambient-c"),
    ],
)
def test_mistakes_are_explained_before_anything_is_touched(cell_file, tmp_path, arguments, message):
    with pytest.raises(UsageError, match=message):
        calibrate(*arguments.split())
    assert not (tmp_path / "state").exists()


def test_the_clamp_moves_only_after_a_yes(cell_file, tmp_path):
    result = calibrate("strap", input="n\n")
    assert (result.exit_code, "will let go of its part" in result.output) == (1, True)
    assert asyncio.run(History(tmp_path / "state").events("strap")) == []


@pytest.mark.slow
def test_a_guided_run_on_the_simulator_and_one_that_is_interrupted(cell_file, start):
    simulator = start("sim", cell_file, "--sim-port=0")
    command = [*SMACLAMP, "calibrate", "drawbar", "--yes"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: simulator.truth("drawbar")["bank_voltage_v"] > 10)
        finally:
            process.send_signal(signal.SIGINT)
        assert "Nothing was stored" in process.communicate(timeout=PATIENCE)[1]
    assert simulator.truth("drawbar")["bank_voltage_v"] < 1.5
    assert stored(cell_file, "drawbar") is None

    done = subprocess.run(command, capture_output=True, text=True, timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    assert stored(cell_file, "drawbar").measured["capacitance"].middle == pytest.approx(1, abs=0.1)
    assert [simulator.truth(name)["pulses"] for name in ("drawbar", "vise")] == [1, 0]
