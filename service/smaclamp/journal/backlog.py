"""Rows on their way to the disk. The backlog is bounded, so a failed disk or a flood cannot fill memory."""

import time
from collections import Counter, deque
from itertools import islice

from smaclamp.journal.store import SHARES, Batch, Row

MOST_ROWS = 5000
"""For each table."""
MOST_CHARACTERS = 500


class Backlog:
    def __init__(self, last_serial: int) -> None:
        self.serial = last_serial
        self._time_us = 0
        self._rows: dict[str, deque[Row]] = {table: deque() for table in (*SHARES, "maintenance")}
        self._taken: dict[str, int] = {}
        self._dropped: Counter[str] = Counter()

    def stamp(self) -> tuple[int, int]:
        """The next serial number, and the wall time in µs. Records of one instant get distinct times."""
        now = time.time_ns() // 1000
        self._time_us = self._time_us + 1 if 0 <= self._time_us - now < 100_000 else now
        self.serial += 1
        return self.serial, self._time_us

    def add(self, table: str, row: Row) -> None:
        if len(self._rows[table]) < MOST_ROWS:
            self._rows[table].append(row)
        else:
            self._dropped[table] += 1

    def event(
        self, target: str, kind: str, name: str, code: int | None = None, master: str = "", text: str = ""
    ) -> Row:
        return (*self.stamp(), target, kind, name, code, storable(master), storable(text), 1)

    def add_or_count(self, table: str, event: Row) -> None:
        """An event that repeats the one before it only raises that one's count."""
        rows = self._rows[table]
        if len(rows) > self._taken.get(table, 0) and rows[-1][2:-1] == event[2:-1]:
            *same, count = rows[-1]
            assert isinstance(count, int)
            rows[-1] = (*same, count + 1)
        else:
            self.add(table, event)

    def __bool__(self) -> bool:
        return any(self._rows.values())

    def take(self, most: int) -> Batch:
        """The oldest rows of each table. They stay in the backlog until `written`."""
        batch = {table: list(islice(rows, most)) for table, rows in self._rows.items() if rows}
        self._taken = {table: len(rows) for table, rows in batch.items()}
        return batch

    def written(self) -> None:
        for table, count in self._taken.items():
            for _ in range(count):
                self._rows[table].popleft()
        self._taken = {}

    def own_up(self) -> None:
        """Put on record how many rows found no room."""
        dropped, self._dropped = self._dropped, Counter()
        for table, count in dropped.items():
            text = f"{count} {table} came faster than they could be written, and were not recorded."
            self._rows["events"].append(self.event("", "service", "records lost", count, text=text))


def storable(text: str) -> str:
    """Names come from the network: they may be huge, or hold what UTF-8 cannot encode."""
    return text[:MOST_CHARACTERS].encode(errors="replace").decode().replace("\0", "\ufffd")
