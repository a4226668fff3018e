"""The journal's file: its tables, its version, and how it is checked, created and upgraded."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from smaclamp.errors import UserError

FILE_NAME = "journal.sqlite3"
APPLICATION_ID = int.from_bytes(b"SMAC")

_EVENT = """(
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    kind TEXT NOT NULL, name TEXT NOT NULL, code INTEGER, master TEXT NOT NULL, text TEXT NOT NULL,
    count INTEGER NOT NULL
)"""
_POINTS = """(
    id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
    times BLOB NOT NULL, signals BLOB NOT NULL
)"""

# Script n takes the file from version n to n + 1. A released script is never edited: add another.
# `serial` orders records across tables. `time_us` is the wall clock's label, which may jump.
MIGRATIONS = (
    f"""
    CREATE TABLE clamps (
        name TEXT PRIMARY KEY, cycles INTEGER NOT NULL, hot_time_s REAL NOT NULL, rest_heat REAL,
        rest_martensite REAL, disturbed INTEGER NOT NULL, fault INTEGER, hardware TEXT NOT NULL,
        setting TEXT NOT NULL, gauges TEXT NOT NULL, wear TEXT NOT NULL, calibration TEXT
    );
    CREATE TABLE cycles (
        id INTEGER PRIMARY KEY, serial INTEGER NOT NULL, time_us INTEGER NOT NULL, target TEXT NOT NULL,
        first_serial INTEGER NOT NULL, number INTEGER NOT NULL, master TEXT NOT NULL,
        ended_in INTEGER NOT NULL, pulses INTEGER NOT NULL, dose_j REAL, peak_temperature_c REAL,
        hot_time_s REAL, release_s REAL, open_s REAL, clamp_s REAL, resistance_ohm REAL,
        capacitance_f REAL, stroke_mm REAL
    );
    CREATE TABLE events {_EVENT};
    CREATE TABLE commands {_EVENT};
    CREATE TABLE refusals {_EVENT};
    CREATE TABLE maintenance {_EVENT};
    CREATE TABLE traces {_POINTS};
    CREATE TABLE samples {_POINTS};
    CREATE INDEX cycles_by_target ON cycles (target);
    CREATE INDEX events_by_time ON events (time_us);
    CREATE INDEX commands_by_time ON commands (time_us);
    CREATE INDEX refusals_by_time ON refusals (time_us);
    CREATE INDEX maintenance_by_time ON maintenance (time_us);
    CREATE INDEX traces_by_serial ON traces (target, serial);
    CREATE INDEX traces_by_time ON traces (target, time_us);
    CREATE INDEX samples_by_time ON samples (target, time_us);
    """,
    # Converting a clamp's record takes its configuration, so the ledger does that: see format1.py.
    """
    ALTER TABLE clamps ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE clamps ADD COLUMN electronics TEXT
    """,
)
OLDEST_READABLE = 1
"""Cycles, events, traces and wear are unchanged since this version, so a reader needs no upgrade."""

EVENT_TABLES = ("events", "commands", "refusals", "maintenance")
POINT_TABLES = ("traces", "samples")


def damaged(path: Path, how: str) -> UserError:
    return UserError(
        f"{path}: the journal is damaged ({how}). Nothing was deleted. Restore a backup, or move "
        f"{FILE_NAME}* elsewhere to start again without the counters and calibrations."
    )


def explain(path: Path, error: sqlite3.Error | OSError) -> UserError:
    """A storage error as cause and remedy."""
    if is_damage(error):
        return damaged(path, str(error))
    cause = error.strerror if isinstance(error, OSError) else str(error)
    return UserError(
        f"{path}: the journal cannot be used ({cause}). "
        "Free some disk space, and check that this user may write to the folder."
    )


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def read_only(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, isolation_level=None)
    connection.row_factory = sqlite3.Row
    return connection


def version_of(connection: sqlite3.Connection, path: Path) -> int:
    """The file's version. Raises UserError if this release does not know it."""
    if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise damaged(path, "it is empty, or another program's file")
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise UserError(
            f"{path}: a newer smaclamp wrote this journal (version {version}; this one knows "
            f"{len(MIGRATIONS)}). Upgrade smaclamp, or restore the copy from before the upgrade."
        )
    return version


def prepare(path: Path) -> None:
    """Leave a sound journal of the present version at `path`, or raise and leave the files as they are."""
    log = path.with_name(path.name + "-wal")
    if log.exists() and log.stat().st_size and not (path.exists() and path.stat().st_size):
        raise damaged(path, f"only {log.name} is left of it")
    if not path.exists():
        _create(path)
    # A connection that may write would fold the write-ahead log into a damaged file as it closed.
    with closing(read_only(path)) as connection:
        version = version_of(connection, path)
        verdict = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            raise damaged(path, verdict.splitlines()[-1])
        if version == len(MIGRATIONS):
            return
        with closing(sqlite3.connect(path.with_name(f"journal.v{version}.sqlite3"))) as copy:
            connection.backup(copy)
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        _migrate(connection, version)


def _create(path: Path) -> None:
    # The file appears whole, so an empty one always means damage and never an interrupted start.
    draft = path.with_name("journal.new")
    for leftover in path.parent.glob(draft.name + "*"):
        leftover.unlink()
    with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        _migrate(connection, 0)
        connection.execute("PRAGMA journal_mode = WAL")
    draft.replace(path)
    sync_folder(path.parent)


def _migrate(connection: sqlite3.Connection, version: int) -> None:
    scripts = ";".join(MIGRATIONS[version:])
    connection.executescript(f"BEGIN; {scripts}; PRAGMA user_version = {len(MIGRATIONS)}; COMMIT")


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
