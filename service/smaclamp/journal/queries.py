"""Reads records out of the journal's file. Every call blocks."""

import heapq
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import numpy as np

from smaclamp.domain.signals import BY_KEY
from smaclamp.domain.states import State
from smaclamp.errors import UserError
from smaclamp.journal import schema
from smaclamp.journal.rows import CYCLE_FIGURES
from smaclamp.journal.sampler import TRACED, unpack
from smaclamp.journal.wear import Wear

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_FAR = 2**62


@dataclass(frozen=True)
class Value:
    time: datetime
    value: bool | int | float | None
    """None where the readings were stale, or the sensor was broken."""


@dataclass(frozen=True)
class Entry:
    """An event. `code` is a command's result, the new state, a trouble's code or a release's number."""

    serial: int
    time: datetime
    target: str
    """Empty for the service itself."""
    kind: str
    """command, release, state, fault, warning, cleared, maintenance or service."""
    name: str
    code: int | None
    master: str
    text: str
    count: int
    """How many times in a row it happened."""


Trace = dict[str, list[bool | int | float | None]]
"""Columns of equal length: `time_s` from the start of the cycle, and each of `TRACED`."""


@dataclass(frozen=True)
class Cycle:
    """The figures are those of `CycleEnded`, with None for NaN."""

    time: datetime
    """When it ended."""
    clamp: str
    number: int
    master: str
    ended_in: State
    pulses: int
    dose_j: float | None
    peak_temperature_c: float | None
    hot_time_s: float | None
    release_s: float | None
    open_s: float | None
    clamp_s: float | None
    resistance_ohm: float | None
    capacitance_f: float | None
    stroke_mm: float | None
    trace: Trace | None = None
    """None if it was not asked for, or has made room for newer ones."""


@dataclass(frozen=True)
class Span:
    """Both ends are included."""

    start: datetime | None = None
    end: datetime | None = None

    @property
    def microseconds(self) -> tuple[int, int]:
        return _to_us(self.start, -_FAR), _to_us(self.end, _FAR)


@contextmanager
def reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    path = state_dir / schema.FILE_NAME
    try:
        if not path.exists():
            raise UserError(f"{path}: there is no journal yet. Run the service first, or check the path.")
        with closing(schema.read_only(path)) as db:
            if schema.version_of(db, path) < schema.OLDEST_READABLE:
                raise UserError(
                    f"{path}: an older smaclamp wrote this. Start the service once to upgrade it."
                )
            yield db
    except (sqlite3.Error, OSError) as error:
        raise schema.explain(path, error) from None


def values(db: sqlite3.Connection, clamp: str, key: str, span: Span, limit: int, newest: bool) -> list[Value]:
    column, (low, high) = 2 + TRACED.index(key), span.microseconds

    def points(table: str) -> Iterator[tuple[int, float]]:
        # A row has the time of its first point, so the last one before the span may reach into it.
        rows = db.execute(
            f"SELECT times, signals FROM {table} WHERE target = :clamp AND time_us <= :high AND time_us >= "
            f"coalesce((SELECT max(time_us) FROM {table} WHERE target = :clamp AND time_us <= :low), :low) "
            f"ORDER BY time_us {'DESC' if newest else 'ASC'}",
            {"clamp": clamp, "low": low, "high": high},
        )
        for row in rows:
            pairs = unpack(*row)[:: -1 if newest else 1, [0, column]].tolist()
            yield from ((int(time), value) for time, value in pairs if low <= time <= high)

    merged = heapq.merge(*map(points, schema.POINT_TABLES), key=lambda point: point[0], reverse=newest)
    return [Value(_from_us(time), _typed(key, value)) for time, value in islice(merged, limit)]


def events(db: sqlite3.Connection, target: str | None, span: Span, limit: int, newest: bool) -> list[Entry]:
    chosen = "time_us BETWEEN ?1 AND ?2 AND (?3 IS NULL OR target = ?3)"
    union = " UNION ALL ".join(f"SELECT * FROM {table} WHERE {chosen}" for table in schema.EVENT_TABLES)
    query = f"{union} ORDER BY time_us {'DESC' if newest else 'ASC'} LIMIT ?4"
    return [_entry(row) for row in db.execute(query, (*span.microseconds, target, limit))]


