"""The charger, the bank and the relays, each imperfection alone at its ordinary size."""

import numpy as np
import pytest

from smaclamp_sim.imperfections import HARSH
from smaclamp_sim.plant import Plant
from tests.support.plants import drive, exact_vises, plant_with, reading, record

FARADS = 1.2
STEPS = [0.001, 0.02, 0.2]


def run(plant, seconds, step=0.02):
    record(plant, "bank_voltage", seconds, step)
    return plant.electrics.voltage.copy()


def amps(plant, step=0.001):
    before = plant.electrics.voltage.copy()
    return (run(plant, step, step) - before) * FARADS / step


def charging(*rows, start=0.0, to=40.0, **fixed):
    plant = plant_with(*rows, **fixed)
    plant.electrics.voltage[:] = start
    drive(plant, charger=1, charger_setpoint=to)
    return plant


def test_the_charger_waits_and_then_ramps_each_time_it_is_enabled():
    plant = plant_with("charger_delay", "charger_ramp")
    for _ in range(2):
        drive(plant, charger=1, charger_setpoint=40)
        currents = np.array([amps(plant, 0.01)[0] for _ in range(50)])
        assert currents == pytest.approx(np.interp(np.arange(5, 500, 10), [200, 400], [0, 20]), abs=0.01)
        drive(plant)
        plant.step(0.01)


@pytest.mark.parametrize("step", STEPS)
def test_the_start_of_a_charge_does_not_depend_on_the_step(step):
    plant = charging("charger_delay", "charger_ramp", "output_delay")
    assert run(plant, 0.6, step) == pytest.approx((0.6 - 0.02 - 0.2 - 0.1) * 20 / FARADS, abs=0.001)


def test_the_charger_stops_beside_its_setpoint():
    plant = charging("charger_taper", count=2, charger_error=np.array([-0.015, 0.015]))
    assert run(plant, 4) == pytest.approx([39.4, 40.6])


@pytest.mark.parametrize(("full_scale", "volts"), [(60, 48.72), (50, 48.5), (48, 48.0)])
def test_with_no_setpoint_it_stops_beside_the_highest_voltage_but_within_the_sensors_range(full_scale, volts):
    config = exact_vises(
        io={"charger_setpoint": None, "bank_voltage": {"address": 0, "full_scale": full_scale}}
    )
    plant = charging("charger_error", config=config, start=45)
    assert run(plant, 1) == pytest.approx(volts)


def test_the_current_tapers_over_the_last_five_per_cent():
    plant = charging("charger_taper", count=4, start=[37.9, 39.0, 39.5, 39.99])
    assert amps(plant) == pytest.approx([20, 10, 5, 0.8], abs=0.06)


def test_the_current_is_limited_to_750_w():
    plant = charging("charger_power", count=2, start=[30, 45], to=48)
    assert amps(plant) == pytest.approx([20, 750 / 45], abs=0.02)


def test_the_capacitance_rises_by_a_tenth_from_empty_to_full():
    plant = charging("capacitance_rise", count=3, start=[0, 24, 47.9], to=48)
    assert 20 / amps(plant) == pytest.approx([0.95, 1.0, 1.05], abs=0.001)


def test_twice_the_esr_doubles_the_drop_at_the_terminals():
    plant = charging(count=2, esr_factor=np.array([1, 2]))
    drop = record(plant, "bank_voltage", 0.1, 0.1)[0] - plant.electrics.voltage
    assert drop == pytest.approx(np.array([1, 2]) * 20 * plant.clamps[0].bank.esr_ohm, abs=0.001)


def test_the_bank_sags_by_three_per_cent_in_about_a_second_after_a_fast_charge():
    plant = charging("sag", current=500.0)
    assert run(plant, 0.005, 0.001) == pytest.approx(40)
    drive(plant)
    assert run(plant, 1) == pytest.approx(40 * (1 - 0.9 * 0.03), abs=0.04)
    assert run(plant, 2) == pytest.approx(40 * 0.97, abs=0.04)


def test_the_bank_rebounds_by_three_per_cent_after_a_fast_pulse():
    plant = plant_with("sag", resistance=0.01)
    plant.electrics.voltage[:] = 20
    drive(plant, fire=1)
    low = run(plant, 0.02, 0.001)
    drive(plant)
    assert (run(plant, 3) - low) / (20 - low) == pytest.approx(0.029, abs=0.001)


def test_a_voltage_that_is_set_by_hand_leaks_but_does_not_sag():
    plant = plant_with("sag", "leakage", "capacitance_rise")
    plant.electrics.voltage[:] = 40
    assert run(plant, 1) == pytest.approx(40 * 0.998, abs=0.003)


@pytest.mark.parametrize("coil", ["charger", "fire", "bleed", "air", "heater"])
def test_each_relay_follows_its_terminal_after_20_ms_both_ways(coil):
    plant = plant_with("output_delay")
    for state in (1, 0):
        drive(plant, **{coil: state})
        plant.step(0.019)
        assert (plant.outputs[coil][0], plant.contacts[coil][0]) == (state, 1 - state)
        plant.step(0.002)
        assert plant.contacts[coil][0] == state


@pytest.mark.parametrize("step", STEPS)
def test_a_late_pulse_is_as_long_as_a_prompt_one(step):
    """Both edges fall inside one long step, or many short steps after their orders."""
    plant = plant_with(count=4, output_delay=np.array([0, 0.0004, 0.02, 0.05]))
    plant.electrics.voltage[:] = 30
    drive(plant, bleed=1)
    plant.step(0.007)
    drive(plant)
    assert run(plant, 0.2, step) == pytest.approx(30 * np.exp(-0.007 / (2 * FARADS) - 0.207 * 2e-4), abs=1e-5)


def test_a_late_heater_and_a_late_valve_count_for_their_share_of_a_step():
    config = exact_vises(2, io={"heater": 1})
    plant = plant_with(config=config, resistance=1.0, output_delay=np.array([0, 0.05]))
    drive(plant, heater=1, heater_setpoint=10, air=1)
    plant.step(0.1)
    assert plant.heat_in[1] / plant.heat_in[0] == pytest.approx(0.5, rel=0.001)
    assert reading(plant, "air_flow").tolist() == [1, 0]


@pytest.mark.parametrize("step", STEPS)
def test_a_harsh_bank_gives_the_energy_that_it_held(step):
    """With no resistance outside the element, and no absorption to burn some, all of it becomes heat there."""
    config = exact_vises(3, bank={"esr_ohm": 1e-6, "lead_ohm": 1e-6})
    fixed = {"capacitance": 1.0, "capacitance_rise": 0.3, "sag": 0, "leakage": 0}
    plant = Plant(config, hardware=HARSH, fixed=fixed)
    plant.electrics.voltage[:] = 40
    drive(plant, fire=1)

    def stored(volts):
        return FARADS * (0.85 * volts**2 / 2 + 0.3 * volts**3 / (3 * 48))

    spent = stored(40) - stored(run(plant, 0.4, step))
    assert plant.heat_in == pytest.approx(spent, rel=0.003)
