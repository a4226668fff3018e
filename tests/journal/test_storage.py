"""The file: its size, its version, and what happens when it cannot be written or read."""

import asyncio
import sqlite3
import tracemalloc
from contextlib import closing

import pytest

from smaclamp.domain.states import Command, Result, State
from smaclamp.errors import UserError
from smaclamp.journal import backlog, schema, writer


@pytest.fixture
async def path(service, config):
    """Of a journal that holds some cycles."""
    async with service() as cell:
        for _ in range(20):
            await cell.cycle()
    return config.cell.state_dir / "journal.sqlite3"


def execute(path, sql):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(sql).fetchall()


def size_of(folder):
    return sum(file.stat().st_size for file in folder.iterdir())


async def refusal(service):
    with pytest.raises(UserError) as refused:
        async with service():
            pass
    return str(refused.value)


async def test_a_second_service_is_refused_and_the_first_goes_on(service):
    async with service() as cell:
        assert "another smaclamp is already running" in await refusal(service)
        await cell.release()
        assert cell.journal.memory("vise").cycles == 1


async def test_a_file_in_place_of_the_folder_is_explained(service, config):
    config.cell.state_dir.write_text("")
    assert "Set cell.state_dir" in await refusal(service)


@pytest.mark.parametrize(
    "damage",
    [
        pytest.param(lambda data: b"", id="emptied"),
        pytest.param(lambda data: data[: len(data) // 2], id="cut short"),
        pytest.param(lambda data: b"time,clamp\n" * 1000, id="overwritten"),
        pytest.param(lambda data: data[:-16384] + b"\xff" * 16384, id="bad pages"),
        pytest.param(lambda data: data.replace(b'"resistance": [[', b'"resistance": {['), id="bad record"),
    ],
)
async def test_a_damaged_file_is_reported_and_left_alone(service, path, damage):
    damaged = damage(path.read_bytes())
    path.write_bytes(damaged)
    message = await refusal(service)
    assert "the journal is damaged" in message
    assert "Restore a backup" in message
    assert path.read_bytes() == damaged


async def test_a_log_without_its_database_is_left_alone(service, path):
    path.unlink()
    log = path.with_name("journal.sqlite3-wal")
    log.write_bytes(b"the last releases")
    assert "only journal.sqlite3-wal is left" in await refusal(service)
    assert log.read_bytes() == b"the last releases"


async def test_a_newer_journal_is_refused_and_left_alone(service, path, history):
    execute(path, "PRAGMA user_version = 999")
    before = path.read_bytes()
    assert "a newer smaclamp wrote this" in await refusal(service)
    with pytest.raises(UserError, match="newer"):
        await history.events()
    assert path.read_bytes() == before


async def test_an_upgrade_keeps_the_records_and_a_copy_of_the_old_file(service, path, history, monkeypatch):
    old = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, "CREATE TABLE later (x)"))
    async with service() as cell:
        assert cell.journal.memory("vise").cycles == 20
    assert len(await history.cycles("vise", limit=99)) == 20
    assert execute(path, "PRAGMA user_version") == [(old + 1,)]
    assert execute(path, "SELECT * FROM later") == []
    copy = path.with_name(f"journal.v{old}.sqlite3")
    assert execute(copy, "PRAGMA user_version") == [(old,)]
    assert execute(copy, "SELECT count(*) FROM cycles") == [(20,)]


