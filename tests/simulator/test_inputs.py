"""Analog inputs and switches, each imperfection alone at its ordinary size."""

import numpy as np
import pytest

from tests.support.plants import drive, plant_with, reading, record

COUNT = 60 / 4096


def test_a_conversion_has_12_bits_and_one_count_of_noise():
    counts = (record(plant_with("converter_noise", count=20), "ambient", 2, 0.02) - 20) / COUNT
    assert np.diff(np.unique(counts)).min() == pytest.approx(1, abs=0.001)
    assert counts.std() == pytest.approx(np.hypot(1, 12**-0.5), rel=0.05)  # rounding adds its own


def test_hum_is_a_thousandth_of_the_range_at_50_hz_whatever_the_filter():
    volts = record(plant_with("hum", "input_filter"), "bank_voltage", 0.2)[:, 0]
    spectrum = np.abs(np.fft.rfft(volts)) / 100
    assert (spectrum.argmax() / 0.2, spectrum.max()) == pytest.approx((50, 0.06), rel=0.01)


@pytest.mark.parametrize(("name", "milliseconds"), [("force", 50), ("temperature", 400), ("ambient", 400)])
def test_a_reading_repeats_exactly_until_the_next_conversion(name, milliseconds):
    plant = plant_with("input_age", "thermometer_age", "hum", count=6, converter_noise=1e4)
    changes = np.diff(record(plant, name, 1.3, 0.005), axis=0) != 0
    times = [5 * np.flatnonzero(column) for column in changes.T]
    assert set(np.concatenate([np.diff(each) for each in times])) == {milliseconds}
    assert len({each[0] for each in times}) > 2


@pytest.mark.parametrize("step", [0.001, 0.02, 0.2])
def test_the_filter_lags_a_ramp_by_20_ms_and_the_hold_by_up_to_50_more(step):
    plant = plant_with("input_filter", count=40, input_age=np.repeat([0, 0.05], [1, 39]))
    drive(plant, charger=1, charger_setpoint=40)
    volts = record(plant, "bank_voltage", 0.6, step)[-1]
    lag = (plant.electrics.terminal_voltage - volts) / (20 / 1.2)
    assert lag[0] == pytest.approx(0.02, abs=1e-4)
    assert 0.0199 < lag[1:].min() < 0.025
    assert 0.065 < lag[1:].max() < 0.0701


@pytest.mark.parametrize("step", [0.02, 0.1])
@pytest.mark.parametrize("input_filter", [0, 0.02])
def test_long_steps_read_a_late_discharge_as_short_ones_do(step, input_filter):
    def volts(step):
        delays = np.linspace(0, 0.05, 12)
        plant = plant_with(
            "input_age", "esr_factor", count=12, input_filter=input_filter, output_delay=delays
        )
        plant.electrics.voltage[:] = 12  # too little to change the element's resistance
        plant.advance(0.3)
        drive(plant, fire=1)
        return record(plant, "bank_voltage", 0.3, step)

    every = round(step / 0.001)
    assert volts(step) == pytest.approx(volts(0.001)[every - 1 :: every], abs=0.005)


@pytest.mark.parametrize("firing", [[1, 0, 0], [1, 1, 1]])
def test_any_pulse_puts_one_spike_of_10_ms_on_every_input(firing):
    plant = plant_with("spike", count=3, output_delay=0.0205)
    drive(plant, fire=np.array(firing))
    spike = np.abs(record(plant, "ambient", 0.05) - 20)
    assert spike[20:30] == pytest.approx(0.02 * 60, abs=1e-4)
    assert np.delete(spike, slice(20, 30), axis=0) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("step", [0.001, 0.02])
def test_a_spike_passes_through_the_filter_with_either_sign(step):
    plant, seen = plant_with("spike", "input_filter"), []
    for _ in range(8):
        drive(plant, fire=1)
        seen.append(record(plant, "bank_voltage", 0.02, step)[-1, 0])
        drive(plant)
        plant.advance(0.3)
    assert np.abs(seen) == pytest.approx(1.2 * (1 - np.exp(-0.5)) * np.exp(-0.5), abs=1e-3)
    assert min(seen) < 0 < max(seen)


def test_a_thermometer_lags_a_further_300_ms():
    plant = plant_with("thermometer_lag")
    plant.faults.inject(0, "hot_ambient")
    read = record(plant, "ambient", 2, 0.02)[:, 0]
    assert (plant.ambient[0] - read[-1]) / ((read[-1] - read[-2]) / 0.02) == pytest.approx(0.3, abs=0.002)


def test_a_thermometer_on_the_element_misses_part_of_the_rise():
    plant = plant_with(count=2, thermometer_loss=np.array([0.15, 0.3]))
    drive(plant, heater_setpoint=40)
    plant.advance(2)
    assert (reading(plant, "temperature") - 20) / (plant.temperature - 20) == pytest.approx([0.85, 0.7])


def test_the_load_cells_zero_wanders_by_50_n_over_minutes():
    plant = plant_with(zero_drift=-50)
    zero = record(plant, "force", 720, 1.0)[:, 0] - plant.force[0]
    assert (zero[0], zero.min(), zero.max()) == pytest.approx((-50, -50, 50), abs=0.1)
    assert np.abs(np.diff(zero)).max() < 1.4


def test_cutting_shakes_the_reading_by_a_fifth_whatever_the_filter_and_only_while_the_spindle_turns():
    plant = plant_with("vibration", "input_filter", count=8)
    plant.spindle_rpm[1:], force = 3000, plant.force.copy()
    shake = record(plant, "force", 1, 0.002) / force - 1
    assert np.abs(shake).max(axis=0) == pytest.approx([0] + 7 * [0.2], abs=0.003)
    hertz = np.abs(np.fft.rfft(shake[:, 1:], axis=0)).argmax(axis=0)
    assert 20 <= hertz.min() < hertz.max() <= 90
    assert plant.force == pytest.approx(force, rel=1e-4)


def test_a_frozen_sensor_stays_noisy_but_feels_neither_force_nor_cutting():
    plant = plant_with("converter_noise", "vibration")
    plant.faults.inject(0, "sensor_frozen", "force")
    plant.spindle_rpm[:], force = 3000, plant.force[0]
    drive(plant, heater_setpoint=40)
    read = record(plant, "force", 4, 0.02)
    assert plant.force[0] < force / 2
    assert COUNT < np.abs(read - force).max() < 6 * COUNT


def test_a_switch_bounces_for_10_ms_after_each_change():
    plant = plant_with("bounce", count=20)
    for state in (False, True):
        plant.permitted[:] = state
        wrong = (record(plant, "permit", 0.03, 0.003) != state).any(axis=1)
        assert wrong.tolist() == 3 * [True] + 7 * [False]


def test_the_flow_switch_follows_the_air_half_a_second_late_both_ways():
    plant = plant_with(count=2, flow_delay=np.array([0, 0.5]))
    for state in (1, 0):
        drive(plant, air=state)
        prompt, late = 0.01 * (record(plant, "air_flow", 1, 0.01) != state).sum(axis=0)
        assert late - prompt == pytest.approx(0.5, abs=0.011)
