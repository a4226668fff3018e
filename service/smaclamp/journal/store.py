"""Writes rows to the journal's file, and keeps it under its size. Every call blocks."""

import errno
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from smaclamp.journal import schema

Row = tuple[int | float | str | bytes | None, ...]
Batch = Mapping[str, Sequence[Row]]
"""Rows by table, without their ids."""

SHARES = {"cycles": 0.15, "events": 0.18, "commands": 0.06, "refusals": 0.03, "traces": 0.18, "samples": 0.10}
"""Each table's share of the size, so that none can crowd out another. The rest is room for the write-ahead
log, half-empty pages, and the tables that are never pruned."""
_LOG_SHARE = 0.05
_PAGE_BYTES = 4096


class Store:
    """A row's id is the running total of the bytes written to its table.

    To keep the newest so many bytes is then one deletion by id, whatever the wall clock has done.
    """

    def __init__(self, folder: Path, max_bytes: float) -> None:
        self.path = folder / schema.FILE_NAME
        self._marker = folder / "journal.current"
        self._budgets = {table: int(share * max_bytes) for table, share in SHARES.items()}
        schema.prepare(self.path)
        self._inode = self.path.stat().st_ino
        self._db = sqlite3.connect(self.path, isolation_level=None, timeout=0.5)
        try:
            self._start(max_bytes)
        except BaseException:
            self._db.close()
            raise

    def _start(self, max_bytes: float) -> None:
        db = self._db
        log_pages = min(1000, int(_LOG_SHARE * max_bytes / _PAGE_BYTES))
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA wal_autocheckpoint = {log_pages}")
        db.execute(f"PRAGMA journal_size_limit = {2 * log_pages * _PAGE_BYTES}")
        newest = {
            table: db.execute(f"SELECT id, serial FROM {table} ORDER BY id DESC LIMIT 1").fetchone() or (0, 0)
            for table in (*SHARES, "maintenance")
        }
        self._ends = {table: end for table, (end, _) in newest.items()}
        self.last_serial: int = max(serial for _, serial in newest.values())
        self.current = self._marker.exists()
        """Whether the file holds all that the last service knew about its clamps."""
        cursor = db.execute("SELECT * FROM clamps")
        self.clamps = {row[0]: sqlite3.Row(cursor, row) for row in cursor.fetchall()}
        if self.path.stat().st_size > max_bytes:
            for table in SHARES:
                self._prune(table, self._ends[table])
            db.executescript("PRAGMA incremental_vacuum; PRAGMA wal_checkpoint(TRUNCATE)")

    def write(self, batch: Batch) -> None:
        """All of the batch reaches the disk, or none of it."""
        ends = dict(self._ends)
        try:
            if not self.path.exists() or self.path.stat().st_ino != self._inode:
                raise OSError(errno.ESTALE, "the file was moved or deleted; put it back, or restart")
            self._db.execute("BEGIN IMMEDIATE")
            for table, rows in batch.items():
                if table == "clamps":
                    self._insert(table, rows)
                    continue
                numbered = []
                for row in rows:
                    ends[table] += _size(row)
                    numbered.append((ends[table], *row))
                self._insert(table, numbered)
                # Once for each hundredth of the budget, which keeps deletions out of most releases.
                step = self._budgets.get(table, 0) // 100
                if step and ends[table] // step != self._ends[table] // step:
                    self._prune(table, ends[table])
            self._db.execute("COMMIT")
        except (sqlite3.Error, OSError) as error:
            self._after_failure(error)
            raise
        self._ends = ends

    def mark_current(self) -> None:
        if not self.current:
            self._marker.touch()
            self.current = True

    def close(self) -> None:
        self._db.close()

    def _insert(self, table: str, rows: Sequence[Row]) -> None:
        # One statement for all rows: each statement waits for the interpreter lock, which a busy scan holds.
        if rows:
            places = ",".join([f"({','.join('?' * len(rows[0]))})"] * len(rows))
            self._db.execute(f"REPLACE INTO {table} VALUES {places}", [v for row in rows for v in row])

    def _prune(self, table: str, end: int) -> None:
        self._db.execute(f"DELETE FROM {table} WHERE id < ?", (end - self._budgets[table],))

    def _after_failure(self, error: BaseException) -> None:
        # An element may now be heated with no record of it. Removing the empty marker needs no free
        # space, and tells the next start not to trust the stored rests.
        self.current = False
        with suppress(OSError):
            self._marker.unlink()
            schema.sync_folder(self.path.parent)
        with suppress(sqlite3.Error):
            self._db.rollback()
            if not schema.is_damage(error):
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")


def _size(row: Row) -> int:
    """Roughly what the row takes on disk, with its index entries."""
    size = 40
    for value in row:
        if isinstance(value, str):
            size += 2 * len(value.encode()) if len(value) <= 32 else len(value.encode())
        else:
            size += len(value) * 5 // 4 if isinstance(value, bytes) else 8
    return size