async def test_an_upgrade_that_fails_changes_nothing(service, path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(
            schema, "MIGRATIONS", (*schema.MIGRATIONS, "DELETE FROM clamps; DROP TABLE nothing_such")
        )
        await refusal(service)
    async with service() as cell:
        assert cell.journal.memory("vise").cycles == 20


async def test_a_full_disk_refuses_releases_until_space_returns(service, history, disk_full, monkeypatch):
    monkeypatch.setattr(writer, "FLUSH_S", 0.01)
    async with service() as cell:
        await cell.cycle()
        with disk_full():
            with pytest.raises(UserError, match="Free some disk space"):
                await cell.release()
            assert cell.journal.upkeep.journal_failed
            cell.command(Result.NOT_RECORDED)
            with pytest.raises(UserError):
                await cell.journal.flush()
        async with asyncio.timeout(30):
            while cell.journal.upkeep.journal_failed:
                await history.wear("vise")
        await cell.cycle()
    assert [cycle.number for cycle in await history.cycles("vise")] == [2, 1]
    events = [(event.name, event.code) for event in await history.events()]
    assert ("journal failed", None) in events
    assert ("unclamp", Result.NOT_RECORDED) in events


async def test_a_journal_that_is_deleted_under_the_service_refuses_releases(service, config):
    async with service() as cell:
        (config.cell.state_dir / "journal.sqlite3").unlink()
        with pytest.raises(UserError, match="moved or deleted"):
            await cell.release()


async def test_the_folder_stays_under_its_size_and_keeps_the_newest(service, changed, config, history):
    async with service(changed("journal", max_size_mb=1)) as cell:
        for number in range(1, 1501):
            cell.command(Result.ACCEPTED, who=f"user {number}")
            cell.command(Result.NO_PERMIT, who=f"user {number}" * 9)
            cell.enter(State.OPEN)
            cell.enter(State.CLAMPED, cell.ended(number=number))
            cell.scan(after=61)
            if number % 50 == 0:
                await cell.journal.flush()
                assert size_of(config.cell.state_dir) < 1e6
    cycles = await history.cycles("vise", limit=1500, traces=True)
    assert 500 < len(cycles) < 1500
    assert [cycle.number for cycle in cycles] == list(range(1500, 1500 - len(cycles), -1))
    assert cycles[0].trace
    assert not cycles[-1].trace


async def test_a_lower_limit_shrinks_the_file(service, changed, config):
    async with service() as cell:
        for number in range(3000):
            cell.command(Result.NO_PERMIT, who=f"{number:0450}")
    assert size_of(config.cell.state_dir) > 1.5e6
    async with service(changed("journal", max_size_mb=1)):
        assert size_of(config.cell.state_dir) < 1e6


@pytest.mark.parametrize("result", [Result.NOT_ALLOWED, Result.ACCEPTED])
async def test_a_flood_of_commands_pushes_out_nothing_else(service, changed, history, result):
    async with service(changed("journal", max_size_mb=1)) as cell:
        await cell.cycle()
        for number in range(3000):
            cell.command(result, who=f"{number:0450}", command=Command.CLAMP)
    (cycle,) = await history.cycles("vise", traces=True)
    assert cycle.trace
    kinds = [event.kind for event in await history.events("vise", limit=9999)]
    assert (kinds.count("release"), kinds.count("state")) == (1, 4)
    assert kinds.count("command") < 300


async def test_a_flood_cannot_grow_memory_and_the_loss_is_on_record(service, history, monkeypatch):
    monkeypatch.setattr(backlog, "MOST_ROWS", 100)
    async with service() as cell:
        tracemalloc.start()
        for number in range(2000):
            cell.command(Result.NOT_ALLOWED, who=f"{number} " * 1000)
        kept, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert kept < 300_000
    assert [event.code for event in await history.events("") if event.name == "records lost"] == [1900]


async def test_a_repeated_command_is_counted(service, history):
    async with service() as cell:
        for _ in range(700):
            cell.command(Result.NO_PERMIT)
    assert [event.count for event in await history.events("vise")] == [700]


async def test_any_name_and_number_from_the_network_can_be_stored(service, history):
    async with service() as cell:
        cell.command(Result.UNKNOWN_COMMAND, who="'); DROP TABLE cycles; --\ud800\0é", command=2**70)
    (event,) = await history.events("vise")
    assert (event.master, event.name) == ("opcua:'); DROP TABLE cycles; --?\ufffdé", f"command {2**70}")
