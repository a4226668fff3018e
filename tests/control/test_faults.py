"""Each fault of the simulator gets its own report, and leaves the cell able to recover."""

import pytest

from smaclamp.check.fault_reference import COMMAND, page
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.prediction.exposure import exposures
from tests.campaign import detection
from tests.support.bench import Bench
from tests.support.cells import KNOWN_BETTER, ROOT, cell_of, clamp_like, demo_config

NAMED = [
    ("vise", "broken_wire", Trouble.BROKEN_WIRE),
    ("strap", "broken_wire", Trouble.NO_DISCHARGE),
    ("vise", "broken_strand", Trouble.BROKEN_STRAND),
    ("strap", "broken_strand", Trouble.BROKEN_STRAND),
    ("strap", "shorted_element", Trouble.SHORTED_ELEMENT),
    ("strap", "fire_switch_stuck_on", Trouble.FIRE_SWITCH_STUCK_ON),
    ("vise", "fire_switch_stuck_off", Trouble.NO_DISCHARGE),
    ("drawbar", "charger_dead", Trouble.CHARGER_DEAD),
    ("strap", "charger_stuck_on", Trouble.CHARGER_STUCK_ON),
    ("strap", "bank_aged", Trouble.WEAK_PULSE),
    ("drawbar", "air_failed", Trouble.AIR_FAILED),
    ("vise", "air_failed", Trouble.AIR_FAILED),
    ("vise", "jaw_jammed", Trouble.JAW_JAMMED),
    ("drawbar", "jaw_jammed", Trouble.JAW_JAMMED),
    ("vise", "no_workpiece", Trouble.PART_LOST),
    ("vise", "weak_spring", Trouble.WEAK_SPRING),
    ("vise", "sensor_frozen", Trouble.SENSOR_FROZEN),
    ("collet", "sensor_frozen", Trouble.SENSOR_FROZEN),
    ("vise", "sensor_open", Trouble.SENSOR_OPEN),
    ("collet", "sensor_open", Trouble.THERMOMETER_OPEN),
    ("strap", "sensor_open", Trouble.VOLTAGE_SENSOR_OPEN),
    ("collet", "hot_ambient", Trouble.HOT_AMBIENT),
    ("strap", "io_offline", Trouble.IO_LOST),
    ("strap", "io_slow", Trouble.IO_SLOW),
]


@pytest.fixture(scope="module")
def reports():
    found = detection.reports(fixed={"ambient": 25})
    return {case: [report.trouble for report in each] for case, each in found.items()}


def test_each_fault_has_its_own_report(reports):
    assert [(name, fault, reports[name, fault][:1]) for name, fault, _ in NAMED] == [
        (name, fault, [trouble]) for name, fault, trouble in NAMED
    ]


def test_every_fault_that_the_manual_says_is_seen_is_reported_as_it_says(reports):
    config = demo_config()
    listed = {(clamp.name, e.fault): e for clamp in config.clamps for e in exposures(config, clamp)}
    assert set(listed) == set(detection.CASES)
    missed = {
        case: found
        for case, found in reports.items()
        if listed[case].seen and not set(found) & set(listed[case].troubles)
    }
    assert missed == {("vise", "heater_dead"): []}  # this cycle is too short to need the heater


def alone(name, **changes):
    return Bench(cell_of(clamp_like(name, **changes))).ready()


