"""The stored ranges must hold the simulator's truth, since the promises rest on them."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from smaclamp.calibration.fit import Unexplained, fit
from smaclamp.calibration.logged import Setup, from_columns
from smaclamp.domain.states import Command, State
from smaclamp.errors import UserError
from smaclamp.prediction.forecast import forecast
from smaclamp_sim.imperfections import HARSH, IDEAL, ORDINARY
from smaclamp_sim.plant import Plant
from tests.support.bench import Bench
from tests.support.calibrating import (
    HARSH_ELECTRONICS,
    IDEAL_ELECTRONICS,
    calibrated_tolerances,
    calibrations,
    far_plants,
    logs,
    outside,
    truth_of,
)
from tests.support.cells import cell_of, clamp_like

LIGHT = 400 / 500
SENSORLESS = dict.fromkeys(("temperature", "force", "position", "open_switch", "closed_switch"))
LEVELS = {
    "ideal": (IDEAL, IDEAL_ELECTRONICS),
    "ordinary": (ORDINARY, {}),
    "harsh": (HARSH, HARSH_ELECTRONICS),
}


def cell(name, count, **changes):
    changes = {"io": SENSORLESS, "hold": {"mode": "none"}} | changes
    return cell_of(*(clamp_like(name, name=f"c{n}", **changes) for n in range(count)), cell={"scan_ms": 50})


@cache
def logged(name="strap", level="ordinary"):
    hardware, electronics = LEVELS[level]
    config = cell(name, 1, electronics=electronics)
    drawn = Plant(config, seed=3, fixed={"heat_capacity": LIGHT, "heat_loss": 1.4}, hardware=hardware).drawn
    return config, logs(config, drawn, rise=170)[0], truth_of(drawn, 0)


def fitted(config, columns, **setup):
    clamp = config.clamps[0]
    recording = from_columns(columns, clamp, Setup(**setup))
    return fit(recording, config.actuator(clamp), config.tolerances(clamp)).calibration


def spread(limits):
    return (limits.high - limits.low) / (limits.high + limits.low)


@pytest.mark.parametrize(
    ("level", "off_centre", "capacity", "capacitance", "loss"),
    [("ideal", 0.06, 0.13, 0.09, 0.09), ("ordinary", 0.1, 0.21, 0.16, 0.13)],
)
def test_a_thermometer_finds_a_specific_heat_far_from_the_declared_one(
    level, off_centre, capacity, capacitance, loss
):
    config, columns, truth = logged(level=level)
    calibration = fitted(config, columns)
    assert outside(calibration, truth) == []
    assert calibration.measured.keys() >= {"capacitance", "resistance", "heat_capacity", "heat_loss"}
    assert calibration.measured["heat_capacity"].middle * 500 == pytest.approx(400, rel=off_centre)
    assert spread(calibration.measured["heat_capacity"]) < capacity
    assert spread(calibration.ranges["capacitance"]) < capacitance
    assert spread(calibration.ranges["heat_loss"]) < loss


def test_a_thermometer_that_reads_low_is_not_taken_for_a_heavier_element():
    config = cell("strap", 1)
    drawn = Plant(config, fixed={"heat_capacity": LIGHT, "thermometer_loss": 0.15}).drawn
    (columns,) = logs(config, drawn)
    assert outside(fitted(config, columns), truth_of(drawn, 0)) == []
    trusting = cell("strap", 1, electronics={"thermometer_loss_pct": 0})
    assert "twin's capacitance" in outside(fitted(trusting, columns), truth_of(drawn, 0))


@pytest.mark.parametrize("level", ["ordinary", "harsh"])
def test_the_bank_is_measured_truly_with_every_imperfection_at_its_limit(level):
    hardware, electronics = LEVELS[level]
    config = cell("drawbar", 4, electronics=electronics)
    drawn = Plant(config, corners=1.0, fixed=hardware | {"current": np.array([0.97, 1.03] * 2)}).drawn
    for row, calibration in enumerate(calibrations(config, drawn, gauges=(), margin=0.0)):
        assert calibration.measured.keys() == {"capacitance", "resistance"}
        assert outside(calibration, truth_of(drawn, row)) == []


def test_a_charger_far_weaker_than_stated_is_refused():
    config = cell("strap", 1)
    (columns,) = logs(config, Plant(config, fixed={"charger_power": 250.0}).drawn, gauges=())
    with pytest.raises(Unexplained, match="electronics"):
        fitted(config, columns)


def test_a_log_that_starts_with_the_bank_full_gives_true_ranges_without_the_capacitance():
    config = cell("strap", 1)
    drawn = Plant(config, fixed={"capacitance": 0.85}).drawn
    (columns,) = logs(config, drawn)
    full, voltage = int(columns["voltage"].argmax()), columns["voltage"]
    again = full + 200 + int((voltage[full + 200 :] > 10).argmax()) - 40
    calibration = fitted(config, {name: values[full:again] for name, values in columns.items()})
    assert "capacitance" not in calibration.measured
    assert "heat_capacity" in calibration.measured
    assert outside(calibration, truth_of(drawn, 0)) == []


def test_the_voltage_alone_gives_capacitance_and_resistance():
    config = cell("strap", 1)
    drawn = Plant(config, fixed={"capacitance": 0.8, "resistance": 1.3}).drawn
    calibration = fitted(config, logs(config, drawn, gauges=())[0])
    assert calibration.measured.keys() == {"capacitance", "resistance"}
    assert calibration.ranges == calibration.measured
    assert outside(calibration, truth_of(drawn, 0)) == []


@pytest.mark.slow
def test_an_alloy_that_differs_in_specific_heat_alone_is_told_what_to_configure():
    def strap_of(**alloy):
        return cell_of(clamp_like("strap", element={"alloy": "own"}), alloys={"own": alloy})

    real = strap_of(specific_heat_j_kgk=837)
    (columns,) = logs(real, Plant(real, fixed={"heat_capacity": 1.0}).drawn, rise=190)
    with pytest.raises(UserError, match="not in the configured proportion") as refused:
        fitted(strap_of(), columns)
    advice = {key: float(value) for key, value in re.findall(r"(\w+) = (\d+)", str(refused.value))}
    assert advice == pytest.approx({"specific_heat_j_kgk": 837, "latent_heat_j_kg": 24200}, rel=0.1)
    found = fitted(strap_of(**advice), columns).measured["heat_capacity"]
    assert found.low < 837 / advice["specific_heat_j_kgk"] < found.high


@pytest.mark.slow
def test_a_worse_gauge_gives_wider_ranges():
    config, columns, _ = logged(level="ideal")
    good, poor = (fitted(config, columns, errors={"temperature": error}) for error in (1.0, 6.0))
    assert spread(poor.measured["heat_capacity"]) > spread(good.measured["heat_capacity"]) + 0.03


@pytest.mark.slow
def test_a_slow_logger_with_gaps_still_gives_true_ranges():
    config, columns, truth = logged()
    time = np.arange(columns["time"][0], columns["time"][-1], 0.1)
    rows = np.searchsorted(columns["time"], time + 1e-6) - 1
    slow = {name: values[rows] for name, values in columns.items()}
    slow["temperature"][::7] = np.nan
    calibration = fitted(config, slow)
    assert "heat_capacity" in calibration.ranges
    assert outside(calibration, truth) == []


@pytest.mark.slow
def test_a_bleed_is_not_taken_for_a_pulse():
    config, columns, truth = logged()
    time = np.arange(-8, 0, 0.02)
    before = {name: np.full(len(time), values[0]) for name, values in columns.items()}
    before |= {"time": time, "voltage": 40 * np.exp(-np.maximum(time + 7, 0) / 1.3)}
    calibration = fitted(config, {name: np.concatenate([before[name], columns[name]]) for name in columns})
    assert outside(calibration, truth) == []


@pytest.mark.slow
def test_cooling_air_that_is_missing_from_the_record_is_noticed():
    config, columns, _ = logged("drawbar")
    with pytest.raises(Unexplained):
        fitted(config, columns, no_air=True)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda log: log | {"voltage": 0 * log["voltage"] + 40}, "no release in this record"),
        (lambda log: log | {"temperature": log["ambient"]}, "temperature hardly changed"),
        (lambda log: log | {"time": log["time"] * 1000}, "check the unit of the time"),
        (lambda log: log | {"voltage": log["voltage"] * 1000}, "voltage=2:mV"),
        (lambda log: log | {"temperature": log["temperature"] - 273.15}, "temperature=3:C"),
        (lambda log: log | {"ambient": log["ambient"] + 273.15}, "ambient=3:K"),
        (lambda log: {"time": log["time"], "voltage": log["voltage"], "force": log["time"]}, "--ambient-c"),
    ],
)
def test_a_record_that_cannot_serve_is_explained(spoil, message):
    config, columns, _ = logged()
    with pytest.raises(UserError, match=message):
        fitted(config, spoil(columns))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "gauges", "count", "level"),
    [
        ("strap", ("temperature",), 24, "ordinary"),
        ("strap", ("force",), 16, "ordinary"),
        ("collet", ("temperature", "force"), 8, "ordinary"),
        ("drawbar", ("temperature",), 8, "ordinary"),
        ("drawbar", ("position",), 8, "ordinary"),
        ("strap", ("temperature",), 12, "harsh"),
        ("drawbar", ("temperature",), 6, "harsh"),
        ("strap", ("temperature",), 10, "ideal"),
    ],
)
def test_the_ranges_hold_the_truth_of_many_plants(name, gauges, count, level):
    hardware, electronics = LEVELS[level]
    config = cell(name, count, electronics=electronics)
    drawn = far_plants(config, count, hardware)
    found = calibrations(config, drawn, gauges, margin=0.0)
    assert all("heat_capacity" in each.measured for each in found)
    assert [outside(each, truth_of(drawn, row)) for row, each in enumerate(found)] == [[]] * count


def work(config, drawn, tolerances):
    """Three minutes of random commands. Returns the bench, whose referee has watched every scan."""
    bench, rng = Bench(config, tolerances=tolerances, fixed=drawn), np.random.default_rng(0)
    for _ in range(90):
        for clamp in config.clamps:
            if rng.random() < 0.08:
                bench.command(clamp.name, rng.choice([Command.UNCLAMP, Command.UNCLAMP, Command.CLAMP]))
        bench.run(2.0)
    return bench


@pytest.mark.slow
def test_a_clamp_that_is_as_declared_is_not_given_ranges_too_wide_to_work():
    config = cell("drawbar", 5)
    tolerances = calibrated_tolerances(config, Plant(config, seed=4).drawn)
    assert [each.obstacles for each in forecast(config, tolerances)] == [()] * 5


@cache
def calibrated_at_work(name, loss):
    """Far plants with a thermometer that misses up to `loss` percent, and the bench that then worked them."""
    config = cell(name, 10, electronics={"thermometer_loss_pct": loss})
    drawn = far_plants(config, 5, ORDINARY | {"thermometer_loss": loss / 100})
    # The guards would stop a clamp with the wrong bank before it could show anything.
    drawn |= {key: Plant(config, seed=5).drawn[key] for key in ("capacitance", "resistance")}
    # One is sure to be slower than any declared clamp: it loses little heat, on the warmest day.
    drawn["heat_loss"][0], drawn["ambient"][0] = 0.6, 45.0
    found = zip(config.clamps, calibrations(config, drawn, margin=0.0), strict=True)
    tolerances = [replace(config.tolerances(c), **k.ranges) for c, k in found]
    return config, drawn, tolerances, work(config, drawn, tolerances)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "loss"), [("strap", 15), ("drawbar", 0)])
def test_no_promise_breaks_after_calibration(name, loss):
    config, _, tolerances, bench = calibrated_at_work(name, loss)
    warned = np.array([bool(each.obstacles) for each in forecast(config, tolerances)])
    assert ((bench.plant.pulses > 0) | warned).all()
    assert (bench.plant.pulses > 0).sum() >= 9
    assert (bench.cell.snapshot()["state"] != State.FAULT).all(), bench.describe()


@pytest.mark.slow
def test_a_promise_breaks_on_the_same_plants_without_calibration():
    config, drawn, *_ = calibrated_at_work("strap", 15)
    with pytest.raises(AssertionError, match=r"^\('P[124]'"):
        work(config, drawn, [config.tolerances(clamp) for clamp in config.clamps])
