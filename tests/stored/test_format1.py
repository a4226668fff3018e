"""Records that rest on the data sheet's flexinol keep their physical values. The first release wrote them."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from smaclamp import daemon
from smaclamp.config.reader import load
from smaclamp.domain.messages import Master
from smaclamp.errors import UserError
from smaclamp.journal import Calibration, History, open_journal, schema
from smaclamp.journal.store import Store
from smaclamp.physics.actuator import Range

STORED = Path(__file__).parent
RELEASED = json.loads((STORED / "v1" / "alloys.json").read_text("utf-8"))
"""By clamp: the simulator's true values, the ends of the ranges that the controller had, and its rest."""
FITTER = Master("cli", "test")
THERMAL, ELECTRICAL = ("heat_capacity_j_k", "latent_heat_j"), ("cold_ohm", "hot_ohm")


def restored(folder, version="v1"):
    config = load(Path(shutil.copy(STORED / "v1" / "alloys.toml", folder)))
    config.cell.state_dir.mkdir()
    with closing(sqlite3.connect(config.cell.state_dir / schema.FILE_NAME)) as db:
        db.executescript((STORED / version / "alloys.sql").read_text("utf-8"))
    (config.cell.state_dir / "journal.current").touch()
    return config


@pytest.fixture
def config(tmp_path):
    return restored(tmp_path)


def named(config, name):
    return next(clamp for clamp in config.clamps if clamp.name == name)


def edited(config, name, section, **values):
    clamp = named(config, name)
    clamp = clamp.model_copy(update={section: getattr(clamp, section).model_copy(update=values)})
    return config.model_copy(update={"clamps": tuple(clamp if c.name == name else c for c in config.clamps)})


def element_in_use(journal, name):
    config = journal.calibrated_config()
    return config.actuator(named(config, name)).element


def physical(element, heat_capacity, resistance, end):
    thermal, electrical = getattr(heat_capacity, end), getattr(resistance, end)
    return {
        "heat_capacity_j_k": thermal * element.heat_capacity,
        "latent_heat_j": thermal * element.mass * element.alloy.latent_heat,
        "cold_ohm": electrical * element.resistance(1.0),
        "hot_ohm": electrical * element.resistance(0.0),
    }


def in_use(journal, config, name):
    element, ranges = element_in_use(journal, name), journal.tolerances(named(config, name))
    return [physical(element, ranges.heat_capacity, ranges.resistance, end) for end in ("low", "high")]


def clamp_rows(config, file=schema.FILE_NAME):
    with closing(schema.read_only(config.cell.state_dir / file)) as db:
        return {row["name"]: dict(row) for row in db.execute("SELECT * FROM clamps")}


async def start_and_stop(config):
    async with open_journal(config):
        pass


async def assert_upgraded(config, name="thermometer"):
    async with open_journal(config) as journal:
        low, _ = in_use(journal, config, name)
        assert low["heat_capacity_j_k"] == pytest.approx(RELEASED[name]["low"]["heat_capacity_j_k"])
        assert journal.memory(name).rest
    assert json.loads(clamp_rows(config)[name]["gauges"])


@pytest.mark.parametrize("version", ["v1", "v2"])
@pytest.mark.parametrize("name", ["thermometer", "light", "stated", "mixed", "handbook"])
async def test_the_controller_gets_the_same_joules_and_ohms(tmp_path, version, name):
    config, before = restored(tmp_path, version), RELEASED[name]
    async with open_journal(config) as journal:
        low, high = in_use(journal, config, name)
    for key in THERMAL:
        assert (low[key], high[key]) == pytest.approx((before["low"][key], before["high"][key]))
    for key in ELECTRICAL:
        assert low[key] <= before["low"][key] + 1e-8
        assert high[key] >= before["high"][key] - 1e-8
    # The extremes are what the guards on the discharge go by.
    assert min(low[key] for key in ELECTRICAL) == pytest.approx(min(before["low"][key] for key in ELECTRICAL))
    assert max(high[k] for k in ELECTRICAL) == pytest.approx(max(before["high"][k] for k in ELECTRICAL))


@pytest.mark.parametrize("name", sorted(RELEASED.keys() - {"plain"}))
async def test_the_measured_ranges_still_hold_the_simulators_truth(config, name):
    async with open_journal(config) as journal:
        measured, element = journal.calibration(name).measured, element_in_use(journal, name)
    capacity = measured.get("heat_capacity")
    low, high = (
        physical(element, capacity or Range(1, 1), measured["resistance"], e) for e in ("low", "high")
    )
    for key in ELECTRICAL + (THERMAL if capacity else ()):
        assert low[key] < RELEASED[name]["true"][key] < high[key]


async def test_a_converted_resistance_holds_wire_of_the_same_mean_that_falls_on_heating(config):
    true = RELEASED["thermometer"]["true"]
    per_microohm_cm = (true["cold_ohm"] + true["hot_ohm"]) / (90 + 78)
    async with open_journal(config) as journal:
        low, high = in_use(journal, config, "thermometer")
    assert low["hot_ohm"] < 78 * per_microohm_cm
    assert high["cold_ohm"] > 90 * per_microohm_cm


async def test_other_ranges_are_untouched(config):
    stored = {name: json.loads(row["calibration"] or "null") for name, row in clamp_rows(config).items()}
    async with open_journal(config) as journal:
        for name in ("thermometer", "light", "voltage"):
            for key in stored[name]["ranges"].keys() - {"heat_capacity", "resistance"}:
                assert journal.calibration(name).ranges[key] == Range(*stored[name]["ranges"][key])


