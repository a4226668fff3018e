"""The guided run on the real controller. The bench's referee holds it to every promise."""

from itertools import count

import numpy as np
import pytest

from smaclamp.calibration import report
from smaclamp.calibration.fit import fit
from smaclamp.calibration.guided import GuidedRun, check_possible, trial_tolerances
from smaclamp.calibration.logged import Setup, from_columns
from smaclamp.domain.messages import Commanded
from smaclamp.errors import UserError
from smaclamp_sim.imperfections import HARSH, IDEAL, ORDINARY
from tests.support.bench import MASTER, Bench
from tests.support.calibrating import HARSH_ELECTRONICS, IDEAL_ELECTRONICS, far_plants, outside, truth_of
from tests.support.cells import cell_of, clamp_like

LIGHT, HEAVY = 400 / 500, 837 / 500
BANK_SIGNALS = ("charger", "fire", "bleed", "charger_setpoint", "bank_voltage")
HEATER_ONLY = {"bank": None, "io": dict.fromkeys((*BANK_SIGNALS, "force", "position")) | {"temperature": 5}}
ON_IDEAL = {"hardware": IDEAL, "electronics": IDEAL_ELECTRONICS}
FROM_PLC = {"permit": {"source": "plc"}, "io": {"permit": None}}


class Run:
    def __init__(self, name, fixed=None, hardware=ORDINARY, seed=1, scan_ms=50, **changes):
        self.config = config = cell_of(clamp_like(name, **changes), cell={"scan_ms": scan_ms})
        (self.clamp,) = config.clamps
        self.declared = config.tolerances(self.clamp)
        trial = trial_tolerances(self.declared, config.alloy(self.clamp.element.alloy), None)
        self.bench = Bench(config, tolerances=[trial], fixed=fixed, seed=seed, hardware=hardware)
        self.truth, self.progress = truth_of(self.bench.plant.drawn, 0), []

    async def record(self, meanwhile=lambda label: None):
        async def tick():
            meanwhile(self.progress[-1][0])
            self.bench.step()

        run = GuidedRun(self.bench.cell, self.clamp, MASTER, tick, lambda *told: self.progress.append(told))
        return await run.record(self.truth["ambient"] + 0.8)

    async def calibrate(self):
        recording = await self.record()
        return fit(recording, self.config.actuator(self.clamp), self.declared).calibration


async def test_a_clamp_with_no_sensor_shows_its_bank_and_its_resistance():
    run = Run("drawbar", {"capacitance": 0.85}, scan_ms=20)
    calibration = await run.calibrate()
    assert calibration.measured.keys() == {"capacitance", "resistance"}
    assert calibration.ranges["capacitance"].high < 0.97
    assert outside(calibration, run.truth) == []
    shares = [share for _, share in run.progress]
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, pytest.approx(1))
    assert len(run.bench.recorder.releases) == run.bench.plant.pulses[0] == 1
    assert {e.request.master for e in run.bench.recorder.events if isinstance(e, Commanded)} == {MASTER}


async def test_inputs_too_slow_for_a_curve_give_a_result_that_says_so():
    run = Run("drawbar", {"input_age": 0.6}, electronics={"input_age_ms": 600})
    calibration = await run.calibrate()
    assert "resistance" not in calibration.measured
    assert outside(calibration, run.truth) == []
    assert "The resistance could not be measured" in " ".join(
        report.outlook(run.config, run.clamp, calibration)
    )


async def test_a_log_of_the_service_at_work_is_not_misled_by_a_bank_that_follows_its_set_point():
    run, rows = Run("drawbar", {"capacitance": 0.85}, scan_ms=20), []
    plant = run.bench.plant
    await run.record(lambda label: rows.append((plant.time, plant.electrics.terminal_voltage[0].round(2))))
    columns = dict(zip(("time", "voltage"), np.array(rows).T, strict=True))
    recording = from_columns(columns, run.clamp, Setup(no_air=True))
    calibration = fit(recording, run.config.actuator(run.clamp), run.declared).calibration
    assert calibration.measured.keys() == {"capacitance", "resistance"}
    assert outside(calibration, run.truth) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["collet", "vise"])
