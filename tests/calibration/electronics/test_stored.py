"""Measured electronics in the journal, and in the commands that use them."""

import asyncio
import json
import signal
import subprocess

import pytest

from smaclamp.config.reader import load
from smaclamp.daemon import prepared_service
from smaclamp.domain.troubles import Trouble
from smaclamp.journal import Calibration, History, open_journal, stored_electronics
from smaclamp.physics.actuator import Range
from tests.support.bench import MASTER
from tests.support.cell_file import CellFile, patient
from tests.support.cells import DEMO
from tests.support.command_line import command
from tests.support.processes import PATIENCE, SMACLAMP, free_port, until

MEASURED = {"charger_delay_ms": 420.0, "sag_pct": 1.5, "thermometer_lag_ms": 800.0}


@pytest.fixture
def file(tmp_path):
    return CellFile(tmp_path / "cell.toml")


def store(config, values=MEASURED):
    async def write():
        async with open_journal(config) as journal:
            await journal.store_electronics("left", values, MASTER)

    asyncio.run(write())


def with_journal(config, look):
    async def read():
        async with open_journal(config) as journal:
            return look(journal)

    return asyncio.run(read())


def stating(text):
    return 'name = "left"', f'name = "left"\nelectronics = {{ {text} }}'


def test_measured_values_go_before_the_files_but_some_only_raise_them(file):
    store(file.load())
    config = file.load(stating("sag_pct = 5, spike_pct = 9, thermometer_lag_ms = 2000"))
    left, right = (c.electronics for c in with_journal(config, lambda j: j.calibrated_config()).clamps)
    assert (left.charger_delay_ms, left.sag_pct, left.spike_pct, left.thermometer_lag_ms) == (
        420,
        1.5,
        9,
        2000,
    )
    assert right == config.clamps[1].electronics


@pytest.mark.parametrize(
    ("edit", "applies"),
    [
        (("port = 5021", "port = 5022"), False),
        (("bank_voltage = 0", "bank_voltage = 9"), False),
        (("charger = 0", "charger = 9"), False),
        (("charge_current_a = 20", "charge_current_a = 15"), False),
        (("length_mm = 60", "length_mm = 62"), True),
        (("bank_voltage = 1", "bank_voltage = 9"), True),
    ],
)
def test_they_apply_only_to_the_same_module_wiring_and_bank(file, edit, applies):
    store(file.load())
    expected = MEASURED if applies else {}
    assert with_journal(file.load(edit), lambda journal: journal.electronics("left")) == expected
    assert stored_electronics(file.load(edit)).get("left", {}) == expected
    assert stored_electronics(file.load()) == {"left": MEASURED}


async def test_they_outlast_a_calibration_and_a_run_can_replace_them(file):
    config = file.load()
    async with open_journal(config) as journal:
        await journal.store_electronics("left", MEASURED, MASTER)
        await journal.calibrate("left", Calibration({}, {"heat_loss": Range(0.9, 1.0)}), MASTER, "a test")
    async with prepared_service(config, electronics={"left": {"sag_pct": 7.0}}) as service:
        in_use = service.cell.config.clamps[0].electronics
    assert (in_use.charger_delay_ms, in_use.sag_pct) == (420, 7)


@pytest.mark.parametrize(
    ("arguments", "left"),
    [
        (["replace", "left", "--yes"], {"charger_delay_ms", "sag_pct"}),
        (["replace", "left", "--yes", "--bank"], {"charger_delay_ms", "thermometer_lag_ms"}),
        (["calibrate", "left", "--forget"], set()),
    ],
)
def test_a_new_part_ends_what_was_measured_of_the_old_one(file, arguments, left):
    store(config := file.load())
    result = command(*arguments, "--config", file.path)
    assert result.returncode == 0
    assert ("smaclamp calibrate left" in result.stdout) == bool(left)
    assert set(stored_electronics(config).get("left", {})) == left


def test_check_uses_them_and_says_so_even_while_the_journal_is_held(file):
    config = file.load()
    assert "measured, in place" not in command("check", file.path).stdout
    assert not config.cell.state_dir.exists()
    store(config)
    text, data = with_journal(
        config, lambda _: (command("check", file.path), command("check", file.path, "--json"))
    )
    assert "measured, in place of the file's, for: left." in text.stdout
    assert json.loads(data.stdout)["measured_electronics"] == {"left": MEASURED}


def test_check_goes_on_without_a_journal_that_it_cannot_read(file):
    state = file.load().cell.state_dir
    state.mkdir()
    (state / "journal.sqlite3").write_text("not a journal " * 20)
    result = command("check", file.path)
    assert result.returncode == 0
    assert "measured electronics are left out" in result.stderr


def test_nothing_is_measured_while_the_service_runs_or_without_a_yes(file):
    config, line = file.load(), ("calibrate", "left", "--config", file.path, "--electronics-only")
    assert command(*line, typed="n\n").returncode == 1
    assert command(*line, "--forget").returncode == 2

    async def beside_the_service():
        async with open_journal(config):
            return await asyncio.to_thread(
                subprocess.run, [*SMACLAMP, *line, "-y"], capture_output=True, text=True
            )

    assert "already running" in asyncio.run(beside_the_service()).stderr


@pytest.mark.slow
def test_the_command_on_a_harsh_simulator_interrupted_whole_and_with_a_stuck_switch(tmp_path, start):
    path = tmp_path / "cell.toml"
    path.write_text(patient(DEMO.read_text("utf-8"), free_port()), "utf-8")
    config, simulator = load(path), start("sim", path, "--sim-port=0", "--hardware=harsh")
    run = [*SMACLAMP, "calibrate", "drawbar", "--config", path, "--electronics-only", "--yes"]

    def cut_short(strike):
        with subprocess.Popen(run, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            try:
                until(lambda: simulator.truth("drawbar")["bank_voltage_v"] > 15)
                strike(process)
                errors = process.communicate(timeout=PATIENCE)[1]
            finally:
                process.kill()
        truth = simulator.truth("drawbar")
        assert (process.returncode, truth["pulses"], any(truth["outputs"].values())) == (1, 0, False)
        assert truth["bank_voltage_v"] < 1.5
        return errors

    assert "Nothing was stored" in cut_short(lambda process: process.send_signal(signal.SIGINT))
    assert stored_electronics(config) == {}

    done = subprocess.run(run, capture_output=True, text=True, timeout=4 * PATIENCE)
    assert done.returncode == 0, done.stderr
    assert "Charger's soft start" in done.stdout
    assert max(map(len, done.stdout.splitlines())) <= 100
    measured, truth = stored_electronics(config)["drawbar"], simulator.truth("drawbar")["imperfections"]
    for row in ("charger_delay", "charger_ramp", "output_delay", "input_age", "input_filter", "flow_delay"):
        assert measured[f"{row}_ms"] >= 1000 * truth[row]
    assert measured["sag_pct"] >= 100 * truth["sag"]

    stuck = "/clamps/drawbar/faults/fire_switch_stuck_on"
    assert "does not hold its charge" in cut_short(lambda _: simulator.simulator("PUT", stuck))
    memory = with_journal(config, lambda journal: journal.memory("drawbar"))
    assert (memory.rest, memory.disturbed, memory.fault) == (None, True, Trouble.FIRE_SWITCH_STUCK_ON)
    events = asyncio.run(History(config.cell.state_dir).events("drawbar"))
    assert [event.name for event in events] == ["electronics measured", "may have been heated"]
