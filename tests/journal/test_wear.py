"""Wear, drift, replaced parts and stored calibrations."""

import io
from dataclasses import replace

import pytest

from smaclamp.domain.messages import Master, Memory, Rest, RestChanged
from smaclamp.domain.states import State
from smaclamp.journal import Calibration, ledger
from smaclamp.physics.actuator import Range

NEW = {"resistance_ohm": 0.1, "capacitance_f": 1.2, "stroke_mm": 1.0}
FITTER = Master("cli", "fitter")
CALIBRATION = Calibration(
    measured={"capacitance": Range(0.9, 0.98), "heat_capacity": Range(0.53, 0.59)},
    ranges={"capacitance": Range(0.93, 0.95), "heat_capacity": Range(0.55, 0.57)},
)


def run(cell, count, **figures):
    for _ in range(count):
        cell.scan(cell.ended(**NEW | figures))
    return cell.journal.upkeep


async def test_cycles_use_up_the_expected_life(service, history, monkeypatch):
    monkeypatch.setattr(ledger, "expected_cycles", lambda actuator: 20.0)
    async with service() as cell:
        for _ in range(17):
            await cell.cycle()
        before = cell.journal.upkeep
        assert before.remaining_life_pct == pytest.approx((15, 100, 100, 100))
        assert not any(before.worn)
        await cell.cycle()
        assert cell.journal.upkeep.worn == (True, False, False, False)
        assert not any(before.worn)
    assert (await history.wear("vise")).cycles == 18


async def test_time_at_temperature_uses_it_up_too_and_survives_a_restart(service):
    async with service() as cell:
        assert run(cell, 1, hot_time_s=1500 * 3600).remaining_life_pct[0] == pytest.approx(25)
    async with service() as cell:
        upkeep = run(cell, 1, hot_time_s=1500 * 3600)
    assert (upkeep.remaining_life_pct[0], upkeep.worn[0]) == (0, True)


@pytest.mark.parametrize(
    ("figures", "drifted"),
    [
        ({"resistance_ohm": 0.112}, True),
        ({"capacitance_f": 1.0}, True),
        ({"stroke_mm": 0.8}, True),
        ({"resistance_ohm": 0.108, "capacitance_f": 1.1, "stroke_mm": 0.9}, False),
        ({"stroke_mm": 0.1, "open_s": float("nan")}, False),
        ({"resistance_ohm": 0.3, "ended_in": State.FAULT}, False),
    ],
)
async def test_lasting_drift_warns_and_a_few_odd_cycles_do_not(service, figures, drifted):
    async with service() as cell:
        run(cell, 20)
    async with service() as cell:
        assert not run(cell, 4, **figures).drifted[0]
        assert run(cell, 1, **figures).drifted == (drifted, False, False, False)


async def test_a_new_element_starts_at_zero_on_record(service, config, config_file, history, smaclamp):
    async with service() as cell:
        await cell.journal.calibrate("vise", CALIBRATION, FITTER, "a log")
        await cell.cycle(hot_time_s=3600 * 1900)
        run(cell, 9)
        assert run(cell, 9, resistance_ohm=0.2).drifted[0]
        cell.scan(RestChanged("vise", Rest(30, 1)))
    status, out, _ = smaclamp("replace", "vise", "-c", config_file, "--yes", "--note", "batch 7")
    assert status == 0
    assert "smaclamp calibrate vise" in out
    async with service() as cell:
        upkeep = cell.journal.upkeep
        assert (upkeep.remaining_life_pct[0], upkeep.worn[0], upkeep.drifted[0]) == (100, False, False)
        assert cell.journal.memory("vise") == Memory()
        assert cell.journal.tolerances(config.clamps[0]) == config.tolerances(config.clamps[0])
    event = (await history.events("vise"))[-1]
    assert (event.kind, event.name) == ("maintenance", "element replaced")
    assert event.text == "The old one had 1 cycles and 1900.0 h at temperature. batch 7"
    assert event.master.startswith("cli:")


async def test_a_new_bank_keeps_what_is_known_of_the_element(service, config, config_file, smaclamp):
    async with service() as cell:
        await cell.journal.calibrate("vise", CALIBRATION, FITTER, "a log")
        await cell.cycle()
    assert smaclamp("replace", "vise", "-c", config_file, "--yes", "--bank")[0] == 0
    async with service() as cell:
        assert cell.journal.memory("vise").cycles == 1
        declared = config.tolerances(config.clamps[0])
        assert cell.journal.tolerances(config.clamps[0]) == replace(declared, heat_capacity=Range(0.53, 0.59))


async def test_replace_changes_nothing_when_it_is_refused(service, config_file, smaclamp, monkeypatch):
    async with service() as cell:
        await cell.cycle()
        status, _, errors = smaclamp("replace", "vise", "-c", config_file, "--yes")
        assert (status, "Stop it first" in errors) == (1, True)
    status, _, errors = smaclamp("replace", "vice", "-c", config_file, "--yes")
    assert (status, "vise, collet" in errors) == (2, True)
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert smaclamp("replace", "vise", "-c", config_file)[0] == 1
    async with service() as cell:
        assert cell.journal.memory("vise").cycles == 1


@pytest.mark.parametrize(
    ("section", "values", "kept"),
    [
        ("element", {"diameter_mm": 0.4}, False),
        ("element", {"alloy": "handbook"}, False),
        ("bank", {"capacitance_f": 1.5}, False),
        ("cooling", {"air_speed_m_s": 4.0}, False),
        ("io", {"force": None}, True),
        ("hold", {"mode": "none"}, True),
    ],
)
async def test_a_calibration_holds_only_for_the_same_hardware(service, changed, section, values, kept):
    async with service() as cell:
        await cell.journal.calibrate("vise", CALIBRATION, FITTER, "a log")
    other = changed(section, **values)
    declared = other.tolerances(other.clamps[0])
    async with service(other) as cell:
        expected = replace(declared, **CALIBRATION.ranges) if kept else declared
        assert cell.journal.tolerances(other.clamps[0]) == expected
