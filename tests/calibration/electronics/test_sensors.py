"""The thermometer's lag and the load cell's zero, from a release that is driven by hand."""

import numpy as np
import pytest

from smaclamp.calibration.electronics.limit import Limit
from smaclamp.calibration.electronics.sensors import (
    SLOW_THERMOMETER_MS,
    for_guided_run,
    sensor_limits,
    with_sensors,
)
from smaclamp.calibration.recording import Channel, Recording
from smaclamp.physics.actuator import Range
from smaclamp_sim.imperfections import HARSH, IDEAL, ORDINARY
from smaclamp_sim.plant import Plant
from tests.campaign.fleet import clamp_with
from tests.support.cells import cell_of
from tests.support.plants import drive, reading

SCAN, FIRED_AT = 0.02, 35.0
GAUGES = ("temperature", "force")


def released(count, volts=38.0, **plant_options):
    drives = ("one_window", "still_air", "fast_foil", "held_by_pulses")
    config = cell_of(*(clamp_with(drives[row % 4], GAUGES, f"c{row}") for row in range(count)))
    plant, time = Plant(config, **plant_options), np.arange(0, FIRED_AT + 15, SCAN)
    fire, rows = (time >= FIRED_AT) & (time < FIRED_AT + 1), []
    plant.electrics.voltage[:] = volts
    for now, firing in zip(time, fire, strict=True):
        rows.append([reading(plant, name) for name in GAUGES])
        drive(plant, fire=firing, charger=now < FIRED_AT - 1, charger_setpoint=volts)
        plant.step(SCAN)
    limits = []
    for clamp, columns in zip(config.clamps, np.array(rows).T, strict=True):
        gauges = {
            name: Channel(values, getattr(clamp.io, name).error)
            for name, values in zip(GAUGES, columns, strict=True)
        }
        recording = Recording(
            time,
            0.002,
            None,
            gauges,
            Range(5, 45),
            time < 0,
            0 * time,
            config.electronics(clamp),
            (time, time),
            fire,
        )
        limits.append(sensor_limits(clamp, recording))
    return plant, limits


def values(limits, key):
    return np.array([each[key].value for each in limits])


@pytest.mark.parametrize("hardware", [IDEAL, ORDINARY, HARSH], ids=["ideal", "ordinary", "harsh"])
def test_the_thermometers_lag_is_bounded_and_never_lowered(hardware):
    plant, limits = released(48, hardware=hardware, corners=0.3)
    lag, truth = values(limits, "thermometer_lag_ms"), 1000 * plant.drawn["thermometer_lag"]
    assert (lag >= np.maximum(truth, 300)).all()
    assert (lag <= 2 * truth + 350).all()
    assert np.median(lag - 1.3 * truth) <= 300


def test_a_zero_that_is_far_off_shows_with_the_jaw_open():
    plant, limits = released(48, hardware=HARSH, corners=0.3)
    drift, truth = values(limits, "zero_drift_n"), np.abs(plant.drawn["zero_drift"])
    # In the collet's wide range, hum that the conversions alias is as large as the drift.
    quiet = [row for row, clamp in enumerate(plant.clamps) if clamp.kind != "collet"]
    assert (drift <= np.maximum(1.25 * truth + 30, 50))[quiet].all()
    # A zero that has moved on by the time that the jaw opens is missed in part.
    assert (drift >= np.maximum(0.7 * truth - 20, 50))[quiet].all()


def test_a_jaw_that_stays_shut_is_not_taken_for_a_drifted_zero():
    for volts in (18.0, 21.0, 24.0):
        _, limits = released(16, volts, hardware=IDEAL)
        assert {each["zero_drift_n"] for each in limits} == {Limit(50.0, "assumed")}


def test_with_no_pulse_to_time_the_thermometer_is_taken_to_be_slow():
    _, (limits,) = released(1, volts=0.0)
    assert limits["thermometer_lag_ms"] == Limit(SLOW_THERMOMETER_MS, "bounded")


def test_the_guided_run_allows_for_a_slow_thermometer():
    (clamp,) = cell_of(clamp_with("one_window", GAUGES, "c")).clamps
    assert for_guided_run(clamp, {"sag_pct": 4.0}) == {"sag_pct": 4.0, "thermometer_lag_ms": 1000.0}


def test_a_later_run_can_lower_the_lag_but_not_the_drift():
    before = {"thermometer_lag_ms": 900.0, "zero_drift_n": 120.0}
    now = {"thermometer_lag_ms": Limit(300.0, "assumed"), "zero_drift_n": Limit(70.0)}
    assert with_sensors(before, now) == {"zero_drift_n": 120.0}
