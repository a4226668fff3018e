"""What the test without firing stores, against what the simulator drew."""

import math

import numpy as np
import pytest

from smaclamp.calibration.electronics import report
from smaclamp.calibration.electronics.limit import Limit
from smaclamp.calibration.electronics.plan import plan
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.config.reader import load
from smaclamp.errors import UserError
from smaclamp.prediction.forecast import forecast
from smaclamp_sim.imperfections import HARSH, IDEAL, ORDINARY
from tests.campaign.fleet import clamp_with, random_cell, sluggish_cell
from tests.support.cells import ROOT, cell_of, clamp_like, demo_config
from tests.support.measuring import Measurement, measured_config, true_electronics

SLACK = {
    # How far a limit may lie above the truth, in the key's unit: on ordinary hardware, and on harsh.
    "noise_pct": (0.3, 0.65),
    "input_age_ms": (20, 25),
    "input_filter_ms": (45, 125),
    "output_delay_ms": (50, 62.5),
    "charger_delay_ms": (110, 320),
    "charger_ramp_ms": (140, 625),
    "charger_error_pct": (1.0, 2.5),
    "charger_taper_pct": (7.5, 12.5),
    "capacitance_rise_pct": (12, 37.5),
    "sag_pct": (2.5, 7.5),
    "leakage_pct_s": (0.1, 0.4),
    "thermometer_age_ms": (20, 30),
    "flow_delay_ms": (150, 280),
}
ROWS = {
    # The key that shows each row, and how far above the truth it may lie when that row is the only one.
    "charger_delay": ("charger_delay_ms", 70),
    "charger_ramp": ("charger_ramp_ms", 70),
    "charger_error": ("charger_error_pct", 0.9),
    "charger_taper": ("charger_taper_pct", 3.5),
    "charger_power": ("charger_power_w", 50),
    "capacitance_rise": ("capacitance_rise_pct", 4),
    "esr_factor": ("esr_factor", 2.0),
    "sag": ("sag_pct", 1.0),
    "leakage": ("leakage_pct_s", 0.1),
    "output_delay": ("output_delay_ms", 20),
    "converter_noise": ("noise_pct", 0.15),
    "hum": ("noise_pct", 0.25),
    "input_age": ("input_age_ms", 25),
    "input_filter": ("input_filter_ms", 30),
    "thermometer_age": ("thermometer_age_ms", 30),
    "flow_delay": ("flow_delay_ms", 200),
    "network_stall": ("network_stall_ms", 30),
}
BEYOND_HARSH = {row: 1.2 * size for row, size in HARSH.items()} | {
    "charger_power": HARSH["charger_power"] / 1.2,
    "network_stall": HARSH["network_stall"],  # a longer one is a lost link
}
HIDING_FILTER_MS = 70
"""A slower filter shows even to slow conversions, and the ESR is then taken to be large."""


def excesses(measurement, limits):
    """For each clamp and key, how far the limit lies on the safe side of the truth."""
    found = {}
    for row, each in enumerate(limits):
        truth = true_electronics(measurement.plant, row)
        for key, limit in each.items():
            if key == "esr_factor" and limit.basis == "assumed" and truth[key] > limit.value:
                # The one limit that is no bound: a filter's lag can hide the lead of ESR × C.
                bank = measurement.config.clamps[row].bank
                assert truth["input_filter_ms"] > 0 or bank.esr_ohm * bank.capacitance_f < 0.002
                assert truth["input_filter_ms"] < HIDING_FILTER_MS
                continue
            found[row, key] = (truth[key] - limit.value) * (1 if key == "charger_power_w" else -1)
    return found


def with_quick_chargers(config):
    """`SLACK` is for chargers of 10 A or more. A slower one shows less in the test's time."""
    clamps = [
        c.model_copy(
            update={"bank": c.bank.model_copy(update={"charge_current_a": max(c.bank.charge_current_a, 10)})}
        )
        if c.bank
        else c
        for c in config.clamps
    ]
    return config.model_copy(update={"clamps": tuple(clamps)})


def unsound(found):
    return {place: excess for place, excess in found.items() if excess < -1e-9}


