"""A few hundred cycles of the campaign. `python -m tests.campaign` runs it whole."""

from dataclasses import replace

import numpy as np
import pytest

from smaclamp.control.diagnosis.jaw import JawMonitor
from smaclamp.control.estimation import corners
from smaclamp.control.estimation.bank import BankObserver
from smaclamp.control.estimation.discharge import DischargeObserver
from smaclamp.control.estimation.liveness import Liveness
from smaclamp.control.inputs.air import AirFlow
from smaclamp.control.inputs.stage import InputStage
from smaclamp.control.outputs.dosing import Dosing
from smaclamp.control.sequencing.sequencer import Sequencer
from smaclamp.prediction.forecast import forecast
from smaclamp_sim.faults import FAULTS
from smaclamp_sim.plant import Plant
from tests.campaign import confirmation, harsh
from tests.campaign.fleet import SOUND_DRIVES, clamp_with, random_cell, shared_cell, sluggish_cell
from tests.campaign.operator import Operator
from tests.campaign.shipped import shipped_cell
from tests.support.cells import cell_of


def test_no_promise_breaks_under_random_commands_and_faults():
    tally = Operator(random_cell(90, seed=1, scan_ms=40), seed=1, faults=FAULTS).run(cycles=400)
    assert tally.breaches == []
    assert tally.clamped > 150
    assert len(tally.injected) == len(FAULTS)


def test_healthy_clamps_meet_no_fault_and_no_warning():
    tally = Operator(random_cell(90, seed=2, scan_ms=40), seed=2).run(cycles=300)
    assert tally.false_troubles == []
    assert tally.breaches == []
    assert tally.clamped > 150


def test_healthy_fixtures_on_a_shared_supply_meet_no_trouble():
    tally = Operator(shared_cell(45, seed=4, scan_ms=50), seed=4).run(cycles=120)
    assert tally.false_troubles == []
    assert tally.breaches == []
    assert tally.clamped > 30


def test_healthy_clamps_on_a_sluggish_module_meet_no_trouble():
    tally = Operator(sluggish_cell(90, seed=5), seed=5).run(cycles=100)
    assert tally.false_troubles == []
    assert tally.breaches == []
    assert tally.clamped > 30


@pytest.mark.parametrize("name", ["starter", "production", "wago"])
def test_the_clamps_of_a_released_file_meet_no_trouble(name):
    tally = Operator(shipped_cell(name, 30, seed=6), seed=6).run(cycles=45)
    assert (tally.false_troubles, tally.breaches) == ([], [])
    assert tally.clamped > 20


def test_check_finds_no_obstacle_for_any_drive_that_the_campaign_calls_healthy():
    config = cell_of(*(clamp_with(drive, (), drive) for drive in SOUND_DRIVES))
    assert [cycle.obstacles for cycle in forecast(config)] == [()] * len(SOUND_DRIVES)


@pytest.mark.slow
def test_harsh_hardware_works_after_calibrate_or_check_names_the_part():
    tally, refused = harsh.run(
        ("charger_delay", "leakage", "output_delay", "spike", harsh.ALL), 0, cycles_each=3
    )
    assert (tally.false_troubles, tally.breaches) == ([], [])
    assert tally.clamped > 20
    assert len(refused[harsh.ALL]) == 4


def test_a_force_sensor_confirms_within_five_per_cent_of_the_true_time():
    config = confirmation.cell(("held_by_current", "held_by_pulses"), ("force",), 40)
    service, timer, _ = confirmation.ratios(config, Plant(config, seed=1, corners=0.3).drawn, hidden=())
    assert 1.0 <= service <= 1.05 < timer


def typical(actuator, tolerances):
    return tolerances.typical


def always(self, *_):
    return ~self._params.nothing()


def never(self, inputs, seen, *_):
    return [np.zeros_like(seen)] * 4


def believe_the_valve(update):
    def patched(self, time, fresh, drive, switch):
        return replace(update(self, time, fresh, drive, switch), proven=drive.ordered["air"] > 0)

    return patched


def believe_the_bank(update):
    def patched(self, inputs):
        bank = update(self, inputs)
        nothing = dict.fromkeys(("fell", "dumping", "in_shortfall", "leaks", "stalled"), bank.fell & False)
        return replace(bank, unexplained=0 * bank.unexplained, **nothing)

    return patched


def believe_old_readings(update):
    def patched(self, now, readings, *more):
        readings.asked_at[:] = readings.answered_at[:] = now
        readings.link_losses[:] = 0
        return update(self, now, readings, *more)

    return patched


GUARDS = {
    # name: (what is replaced, by what, the promise that breaks, drive, sensors, faults)
    "hot bound": ((corners, "_hot"), typical, "P1", "one_window", ("air_flow",), None),
    "cold bound": ((corners, "_cold"), typical, "P2", "still_air", (), None),
    "dose limit": (
        (Dosing, "_allowed"),
        lambda self, heat: self._params.full(1e3),
        "P4",
        "long_window",
        (),
        None,
    ),
    "heater limit": (
        (Dosing, "allowed_current"),
        lambda self, bounds, time: 1e3,
        "P4",
        "direct_long_window",
        (),
        None,
    ),
    "permit": ((Sequencer, "_permitted"), always, "P3", "held_by_current", (), ("air_failed",)),
    "proof of air": (
        (AirFlow, "update"),
        believe_the_valve(AirFlow.update),
        "P1",
        "one_window",
        (),
        ("air_failed",),
    ),
    "sensor must move": (
        (Liveness, "_has_moved"),
        lambda self, low, high: ~np.isnan(low),
        "P1",
        "one_window",
        ("force",),
        ("sensor_frozen",),
    ),
    "sensors must agree": (
        (JawMonitor, "_sensors_agree"),
        always,
        "P1",
        "one_window",
        ("force",),
        ("weak_spring",),
    ),
    "bank watch": (
        (BankObserver, "update"),
        believe_the_bank(BankObserver.update),
        "P1",
        "one_window",
        ("air_flow",),
        ("fire_switch_stuck_on",),
    ),
    "discharge curve": (
        (DischargeObserver, "_judge"),
        never,
        "P2",
        "one_window",
        ("air_flow",),
        ("shorted_element",),
    ),
    "fresh readings": (
        (InputStage, "update"),
        believe_old_readings(InputStage.update),
        "P2",
        "held_by_current",
        (),
        ("io_offline",),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("guard", GUARDS)
def test_the_campaign_fails_without_this_guard(guard, monkeypatch):
    target, stand_in, promise, drive, sensors, faults = GUARDS[guard]
    config = random_cell(60, seed=3, drives=(drive,), sensor_sets=[sensors], scan_ms=40)

    with monkeypatch.context() as patch:
        patch.setattr(*target, stand_in)
        unguarded = Operator(config, seed=3, faults=faults, corners=0.8)
        tally = unguarded.run(cycles=2000, longest_s=200, stop_at=promise)
    assert promise in {breach[0] for breach in tally.breaches}

    guarded = Operator(config, seed=3, faults=faults, corners=0.8).run(
        cycles=2000, longest_s=unguarded.bench.now
    )
    assert guarded.breaches == []
