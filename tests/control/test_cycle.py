"""The ordinary cycle. In every test the bench's referee also holds each scan against the truth."""

import pytest

from smaclamp.domain.messages import CycleEnded, Memory, Request, StateChanged
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from tests.campaign.fleet import clamp_with
from tests.support.bench import MASTER, Bench
from tests.support.cells import cell_of, clamp_like

NAMES = ("vise", "collet", "drawbar", "strap")
HOTTEST = {"ambient": 45, "heat_loss": 0.85, "air_loss": 0.85, "capacitance": 1.05, "transformation": -3}


def events_of(bench, kind):
    return [event for event in bench.recorder.events if isinstance(event, kind)]


def test_each_demo_clamp_opens_within_a_second_on_a_charged_bank(bench):
    for name in NAMES:
        assert bench.open(name) < 1.0
        assert bench.truth(name)["gap_mm"] >= 0.45
        assert bench.truth(name)["pulses"] == 1
        bench.command(name, Command.CLAMP)


@pytest.mark.parametrize("name", ["vise", "drawbar"])
def test_with_air_even_the_hottest_clamp_is_confirmed_within_15_seconds(name):
    bench = Bench(fixed=HOTTEST).ready()
    bench.open(name)
    assert bench.close(name) < 15.0


def test_a_cycle_passes_through_each_state_and_is_recorded(bench):
    bench.recorder.events.clear()
    bench.open("vise")
    bench.run(1.0)
    bench.close("vise")
    states = [event.after for event in events_of(bench, StateChanged)]
    assert states == [State.CHARGING, State.RELEASING, State.OPEN, State.COOLING, State.CLAMPED]
    (cycle,) = events_of(bench, CycleEnded)
    assert cycle.number == bench.shown("vise")["cycle_count"] == 1
    assert cycle.dose_j == pytest.approx(bench.plant.heat_in[0], rel=0.12)
    assert cycle.stroke_mm == pytest.approx(1.6, abs=0.1)
    drawn = bench.plant.drawn
    soaking = bench.plant.electrics.capacitance[0] * (1 + drawn["sag"][0])
    assert cycle.capacitance_f == pytest.approx(soaking / drawn["current"][0], rel=0.04)


def test_closed_is_not_clamped(bench):
    bench.open("drawbar")
    bench.command("drawbar", Command.CLAMP)
    bench.run_until(lambda: bench.truth("drawbar")["gap_mm"] <= 0)
    assert bench.truth("drawbar")["force_n"] < 1800
    assert bench.state("drawbar") == State.COOLING


def test_clamped_ends_when_a_release_is_accepted_before_any_heat():
    bench = Bench()
    bench.wait_for("vise", State.CLAMPED)
    assert bench.command("vise", Command.UNCLAMP).expected_s > 2.0
    bench.step()
    assert (bench.state("vise"), bench.shown("vise")["clamped"]) == (State.CHARGING, False)
    bench.command("vise", Command.CLAMP)
    bench.run(5.0)
    assert (bench.state("vise"), bench.truth("vise")["pulses"]) == (State.CLAMPED, 0)


def test_asking_for_what_is_already_so_does_nothing(bench):
    assert bench.command("vise", Command.CLAMP).expected_s == 0
    bench.open("vise")
    assert bench.command("vise", Command.UNCLAMP).accepted
    bench.run(2.0)
    assert (bench.truth("vise")["pulses"], bench.shown("vise")["cycle_count"]) == (1, 1)


def test_current_and_pulses_both_hold_a_clamp_open(bench):
    bench.open("vise")
    bench.open("collet")
    bench.run_until(lambda: bench.plant.pulses[1] == 2, within=20.0)
    bench.run(3.0)
    assert bench.state("vise") == bench.state("collet") == State.OPEN
    assert bench.truth("vise")["pulses"] == 1


def test_a_clamp_that_is_not_held_gives_one_window_and_no_fault(bench):
    bench.open("drawbar")
    assert bench.wait_for("drawbar", State.COOLING) >= 1.3
    bench.wait_for("drawbar", State.CLAMPED)


def test_unclamp_for_stays_open_that_long_and_then_clamps(bench):
    bench.command("vise", Command.UNCLAMP, seconds=4.0)
    bench.wait_for("vise", State.OPEN)
    assert 4.0 <= bench.wait_for("vise", State.COOLING) < 4.5
    bench.wait_for("vise", State.CLAMPED)


@pytest.mark.parametrize(
    ("name", "seconds"), [("vise", 301), ("vise", 0), ("vise", float("nan")), ("strap", 5)]
)
def test_a_time_that_cannot_be_kept_is_refused(bench, name, seconds):
    assert bench.command(name, Command.UNCLAMP, seconds).result == Result.OUT_OF_RANGE