def test_a_fire_switch_stuck_on_has_the_charger_cut_before_any_force_is_lost():
    bench = Bench(cell_of(clamp_like("drawbar")), fixed={"ambient": 45})
    bench.inject("drawbar", "fire_switch_stuck_on")
    cold_force, least = bench.plant.force[0], bench.plant.force[0]
    for _ in range(250):
        bench.step()
        least = min(least, bench.plant.force[0])
    assert least == pytest.approx(cold_force)
    assert bench.shown("drawbar")["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON
    assert not bench.truth("drawbar")["outputs"]["charger"]


def test_a_fire_switch_that_welds_in_a_pulse_is_caught_before_the_next_clamped():
    bench = alone("drawbar")
    bench.open("drawbar")
    bench.inject("drawbar", "fire_switch_stuck_on")
    assert bench.wait_for("drawbar", State.FAULT) < 3.0
    assert bench.shown("drawbar")["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON


def test_a_release_that_does_not_open_is_not_topped_up():
    bench = alone("collet", io={"position": 9})
    bench.inject("collet", "jaw_jammed")
    bench.command("collet", Command.UNCLAMP)
    bench.run(8.0)
    assert (bench.state("collet"), bench.truth("collet")["pulses"]) == (State.FAULT, 1)


def test_a_dead_charger_blocks_the_release_but_does_not_drop_clamped():
    bench = Bench(cell_of(clamp_like("vise")))
    bench.inject("vise", "charger_dead")
    bench.run(2.0)
    assert (bench.state("vise"), bench.shown("vise")["warning_code"]) == (State.CLAMPED, Trouble.CHARGER_DEAD)
    assert bench.command("vise", Command.UNCLAMP).result == Result.BLOCKED
    bench.repair("vise", "charger_dead")
    bench.command("vise", Command.RESET)
    bench.ready().open("vise")


def test_an_aged_bank_shows_in_the_charge_as_a_warning():
    bench = Bench(cell_of(clamp_like("strap")))
    bench.inject("strap", "bank_aged")
    bench.run(4.0)
    assert (bench.state("strap"), bench.shown("strap")["warning_code"]) == (State.CLAMPED, Trouble.BANK_AGED)


@pytest.mark.parametrize("name", ["vise", "drawbar"])
def test_closing_on_nothing_is_empty_and_the_next_part_is_clamped(name):
    bench = alone(name)
    bench.open(name)
    bench.inject(name, "no_workpiece")
    bench.command(name, Command.CLAMP)
    bench.wait_for(name, State.EMPTY)
    assert not bench.shown(name)["warning"]
    bench.repair(name, "no_workpiece")
    bench.open(name)
    bench.close(name)


def test_a_dead_heater_lets_the_clamp_close_and_that_is_a_fault():
    bench = alone("vise")
    bench.inject("vise", "heater_dead")
    bench.open("vise")
    bench.wait_for("vise", State.FAULT)
    assert bench.shown("vise")["fault_code"] == Trouble.CLOSED_UNASKED


def test_reset_is_refused_while_the_cause_is_there():
    bench = alone("vise")
    bench.inject("vise", "sensor_open")
    bench.wait_for("vise", State.FAULT)
    assert bench.command("vise", Command.RESET).result == Result.FAULTED
    bench.repair("vise", "sensor_open")
    bench.run(0.5)
    assert bench.state("vise") == State.FAULT
    assert bench.command("vise", Command.RESET).accepted
    bench.wait_for("vise", State.CLAMPED)


def test_the_manual_page_is_up_to_date():
    assert (ROOT / "docs" / "faults.md").read_text("utf-8") == page(demo_config()), f"run: {COMMAND}"


@pytest.mark.parametrize("delay_ms", [3, 100])
def test_a_welded_switch_is_found_while_the_bank_follows_a_small_dose(delay_ms):
    """Soon after a pulse the target is about what the charger's current drops across the element."""
    strap = clamp_like("strap", tolerances=KNOWN_BETTER)
    config = cell_of(strap, cell={"scan_ms": 200}, modules={"io": {"delay_ms": delay_ms}})
    bench = Bench(config, fixed={"ambient": 35, "capacitance": 1.05}).ready()
    bench.open("strap")
    bench.command("strap", Command.CLAMP)
    bench.run_until(lambda: bench.truth("strap")["outputs"]["charger"])
    bench.inject("strap", "fire_switch_stuck_on")
    assert bench.wait_for("strap", State.FAULT) < 2.0
    assert bench.shown("strap")["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON


def test_a_stuck_fire_switch_that_is_reset_unmended_is_found_again_before_clamped():
    bench = alone("vise", io={"air": None})
    bench.inject("vise", "fire_switch_stuck_on")
    bench.wait_for("vise", State.FAULT)
    bench.run(1.0)
    bench.run_until(lambda: bench.truth("vise")["force_n"] > 1750)
    assert bench.command("vise", Command.RESET).accepted
    bench.step()
    bench.run_until(lambda: bench.state("vise") != State.COOLING)
    assert bench.shown("vise")["fault_code"] == Trouble.FIRE_SWITCH_STUCK_ON