def last_cycles(db: sqlite3.Connection, clamp: str, limit: int, traces: bool) -> list[Cycle]:
    rows = db.execute("SELECT * FROM cycles WHERE target = ? ORDER BY id DESC LIMIT ?", (clamp, limit))
    return [_cycle(row, _trace(db, row) if traces else None) for row in rows.fetchall()]


def wear(db: sqlite3.Connection, clamp: str) -> Wear | None:
    row = db.execute("SELECT wear FROM clamps WHERE name = ?", (clamp,)).fetchone()
    return Wear(**json.loads(row[0])) if row else None


def targets(db: sqlite3.Connection) -> list[str]:
    """Every clamp that the journal has known, and the fixtures that it still has events of."""
    parts = ["SELECT name FROM clamps", *(f"SELECT target FROM {table}" for table in schema.EVENT_TABLES)]
    return [name for (name,) in db.execute(" UNION ".join(parts)) if name]


def all_events(db: sqlite3.Connection, target: str | None, span: Span) -> Iterator[Entry]:
    """In the order in which they happened, whatever the wall clock did."""
    tables = (_by_serial(db, table, target, span) for table in schema.EVENT_TABLES)
    return map(_entry, heapq.merge(*tables, key=lambda row: row["serial"]))


def all_cycles(db: sqlite3.Connection, target: str | None, span: Span) -> Iterator[Cycle]:
    return (_cycle(row, None) for row in _by_serial(db, "cycles", target, span))


def _by_serial(db: sqlite3.Connection, table: str, target: str | None, span: Span) -> Iterator[sqlite3.Row]:
    # A read that stayed open for a slow consumer would keep the write-ahead log from being reused.
    chosen = "time_us BETWEEN ?1 AND ?2 AND (?3 IS NULL OR target = ?3)"
    order = db.execute(f"SELECT id FROM {table} WHERE {chosen} ORDER BY serial", (*span.microseconds, target))
    ids = np.fromiter((row[0] for row in order), np.int64)
    for start in range(0, len(ids), 500):
        page = ids[start : start + 500].tolist()
        query = f"SELECT * FROM {table} WHERE id IN ({','.join('?' * len(page))}) ORDER BY serial"
        yield from db.execute(query, page).fetchall()


def _entry(row: sqlite3.Row) -> Entry:
    rest = (row[key] for key in ("target", "kind", "name", "code", "master", "text", "count"))
    return Entry(row["serial"], _from_us(row["time_us"]), *rest)


def _cycle(row: sqlite3.Row, trace: Trace | None) -> Cycle:
    fields = {key: row[key] for key in ("number", "master", "pulses", *CYCLE_FIGURES)}
    return Cycle(
        _from_us(row["time_us"]), row["target"], ended_in=State(row["ended_in"]), trace=trace, **fields
    )


def _trace(db: sqlite3.Connection, cycle: sqlite3.Row) -> Trace | None:
    rows = db.execute(
        "SELECT times, signals FROM traces WHERE target = ? AND serial BETWEEN ? AND ? ORDER BY serial",
        (cycle["target"], cycle["first_serial"], cycle["serial"]),
    ).fetchall()
    if not rows:
        return None
    _, times, *columns = np.vstack([unpack(*row) for row in rows]).T
    trace: Trace = {"time_s": np.round(times - times[0], 3).tolist()}
    for key, column in zip(TRACED, columns, strict=True):
        trace[key] = [_typed(key, value) for value in column.tolist()]
    return trace


def _typed(key: str, value: float) -> bool | int | float | None:
    if value != value:
        return None
    kind = BY_KEY[key].type
    return bool(value) if kind is bool else int(value) if kind is int else float(f"{value:.6g}")


def _to_us(moment: datetime | None, default: int) -> int:
    if moment is None:
        return default
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _MICROSECOND


def _from_us(time_us: int) -> datetime:
    return _EPOCH + time_us * _MICROSECOND
