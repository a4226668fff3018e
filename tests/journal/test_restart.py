"""What a restart may assume."""

import asyncio
import shutil
import subprocess
import sys
import threading

import pytest

from smaclamp.domain.messages import Master, Memory, Request, Rest, RestChanged, TroubleChanged
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError
from smaclamp.journal import writer
from smaclamp.journal.store import Store

COLD = Rest(heat=46.0, martensite=0.93)
RESTED = RestChanged("vise", COLD)
CUT_SHORT = Memory(cycles=1, disturbed=True, fault=Trouble.CLOSED_UNASKED)
UNCLAMP = Request("vise", Command.UNCLAMP, Master("plc", "mill"))


@pytest.fixture
def remembered(service):
    async def memory(config=None):
        async with service(config) as cell:
            return cell.journal.memory("vise")

    return memory


@pytest.fixture
def after_a_crash(config, remembered, tmp_path_factory):
    """The memory in a copy of the files as they are at this instant."""

    async def memory():
        copy = tmp_path_factory.mktemp("crash") / "state"
        # In another process: closing a database's file here would drop SQLite's locks on it.
        subprocess.run([shutil.which("cp"), "-r", config.cell.state_dir, copy], check=True)
        cell = config.cell.model_copy(update={"state_dir": copy})
        return await remembered(config.model_copy(update={"cell": cell}))

    return memory


@pytest.fixture
def disk(monkeypatch):
    """A disk that stands still while `moving` is clear, and notes the tables of each transaction."""
    write = Store.write

    def slowly(store, batch):
        slowly.entered.set()
        assert slowly.moving.wait(30)
        slowly.batches.append(batch)
        write(store, batch)

    slowly.moving, slowly.entered, slowly.batches = threading.Event(), threading.Event(), []
    slowly.moving.set()
    monkeypatch.setattr(Store, "write", slowly)
    return slowly


async def test_a_new_journal_assumes_nothing(remembered):
    assert await remembered() == Memory()


async def test_an_orderly_stop_keeps_the_count_and_the_rest(service, remembered):
    async with service() as cell:
        await cell.cycle()
        cell.scan(RESTED)
    assert await remembered() == Memory(cycles=1, rest=COLD, disturbed=False)


async def test_a_recorded_release_is_counted_and_withdraws_the_rest_at_once(service, after_a_crash):
    async with service() as cell:
        cell.scan(RESTED)
        await cell.journal.flush()
        assert await after_a_crash() == Memory(rest=COLD)
        await cell.journal.record_release(UNCLAMP, ["vise"])
        assert await after_a_crash() == CUT_SHORT


async def test_a_rest_reported_before_a_release_never_lands_after_it(service, remembered):
    async with service() as cell:
        cell.scan(RESTED)
        await cell.release()
    assert await remembered() == Memory(cycles=1, disturbed=True)


async def test_a_rest_reported_while_a_release_is_recorded_is_not_stored(service, after_a_crash):
    async with service() as cell:
        await cell.journal.record_release(UNCLAMP, ["vise"])
        cell.scan(RESTED)
        await cell.journal.flush()
        assert await after_a_crash() == CUT_SHORT


async def test_a_crash_in_a_hold_leaves_a_fault_and_one_after_clamp_does_not(service, after_a_crash):
    async with service() as cell:
        await cell.release()
        for state, fault in ((State.OPEN, Trouble.CLOSED_UNASKED), (State.COOLING, None)):
            cell.enter(state)
            await cell.journal.flush()
            assert (await after_a_crash()).fault == fault


async def test_a_recorded_release_that_is_then_refused_is_no_cycle(service, remembered):
    async with service() as cell:
        cell.scan(RESTED)
        await cell.release(Result.NO_PERMIT)
    assert await remembered() == Memory(cycles=0, rest=COLD)


async def test_unasked_heat_withdraws_the_rest(service, remembered):
    async with service() as cell:
        cell.scan(RESTED)
        await cell.release(Result.FAULTED, meanwhile=[RestChanged("vise", None)])
    assert await remembered() == Memory(disturbed=True)


