import math
import time
from datetime import UTC, datetime, timedelta

import pytest

from smaclamp.domain.messages import TroubleChanged
from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError

TICK = timedelta(microseconds=1)


async def test_a_cycle_is_read_back_with_its_figures_and_trace(service, history):
    async with service() as cell:
        cell.scan(after=100)
        await cell.cycle(dose_j=400.0)
        cell.scan(after=100)
        await cell.cycle(dose_j=512.5, stroke_mm=1.25)
        await cell.journal.flush()
        second, first = await history.cycles("vise", traces=True)
    assert (first.number, first.dose_j, first.stroke_mm) == (1, 400.0, None)
    assert (second.number, second.dose_j, second.stroke_mm) == (2, 512.5, 1.25)
    assert (second.master, second.ended_in) == ("opcua:ann", State.CLAMPED)
    assert second.trace["state"] == [3, 4, *[5] * 9, 1]
    assert second.trace["temperature_c"] == [60, 140, 140, 130, 120, 110, 100, 90, 80, 70, 60, 60]
    assert second.trace["time_s"][::11] == [0, 8.06]


async def test_a_cycle_that_ends_in_the_next_release_has_its_own_trace(service, history):
    async with service() as cell:
        await cell.release()
        cell.enter(State.OPEN)
        cell.enter(State.COOLING)
        await cell.release()
        cell.enter(State.RELEASING, cell.ended(number=1, ended_in=State.RELEASING))
        cell.enter(State.OPEN)
        cell.enter(State.CLAMPED, cell.ended())
    second, first = await history.cycles("vise", traces=True)
    assert first.master == second.master == "opcua:ann"
    assert (first.trace["state"][0], first.trace["state"][-1]) == (4, 3)
    assert second.trace["state"] == [4, 1]


async def test_sampling_is_dense_after_a_change_and_slow_at_rest(service, history):
    async with service() as cell:
        cell.enter(State.OPEN)
        for _ in range(500):
            cell.scan()
        cell.enter(State.CLAMPED, cell.ended())
        for _ in range(1000):
            cell.scan(after=1.0)
    (cycle,) = await history.cycles("vise", traces=True)
    times = cycle.trace["time_s"]
    assert sum(t < 0.5 for t in times) >= 8
    assert len(times) < 60
    assert 100 <= len(await history.values("vise", "force_n")) - len(times) <= 110


async def test_stale_and_broken_readings_have_no_value(service, history):
    async with service() as cell:
        cell.scan(force_n=1700.5)
        cell.scan(after=20, fresh=False)
        cell.scan(after=20, fresh=True, force_n=math.nan)
    assert [sample.value for sample in await history.values("vise", "force_n")] == [1700.5, None, None]
    assert [sample.value for sample in await history.values("vise", "state")] == [1, 1, 1]


@pytest.mark.parametrize("newest_first", [False, True])
async def test_values_and_events_can_be_paged_in_both_directions(service, history, newest_first):
    async with service() as cell:
        for _ in range(3):
            await cell.cycle()
            cell.scan(after=30)

    async def values(*span, **options):
        return await history.values("vise", "temperature_c", *span, newest_first=newest_first, **options)

    async def events(*span, **options):
        return await history.events("vise", *span, newest_first=newest_first, **options)

    for read in (values, events):
        whole, paged, span = await read(), [], (None, None)
        while page := await read(*span, limit=5):
            paged += page
            span = (None, page[-1].time - TICK) if newest_first else (page[-1].time + TICK, None)
        assert len(whole) > 15
        assert paged == whole == sorted(whole, key=lambda item: item.time, reverse=newest_first)
        assert await read(whole[7].time, whole[7].time) == [whole[7]]
        assert await read(datetime.min, datetime.max.replace(tzinfo=UTC)) == whole


async def test_events_say_who_did_what_with_which_result(service, history):
    async with service() as cell:
        cell.command(Result.NO_PERMIT, who="bob")
        await cell.release()
        cell.enter(State.FAULT, TroubleChanged("vise", Trouble.BROKEN_WIRE, True))
        cell.scan(
            TroubleChanged("vise", Trouble.BROKEN_WIRE, False), TroubleChanged("vise", Trouble.WORN, True)
        )
    assert [(e.kind, e.name, e.code, e.master) for e in await history.events()] == [
        ("service", "started", None, ""),
        ("command", "unclamp", 2, "opcua:bob"),
        ("release", "release", 1, "opcua:ann"),
        ("command", "unclamp", 1, "opcua:ann"),
        ("fault", "broken wire", 8, ""),
        ("state", "Fault", 7, ""),
        ("cleared", "broken wire", 8, ""),
        ("warning", "worn", 45, ""),
        ("service", "stopped", None, ""),
    ]


async def test_a_wall_clock_that_jumps_back_changes_only_the_labels(service, history, monkeypatch):
    async with service() as cell:
        await cell.cycle()
        real = time.time_ns
        monkeypatch.setattr(time, "time_ns", lambda: real() - 10**18)
        await cell.cycle()
    second, first = await history.cycles("vise", traces=True)
    assert (second.number, first.number) == (2, 1)
    assert second.time < first.time
    assert second.trace["time_s"] == first.trace["time_s"]


async def test_reading_creates_no_journal(history, config):
    with pytest.raises(UserError, match="no journal yet"):
        await history.events()
    assert not config.cell.state_dir.exists()
