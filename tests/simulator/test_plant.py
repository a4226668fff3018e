import numpy as np
import pytest

from smaclamp_sim.imperfections import IDEAL, ORDINARY
from smaclamp_sim.plant import Plant
from tests.campaign.fleet import clamp_with
from tests.support.cells import cell_of, demo_config
from tests.support.plants import drive


def fired(config, volts, **options):
    plant = Plant(config, **options)
    plant.electrics.voltage[:] = volts
    drive(plant, fire=1)
    return plant


@pytest.mark.parametrize("step", [0.001, 0.02, 0.2])
@pytest.mark.parametrize("hardware", [IDEAL, ORDINARY], ids=["ideal", "ordinary"])
def test_energy_is_conserved_at_any_step(step, hardware):
    config = cell_of(*(clamp_with(kind, (), kind) for kind in ("one_window", "still_air", "fast_foil")))
    plant = fired(config, 38.0, hardware=hardware)
    drawn, electrics, before = plant.drawn, plant.electrics, plant.nitinol.enthalpy
    rise = drawn["capacitance_rise"]
    for _ in range(round(1.0 / step)):
        plant.step(step)
    squares, cubes = ((38.0**n - electrics.voltage**n) / n for n in (2, 3))
    spent = electrics.capacitance * ((1 - rise / 2) * squares + rise * cubes / electrics.max_voltage)
    element = plant.nitinol.resistances().sum(axis=0)
    loop = [config.actuator(clamp).loop_resistance for clamp in config.clamps]
    share = element / (element + loop + (drawn["esr_factor"] - 1) * [c.bank.esr_ohm for c in config.clamps])
    assert plant.nitinol.enthalpy - before + plant.heat_out == pytest.approx(plant.heat_in, rel=1e-9)
    assert plant.heat_in == pytest.approx(spent * share, rel=0.025)  # the share is less while it is cold


def test_an_open_clamp_closes_by_itself_and_touches_before_it_grips():
    plant = fired(demo_config(), 42.0)
    plant.advance(1.0)
    assert (plant.gap > 0.9e-3).all()
    drive(plant)
    while plant.gap[0] > 0:
        plant.step(0.05)
    assert plant.force[0] < 200
    plant.advance(60.0)
    assert (plant.force > [1700, 9000, 1800, 1500]).all()


def test_the_ends_run_cooler_than_the_middle():
    plant = fired(demo_config(), 42.0)
    plant.advance(5.0)
    middle, ends = plant.nitinol.temperature
    assert (middle - ends > 10).all()


def test_the_jaw_moves_inside_the_loop_when_it_is_reheated():
    """A single hysteresis loop would stand still for some 19 K."""
    plant = fired(cell_of(clamp_with("direct", (), "c")), 0.0)
    drive(plant, heater_setpoint=60)
    plant.advance(4.0)
    drive(plant)
    while plant.gap[0] > 0.6e-3:
        plant.step(0.02)
    turned_at, gap = plant.temperature[0], plant.gap[0]
    drive(plant, heater_setpoint=40)
    while plant.temperature[0] < turned_at + 15:
        plant.step(0.02)
    assert plant.gap[0] > gap + 0.01e-3


def test_a_seed_picks_the_same_clamps_inside_the_declared_tolerances():
    config = cell_of(*(clamp_with("one_window", (), f"c{n}") for n in range(60)))
    drawn = Plant(config, seed=5, corners=0.3).drawn
    assert (drawn["heat_loss"].min(), drawn["heat_loss"].max()) == pytest.approx((0.85, 1.15))
    assert (drawn["ambient"].min(), drawn["ambient"].max()) == (5, 45)
    assert (Plant(config, seed=5, corners=0.3).drawn["spring"] == drawn["spring"]).all()
    assert (Plant(config, seed=6, corners=0.3).drawn["spring"] != drawn["spring"]).any()


def test_a_thermometer_lags_and_is_noisy_but_stays_within_its_error():
    plant = Plant(demo_config(), hardware=IDEAL)
    readings = np.array([plant.sensors.sample()[1, 1] for _ in range(200)])
    assert np.ptp(readings) > 0.15
    assert np.abs(readings - plant.temperature[1]).max() <= 1.0
    plant.electrics.voltage[:] = 40.0
    drive(plant, fire=1)
    plant.advance(0.1)
    assert plant.sensors.sample()[1, 1] < plant.temperature[1] - 10