@pytest.mark.parametrize(
    ("section", "values", "kept"),
    [
        ("element", {"length_mm": 61.0}, False),
        ("spring", {"force_n": 3400.0}, False),
        ("tolerances", {"ambient_max_c": 50.0}, False),
        ("io", {"module": "other"}, False),
        ("hold", {"longest_s": 5.0}, True),
    ],
)
async def test_a_rest_holds_only_for_the_same_clamp(service, remembered, changed, section, values, kept):
    async with service() as cell:
        await cell.release()
        cell.scan(RESTED)
    assert await remembered(changed(section, **values)) == Memory(cycles=1, rest=COLD if kept else None)


async def test_the_first_fault_stays_latched_until_it_is_reset(service, remembered):
    async with service() as cell:
        troubles = Trouble.AIR_FAILED, Trouble.BROKEN_STRAND, Trouble.IO_LOST
        cell.scan(*(TroubleChanged("vise", trouble, True) for trouble in troubles))
    assert (await remembered()).fault == Trouble.BROKEN_STRAND
    async with service() as cell:
        cell.scan(TroubleChanged("vise", Trouble.BROKEN_STRAND, False))
    assert (await remembered()).fault is None


async def test_no_rest_is_trusted_after_a_stop_with_a_full_disk(service, remembered, disk_full):
    running = service()
    cell = await running.__aenter__()
    cell.scan(RESTED)
    await cell.journal.flush()
    with disk_full():
        cell.scan(RestChanged("vise", None))
        await running.__aexit__(None, None, None)
    assert await remembered() == Memory(disturbed=True)


async def test_a_release_goes_ahead_of_the_backlog(service, disk):
    async with service() as cell:
        disk.moving.clear()
        disk.entered.clear()
        disk.batches.clear()
        for number in range(5 * writer.BULK_ROWS):
            cell.command(Result.NO_PERMIT, who=f"user {number}")
        flushed = asyncio.create_task(cell.journal.flush())
        await asyncio.to_thread(disk.entered.wait)
        asyncio.get_running_loop().call_soon(disk.moving.set)
        await cell.journal.record_release(UNCLAMP, ["vise"])
        await flushed
    assert ["refusals" in batch for batch in disk.batches[:6]] == [True, False, True, True, True, True]


async def test_a_disk_that_hangs_refuses_the_release(service, disk, remembered, monkeypatch):
    monkeypatch.setattr(writer, "RELEASE_TIMEOUT_S", 0.01)
    async with service() as cell:
        disk.moving.clear()
        with pytest.raises(UserError, match="the disk took over"):
            await cell.journal.record_release(UNCLAMP, ["vise"])
        disk.moving.set()
    assert (await remembered()).cycles == 0


SERVICE = """
import asyncio, pathlib, sys
from smaclamp.config.reader import load
from smaclamp.domain.messages import Master, Request
from smaclamp.journal import open_journal

async def main():
    async with open_journal(load(pathlib.Path(sys.argv[1]))) as journal:
        while True:
            await journal.record_release(Request("vise", 2, Master("cli", "ann")), ["vise"])
            print("recorded", flush=True)

asyncio.run(main())
"""


async def test_a_killed_service_frees_the_folder_and_loses_no_release(config_file, remembered, history):
    with subprocess.Popen([sys.executable, "-c", SERVICE, config_file], stdout=subprocess.PIPE) as process:
        try:
            lines = [process.stdout.readline() for _ in range(20)]
            with pytest.raises(UserError, match="another smaclamp is already running"):
                await remembered()
        finally:
            process.kill()
        recorded = len(lines + process.stdout.readlines())
    cycles = (await remembered()).cycles
    assert cycles in (recorded, recorded + 1)
    events = await history.events("vise", limit=cycles + 1)
    assert [event.code for event in events] == list(range(1, cycles + 1))
