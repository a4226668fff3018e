"""Fixtures, and a supply that is shared."""

import numpy as np

from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like


def pair(ordered=False, **cell):
    clamps = (clamp_like("vise", name=name) for name in ("left", "right"))
    fixture = {"name": "both", "slot": 9, "members": ["left", "right"], "ordered": ordered}
    return Bench(cell_of(*clamps, fixtures=[fixture], cell=cell))


def test_a_fixture_releases_only_if_every_member_may():
    bench = pair().ready()
    bench.plant.permitted[1] = False
    bench.step()
    refusal = bench.command("both", Command.UNCLAMP)
    assert (refusal.result, refusal.text.startswith('"right"')) == (Result.NO_PERMIT, True)
    bench.run(0.5)
    assert bench.plant.pulses.sum() == 0


def test_members_wait_for_each_other_and_none_fires_if_one_drops_out():
    bench = pair(supply_limit_w=1300)
    bench.wait_for("both", State.CLAMPED)
    bench.command("both", Command.UNCLAMP)
    bench.run_until(lambda: bench.plant.electrics.voltage[1] > 10)
    bench.plant.permitted[1] = False
    bench.run(4.0)
    assert (bench.state("both"), bench.plant.pulses.sum()) == (State.CLAMPED, 0)


def test_an_ordered_fixture_keeps_the_second_open_until_the_first_has_its_force():
    bench = pair(ordered=True).ready()
    bench.open("both")
    bench.command("both", Command.CLAMP)
    bench.run_until(lambda: bench.truth("right")["gap_mm"] < 0.7)
    assert bench.truth("left")["force_n"] >= 1700
    assert not bench.shown("both")["clamped"]
    bench.wait_for("both", State.CLAMPED)
    assert bench.plant.force.min() >= 1700


def test_a_faulted_member_does_not_keep_clamp_from_the_others():
    bench = pair(ordered=True).ready()
    bench.open("both")
    bench.inject("left", "sensor_open")
    bench.wait_for("both", State.FAULT)
    assert bench.command("both", Command.CLAMP).accepted
    bench.wait_for("right", State.CLAMPED)


def test_charging_stays_within_the_limit_and_a_pending_release_goes_first():
    bench = Bench(
        cell_of(*(clamp_like("vise", name=f"v{n}") for n in range(4)), cell={"supply_limit_w": 1400})
    )
    peak = 0.0

    def watching(condition):
        nonlocal peak
        peak = max(peak, bench.plant.electrics.supply_power.sum())
        return condition

    bench.run(0.5)
    bench.command("v3", Command.UNCLAMP)
    bench.run_until(lambda: watching(bench.state("v3") == State.OPEN))
    assert np.count_nonzero(bench.plant.electrics.voltage[:3] > 40) == 0
    bench.run_until(lambda: watching(bench.cell.snapshot()["ready_to_release"][:3].all()))
    assert bench.state("v3") == State.OPEN
    assert 800 < peak <= 1400


def test_a_member_that_closes_before_its_turn_says_so():
    bench = pair(ordered=True).ready()
    bench.open("both")
    bench.command("both", Command.CLAMP)
    bench.inject("left", "air_failed")
    bench.plant.permitted[:] = False
    bench.wait_for("right", State.FAULT)
    assert bench.shown("right")["fault_code"] == Trouble.ORDER_NOT_KEPT


def test_an_ordered_fixture_refuses_a_timed_opening_which_would_end_in_no_order():
    bench = pair(ordered=True).ready()
    refusal = bench.command("both", Command.UNCLAMP, seconds=3.0)
    assert (refusal.result, "then Clamp" in refusal.text) == (Result.OUT_OF_RANGE, True)


def test_a_member_that_was_opened_for_a_time_still_waits_for_its_turn():
    bench = pair(ordered=True).ready()
    bench.inject("left", "air_failed")
    bench.open("both")
    bench.command("right", Command.UNCLAMP, seconds=4.0)
    bench.command("both", Command.CLAMP)
    assert bench.wait_for("left", State.CLAMPED) > 6.0
    assert bench.truth("right")["gap_mm"] >= 0.7
    bench.wait_for("both", State.CLAMPED)