@pytest.mark.parametrize("harsh", [False, True], ids=["ordinary", "harsh"])
async def test_the_ranges_hold_the_truth_of_plants_far_from_the_declared_one(name, seed, harsh):
    hardware, electronics = (HARSH, HARSH_ELECTRONICS) if harsh else (ORDINARY, {})
    drawn = far_plants(cell_of(clamp_like(name)), seed, hardware)
    drawn["capacitance"] = np.minimum(drawn["capacitance"], 1.15)  # the run is safe for no more
    if seed == 0:
        drawn |= hardware
    run = Run(name, drawn, seed=seed, electronics=electronics)
    recording = await run.record()
    calibration = fit(recording, run.config.actuator(run.clamp), run.declared, margin=0.0).calibration
    assert "heat_capacity" in calibration.measured
    assert outside(calibration, run.truth) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes", "heat_capacity"),
    [
        pytest.param("vise", HEATER_ONLY, HEAVY, id="heater alone"),
        pytest.param("vise", {}, HEAVY, id="force and position"),
        pytest.param("collet", {}, HEAVY, id="thermometer, heavy"),
        pytest.param("collet", ON_IDEAL, LIGHT, id="thermometer on ideal electronics, light"),
    ],
)
async def test_any_published_specific_heat_is_found_without_overheating(name, changes, heat_capacity):
    run = Run(name, {"heat_capacity": heat_capacity, "ambient": 40.0}, **changes)
    calibration = await run.calibrate()
    assert outside(calibration, run.truth) == []
    assert not calibration.ranges["heat_capacity"].low <= 1 <= calibration.ranges["heat_capacity"].high
    assert run.bench.plant.peak_temperature[0] < run.config.actuator(run.clamp).element.max_temperature


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "changes"),
    [("vise", HEATER_ONLY), ("vise", {}), ("collet", {})],
    ids=["heater alone", "force and position", "thermometer"],
)
async def test_the_lightest_wire_is_not_overheated_by_a_run_too_coarse_to_single_it_out(name, changes):
    run = Run(name, {"heat_capacity": LIGHT, "ambient": 40.0}, **changes)
    calibration = await run.calibrate()
    assert "heat_capacity" in calibration.measured
    assert outside(calibration, run.truth) == []
    assert run.bench.plant.peak_temperature[0] < run.config.actuator(run.clamp).element.max_temperature


@pytest.mark.parametrize("configured", [300, 469, 500, 837])
def test_the_run_allows_for_any_real_specific_heat_whatever_is_configured(configured):
    config = cell_of(
        clamp_like("strap", element={"alloy": "own"}), alloys={"own": {"specific_heat_j_kgk": configured}}
    )
    factors = trial_tolerances(config.tolerances(config.clamps[0]), config.alloy("own"), None).heat_capacity
    assert factors.low <= min(400 / configured, 0.8)
    assert factors.high >= max(837 / configured, 1.2)


async def test_nothing_fires_without_the_permit():
    run = Run("strap")
    run.bench.plant.permitted[:] = False
    with pytest.raises(UserError, match=r"Unclamp was refused.*permit"):
        await run.calibrate()
    assert run.bench.plant.pulses[0] == 0


def plc_of(run, beats_while=lambda label: True):
    """A PLC that always permits. It is late to connect, and stops beating as told."""
    beats = count()

    def scan(label):
        if run.bench.now > 3 and beats_while(label):
            run.bench.cell.report_machine(run.clamp.name, True, 0, next(beats))

    return scan


async def test_the_run_waits_for_a_permit_from_a_plc():
    run = Run("drawbar", **FROM_PLC)
    recording = await run.record(plc_of(run))
    assert (run.bench.plant.pulses[0], recording.fire.any()) == (1, True)
    assert recording.time[recording.fire][0] > 2.9


async def test_a_plc_that_stops_ends_the_run_before_it_fires():
    run = Run("drawbar", bank={"charge_current_a": 5}, **FROM_PLC)
    with pytest.raises(UserError, match="lost its permit"):
        await run.record(plc_of(run, lambda label: "charging" not in label))
    assert run.bench.plant.pulses[0] == 0


async def test_a_clamp_that_takes_no_commands_from_the_command_line_is_refused_at_once():
    run = Run("strap", masters=["modbus"])
    with pytest.raises(UserError, match='Add "cli" to its masters'):
        await run.record()
    assert run.bench.now == 0


async def test_a_permit_that_goes_while_the_bank_charges_ends_the_run():
    run = Run("strap")

    def withdraw(label):
        run.bench.plant.permitted[:] = "charging" not in label

    with pytest.raises(UserError, match="lost its permit"):
        await run.record(withdraw)
    assert run.bench.plant.pulses[0] == 0


@pytest.mark.parametrize(
    ("fault", "message"),
    [("charger_dead", "does not charge"), ("fire_switch_stuck_off", "give Reset"), ("air_failed", "air")],
)
async def test_trouble_ends_the_run_with_its_remedy(fault, message):
    run = Run("drawbar")
    run.bench.inject("drawbar", fault)
    with pytest.raises(UserError, match=message):
        await run.calibrate()


def test_a_run_that_could_not_end_well_is_refused_beforehand():
    with pytest.raises(UserError, match="--ambient-c"):
        check_possible(Run("vise").clamp, None)
    blind = HEATER_ONLY | {"io": HEATER_ONLY["io"] | {"temperature": None}}
    with pytest.raises(UserError, match="--csv"):
        check_possible(Run("vise", **blind).clamp, 20.0)