def test_a_hold_that_runs_out_warns_first_and_then_latches_a_fault():
    bench = Bench(cell_of(clamp_like("vise", hold={"longest_s": 3}))).ready()
    bench.open("vise")
    bench.run_until(lambda: bench.shown("vise")["closing_soon"])
    assert bench.wait_for("vise", State.FAULT) >= 1.0
    assert bench.shown("vise")["fault_code"] == Trouble.HOLD_TIMED_OUT


def test_a_release_while_cooling_takes_a_smaller_dose():
    bench = Bench(cell_of(clamp_like("collet", hold={"mode": "none"}), cell={"scan_ms": 50})).ready()
    bench.open("collet")
    bench.command("collet", Command.CLAMP)
    bench.run(8.0)
    first = bench.plant.heat_in[0]
    bench.open("collet")
    bench.run(1.0)
    assert bench.plant.heat_in[0] - first < 0.6 * first


def test_a_clamp_with_no_bank_cycles_on_current_alone():
    bench = Bench(cell_of(clamp_with("direct", ("force",), "direct"))).ready()
    bench.open("direct")
    bench.run(3.0)
    bench.close("direct")
    assert bench.truth("direct")["pulses"] == 0


def test_a_charger_with_no_setpoint_survives_a_late_scan():
    bench = Bench(cell_of(clamp_with("no_setpoint", ("air_flow",), "plain")), fixed=HOTTEST)
    bench.run_until(lambda: bench.truth("plain")["bank_voltage_v"] > 35)
    bench.step(0.5)
    bench.open("plain")
    assert bench.close("plain") < 15


def test_a_clamp_that_no_dose_can_open_refuses_and_stays_cold():
    bench = Bench(cell_of(clamp_like("strap", bank={"capacitance_f": 0.2})))
    bench.run(1.0)
    outcome = bench.command("strap", Command.UNCLAMP)
    assert (outcome.result, "smaclamp check" in outcome.text) == (Result.BLOCKED, True)


def test_top_speed_follows_the_grip_and_a_spindle_beyond_it_is_a_warning(bench):
    top = bench.shown("collet")["max_spindle_speed_rpm"]
    assert 5000 < top < 20000
    bench.plant.spindle_rpm[:] = top + 100
    bench.run(0.1)
    assert (bench.shown("collet")["warning_code"], bench.state("collet")) == (
        Trouble.OVERSPEED,
        State.CLAMPED,
    )
    bench.plant.spindle_rpm[:] = 0
    bench.run(0.1)
    bench.open("collet")
    assert bench.shown("collet")["max_spindle_speed_rpm"] == 0


@pytest.mark.parametrize("name", ["vise", "collet"])
@pytest.mark.parametrize("time_left", [0.1, 0.6])
def test_unclamp_near_the_end_of_a_timed_opening_keeps_or_gets_it_open(name, time_left):
    bench = Bench(cell_of(clamp_like(name))).ready()
    bench.command(name, Command.UNCLAMP, seconds=1.0)
    bench.wait_for(name, State.OPEN)
    bench.run_until(lambda: bench.shown(name)["open_time_left_s"] < time_left)
    bench.open(name)
    bench.run(2.0)
    assert bench.state(name) == State.OPEN


@pytest.mark.parametrize("scan_ms", [20, 200])
def test_closing_soon_stays_on_while_a_new_release_waits_and_the_jaw_is_closing(scan_ms):
    bench = Bench(cell_of(clamp_like("vise"), cell={"scan_ms": scan_ms})).ready()
    bench.command("vise", Command.UNCLAMP, seconds=1.5)
    bench.wait_for("vise", State.OPEN)
    bench.run_until(lambda: bench.controller.would_release(Request("vise", Command.UNCLAMP, MASTER)))
    assert bench.shown("vise")["closing_soon"]
    bench.command("vise", Command.UNCLAMP)
    bench.step()
    assert (bench.state("vise"), bench.shown("vise")["closing_soon"]) == (State.CHARGING, True)


@pytest.mark.parametrize("first_start", [True, False], ids=["after a first start", "just after Clamped"])
def test_a_heater_makes_up_for_the_smaller_dose_that_a_warm_element_can_take(first_start):
    bench = Bench(cell_of(clamp_like("vise")), memories=[Memory()] if first_start else None)
    bench.wait_for("vise", State.CLAMPED)
    if not first_start:
        bench.open("vise")
        bench.close("vise")
    assert bench.open("vise") < (15.0 if first_start else 8.0)
    assert bench.shown("vise")["troubles"] == 0