async def test_what_no_calibration_replaced_takes_the_corrected_values(config):
    async with open_journal(config) as journal:
        for name, replaced in ("plain", ()), ("voltage", ("capacitance",)):
            clamp = named(config, name)
            declared, tolerances = config.tolerances(clamp), journal.tolerances(clamp)
            assert replace(tolerances, **{key: getattr(declared, key) for key in replaced}) == declared
            assert element_in_use(journal, name) == config.actuator(clamp).element


async def test_a_vague_range_comes_into_use_if_it_rules_out_the_corrected_value(config):
    assert "heat_capacity" not in json.loads(clamp_rows(config)["force"]["calibration"])["ranges"]
    async with open_journal(config) as journal:
        low, high = in_use(journal, config, "force")
    for key in THERMAL:
        assert low[key] < RELEASED["force"]["true"][key] < high[key]


async def test_a_rest_keeps_its_temperature_and_phase(config):
    async with open_journal(config) as journal:
        for name, before in RELEASED.items():
            rest, alloy = journal.memory(name).rest, element_in_use(journal, name).alloy
            temperature = rest.heat - alloy.latent_rise * (1 - rest.martensite)
            assert {"temperature_c": temperature, "martensite": rest.martensite} == pytest.approx(
                before["rest"]
            )


async def test_counters_and_gauges_survive_and_a_second_start_changes_nothing(config):
    before = clamp_rows(config)
    await start_and_stop(config)
    after = clamp_rows(config)
    for name, row in before.items():
        assert json.loads(row["gauges"])
        assert all(after[name][key] == row[key] for key in ("cycles", "hot_time_s", "gauges"))
    await start_and_stop(config)
    assert clamp_rows(config) == after
    assert clamp_rows(config, "journal.v1.sqlite3") == before


async def test_the_service_gives_its_controller_the_calibrated_alloy(config, monkeypatch):
    given, controller = [], daemon.Controller
    monkeypatch.setattr(daemon, "Controller", lambda *args: given.append(args[0]) or controller(*args))
    async with daemon.prepared_service(config) as service:
        assert given == [service.journal.calibrated_config()] != [config]


async def test_a_clamp_that_is_absent_at_the_upgrade_is_converted_when_it_returns(config):
    await start_and_stop(config.model_copy(update={"clamps": config.clamps[1:]}))
    await assert_upgraded(config)


async def test_a_start_that_dies_before_it_stores_the_records_loses_nothing(config):
    Store(config.cell.state_dir, 1e9).close()
    assert {row["format"] for row in clamp_rows(config).values()} == {1}
    await assert_upgraded(config)


async def test_changed_hardware_loses_what_it_always_did_and_its_calibration_returns_with_it(config):
    other = edited(config, "thermometer", "element", length_mm=61)
    async with open_journal(other) as journal:
        assert (journal.calibration("thermometer"), journal.memory("thermometer").rest) == (None, None)
        assert journal.calibrated_config().clamps[0] == other.clamps[0]
    assert clamp_rows(config)["thermometer"]["gauges"] == "{}"
    async with open_journal(config) as journal:
        low, _ = in_use(journal, config, "thermometer")
        assert low["latent_heat_j"] == pytest.approx(RELEASED["thermometer"]["low"]["latent_heat_j"])
        assert journal.memory("thermometer").rest is None


async def test_changed_tolerances_lose_the_rest_alone(config):
    async with open_journal(edited(config, "thermometer", "tolerances", ambient_max_c=50)) as journal:
        assert journal.calibration("thermometer")
        assert journal.memory("thermometer").rest is None


async def test_a_later_change_from_the_data_sheets_values_is_not_taken_for_an_upgrade(config):
    sheet = {"specific_heat_j_kgk": 837, "cold_resistivity_uohm_cm": 80, "hot_resistivity_uohm_cm": 100}
    async with open_journal(config.with_alloy_values({"thermometer": sheet})) as journal:
        assert journal.calibration("thermometer").alloy_values == {}
        assert journal.memory("thermometer").rest
    async with open_journal(config) as journal:
        assert (journal.calibration("thermometer"), journal.memory("thermometer").rest) == (None, None)


async def test_a_new_bank_keeps_the_alloy_values_and_a_new_calibration_ends_them(config):
    async with open_journal(config) as journal:
        before = element_in_use(journal, "thermometer")
        await journal.replace_part("thermometer", "bank", FITTER)
        assert element_in_use(journal, "thermometer") == before
        ranges = {"heat_capacity": Range(0.95, 1.0)}
        await journal.calibrate("thermometer", Calibration(ranges, ranges), FITTER, "a log")
    async with open_journal(config) as journal:
        assert element_in_use(journal, "thermometer") == config.actuator(config.clamps[0]).element
        assert journal.calibration("thermometer").ranges == ranges


async def test_a_reader_needs_no_upgrade_and_makes_none(config):
    path = config.cell.state_dir / schema.FILE_NAME
    before, history = path.read_bytes(), History(config.cell.state_dir)
    assert len(await history.cycles("plain")) == (await history.wear("plain")).cycles == 1
    assert path.read_bytes() == before


async def test_a_release_that_knows_only_format_1_refuses_the_upgraded_file(config, monkeypatch):
    await start_and_stop(config)
    monkeypatch.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
    with pytest.raises(UserError, match="a newer smaclamp wrote this"):
        await start_and_stop(config)