@pytest.mark.parametrize(
    ("hardware", "column"),
    [(IDEAL, 0), (ORDINARY, 0), (HARSH, 1), (BEYOND_HARSH, 1)],
    ids=["ideal", "ordinary", "harsh", "beyond harsh"],
)
def test_every_limit_holds_the_truth_and_lies_near_it(hardware, column):
    config = with_quick_chargers(random_cell(27, seed=3))
    highest = np.zeros(27)

    def note_voltages(measurement):
        np.maximum(highest, measurement.plant.electrics.voltage, out=highest)

    measurement = Measurement(config, hardware=hardware, seed=3, corners=0.3, meanwhile=note_voltages)
    limits = measurement.limits()
    found, plant = excesses(measurement, limits), measurement.plant
    assert unsound(found) == {}
    loose = {
        (row, key): excess
        for (row, key), excess in found.items()
        if limits[row][key].basis == "measured" and excess > SLACK.get(key, [math.inf] * 2)[column]
    }
    assert loose == {}
    for clamp, each, volts in zip(config.clamps, limits, highest, strict=True):
        if clamp.bank:
            unmeasured = set() if clamp.io.charger_setpoint else {"charger_error_pct", "charger_taper_pct"}
            assert set(report.fitted(clamp)) - set(each) == unmeasured
            assert 10 < volts < plan(config, clamp).limit
    assert not plant.pulses.any()
    assert plant.heat_in.max() < 1e-6
    assert not plant.outputs.values.any()
    assert plant.electrics.voltage.max() < 1


def test_each_harsh_row_alone_is_resolved():
    rows = [row for row in ROWS for _ in range(2)]
    drives = ["held_by_current", "one_window"] * len(ROWS)
    sensors = ("force", "temperature", "air_flow")
    config = cell_of(*(clamp_with(drive, sensors, f"c{index}") for index, drive in enumerate(drives)))
    fixed = {name: [(HARSH if name == row else IDEAL)[name] for row in rows] for name in ROWS}
    measurement = Measurement(config, hardware=IDEAL, fixed=fixed)
    limits = measurement.limits()
    found = excesses(measurement, limits)
    assert unsound(found) == {}
    own = {
        (index, row): (limits[index][ROWS[row][0]], found[index, ROWS[row][0]])
        for index, row in enumerate(rows)
    }
    assert {place: each for place, each in own.items() if each[1] > ROWS[place[1]][1]} == {}


def test_every_row_at_its_harshest_at_once_is_still_bounded():
    config = random_cell(18, seed=4)
    measurement = Measurement(config, fixed=HARSH, seed=4, corners=0.5)
    assert unsound(excesses(measurement, measurement.limits())) == {}


def test_a_modules_own_delay_and_a_sensors_own_lag_only_add_to_the_limits():
    measurement = Measurement(sluggish_cell(9, seed=5), seed=5)
    assert unsound(excesses(measurement, measurement.limits())) == {}


@pytest.mark.parametrize("path", ["config/production.toml", "deploy/wago/cell.toml"])
def test_the_example_files_can_be_measured_as_they_are(path):
    measurement = Measurement(load(ROOT / path), seed=2, corners=0.3)
    assert unsound(excesses(measurement, measurement.limits())) == {}


def test_a_stated_value_stays_where_the_run_cannot_resolve_it_and_goes_where_it_is_wrong():
    stated = {"esr_factor": 1.6, "charger_power_w": 900, "charger_delay_ms": 50}
    config = cell_of(clamp_like("vise", electronics=stated), clamp_like("vise", name="unstated"))
    fixed = ORDINARY | {"esr_factor": 1.5, "input_filter": 0.009, "charger_power": 900}
    known, unknown = (clamp.electronics for clamp in measured_config(config, fixed=fixed).clamps)
    assert (known.esr_factor, known.charger_power_w) == (1.6, 900)
    assert known.charger_delay_ms > 200
    assert unknown.charger_power_w < 500


def test_an_unresolved_esr_is_kept_as_assumed_unless_the_filter_is_slower_than_assumed():
    config = cell_of(clamp_like("vise", name="ordinary"), clamp_like("vise", name="slow"))
    fixed = ORDINARY | {"input_filter": [0.02, 0.1], "esr_factor": [2.0, 4.0]}
    ordinary, slow = (each["esr_factor"] for each in Measurement(config, fixed=fixed).limits())
    assert ordinary == Limit(2.0, "assumed")
    assert slow.value >= 4


def test_measuring_ordinary_hardware_stops_no_clamp_of_the_demo():
    assert [each.obstacles for each in forecast(measured_config(demo_config()))] == [()] * 4


def test_what_is_stored_could_stand_in_a_file_and_never_shortens_the_stall():
    for clamp in measured_config(demo_config(), hardware=IDEAL).clamps:
        assert ElectronicsConfig(**clamp.electronics.model_dump()).charger_delay_ms < 20
        assert clamp.electronics.network_stall_ms == ElectronicsConfig().network_stall_ms


def test_hardware_beyond_what_the_service_can_allow_for_is_named():
    with pytest.raises(UserError, match=r"electronics.sag_pct measures up to .* 15 at most"):
        measured_config(cell_of(clamp_like("vise")), fixed={"sag": 0.2})
