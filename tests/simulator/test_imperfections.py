"""What a seed draws."""

import numpy as np
import pytest

from smaclamp_sim.imperfections import HARSH, IDEAL, LEVELS, ORDINARY
from smaclamp_sim.plant import Plant
from tests.support.cells import cell_of, clamp_like, demo_config
from tests.support.command_line import command
from tests.support.plants import NOMINAL, drive, exact_vises, reading, record

SIZES = {
    "charger_delay": (0.2, 0.5),
    "charger_ramp": (0.2, 0.5),
    "charger_error": (0.015, 0.03),
    "charger_taper": (0.05, 0.1),
    "charger_power": (750, 300),
    "capacitance_rise": (0.1, 0.3),
    "esr_factor": (2, 4),
    "sag": (0.03, 0.06),
    "leakage": (0.002, 0.01),
    "output_delay": (0.02, 0.05),
    "converter_noise": (1, 3),
    "hum": (0.001, 0.003),
    "input_age": (0.05, 0.6),
    "input_filter": (0.02, 0.1),
    "spike": (0.02, 0.05),
    "thermometer_age": (0.4, 0.8),
    "thermometer_lag": (0.3, 1),
    "thermometer_loss": (0.15, 0.15),
    "zero_drift": (50, 150),
    "vibration": (0.2, 0.4),
    "bounce": (0.01, 0.03),
    "flow_delay": (0.5, 1.5),
    "network_stall": (0.15, 0.35),
}


@pytest.fixture(scope="module")
def crowd():
    return exact_vises(150)


def test_the_levels_have_the_documented_sizes():
    assert {name: (LEVELS["ordinary"][name], LEVELS["harsh"][name]) for name in IDEAL} == SIZES


def test_by_default_every_row_lies_between_ideal_and_ordinary(crowd):
    drawn = Plant(crowd).drawn
    for name, (size, _) in SIZES.items():
        low, high = sorted((IDEAL[name], size))
        assert low < np.abs(drawn[name]).min() < np.abs(drawn[name]).max() < high, name
    assert drawn["charger_error"].min() < -0.013
    assert drawn["zero_drift"].min() < -45


def test_corners_have_each_row_at_an_end_and_a_third_have_all_at_full_size(crowd):
    drawn = Plant(crowd, corners=1.0, hardware=HARSH).drawn
    full = np.array([np.abs(drawn[name]) == size for name, (_, size) in SIZES.items()])
    assert (full | [drawn[name] == IDEAL[name] for name in SIZES]).all()
    assert 0.7 < full.mean() < 0.9
    assert full.all(axis=0).mean() == pytest.approx(1 / 3, abs=0.1)


def test_the_clamps_at_corners_of_their_tolerances_are_those_at_corners_here(crowd):
    drawn = Plant(crowd, corners=0.3).drawn
    assert (np.isin(drawn["ambient"], (5, 45)) == np.isin(drawn["sag"], (0, 0.03))).all()


def test_one_row_changes_nothing_else_that_a_seed_picks():
    usual = Plant(demo_config(), seed=4).drawn
    sagging = Plant(demo_config(), seed=4, hardware=ORDINARY | {"sag": HARSH["sag"]}).drawn
    assert [name for name in usual if (usual[name] != sagging[name]).any()] == ["sag"]
    assert sagging["sag"] == pytest.approx(2 * usual["sag"])


def test_the_configuration_has_no_say():
    told = cell_of(clamp_like("vise", electronics={"sag_pct": 0, "charger_delay_ms": 3000}))
    assert (
        Plant(told).truth(0)["imperfections"] == Plant(cell_of(clamp_like("vise"))).truth(0)["imperfections"]
    )


def test_a_large_charger_has_a_higher_power_limit():
    drawn = Plant(exact_vises(10, bank={"charge_current_a": 50}), corners=1.0).drawn
    assert drawn["charger_power"].min() == pytest.approx(0.75 * 48 * 50)


def test_a_misspelt_row_is_refused():
    with pytest.raises(ValueError, match=r"no imperfection sagg.*charger_delay"):
        Plant(demo_config(), hardware={"sagg": 0.1})


def test_a_seed_repeats_every_reading():
    def run(seed):
        plant = Plant(demo_config(), seed=seed)
        plant.spindle_rpm[:] = 3000
        drive(plant, charger=1, charger_setpoint=30, fire=1)
        return np.array([record(plant, name, 0.5, 0.02)[:, 0] for name in ("bank_voltage", "force")])

    assert (run(1) == run(1)).all()
    assert (run(1) != run(2)).any()


def test_ideal_hardware_is_ideal():
    plant = Plant(exact_vises(3), hardware=IDEAL, corners=0.5, fixed=NOMINAL)
    drive(plant, charger=1, charger_setpoint=40)
    assert record(plant, "bank_voltage", 0.06, 0.02)[-1] == pytest.approx(1.0, abs=0.2)  # with the ESR's drop
    assert plant.electrics.voltage == pytest.approx(1.0, abs=1e-4)
    assert record(plant, "bank_voltage", 3, 0.1)[-1] == pytest.approx(40, abs=1e-4)
    drive(plant, fire=1)
    plant.spindle_rpm[:] = 3000
    assert plant.contacts["fire"].all()
    for _ in range(350):
        plant.step(0.02)
        assert reading(plant, "bank_voltage") == pytest.approx(plant.electrics.terminal_voltage, abs=1e-4)
        assert reading(plant, "temperature") == pytest.approx(plant.temperature, abs=1e-4)
        assert reading(plant, "force") == pytest.approx(plant.force, abs=1e-2)
        assert not plant.stalled.any()


@pytest.mark.parametrize("arguments", [("demo",), ("sim", "cell.toml")])
def test_an_unknown_level_is_told_the_choices(arguments):
    done = command(*arguments, "--hardware=rough")
    assert done.returncode == 2
    assert all(level in done.stderr for level in LEVELS)
