"""A read-only view of a journal, which never blocks the event loop or the service's writes."""

import asyncio
import sqlite3
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from smaclamp.journal import queries
from smaclamp.journal.queries import Cycle, Entry, Span, Value
from smaclamp.journal.wear import Wear

T = TypeVar("T")


class History:
    """Ranges include both ends; None leaves an end open, and a time with no zone is UTC.

    It holds nothing open between calls. Each call raises UserError if the journal cannot be read.
    """

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        # Threads compete with the scan for the interpreter, so readers take turns.
        self._turn = asyncio.Lock()

    async def values(
        self,
        clamp: str,
        key: str,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[Value]:
        """The samples of a signal in `TRACED`."""
        return await self._read(
            lambda db: queries.values(db, clamp, key, Span(start, end), limit, newest_first)
        )

    async def events(
        self,
        target: str | None = None,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        limit: int = 1000,
        newest_first: bool = False,
    ) -> list[Entry]:
        """The events of one clamp or fixture, or all events."""
        return await self._read(lambda db: queries.events(db, target, Span(start, end), limit, newest_first))

    async def cycles(self, clamp: str, *, limit: int = 10, traces: bool = False) -> list[Cycle]:
        """The last cycles, newest first."""
        return await self._read(lambda db: queries.last_cycles(db, clamp, limit, traces))

    async def wear(self, clamp: str) -> Wear | None:
        return await self._read(lambda db: queries.wear(db, clamp))

    async def _read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        def run() -> T:
            with queries.reading(self._state_dir) as db:
                return query(db)

        async with self._turn:
            return await asyncio.to_thread(run)
