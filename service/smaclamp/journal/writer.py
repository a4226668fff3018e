"""Takes rows to the disk on a thread of its own, releases first."""

import asyncio
import sqlite3
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import suppress

import structlog

from smaclamp.errors import UserError
from smaclamp.journal import schema
from smaclamp.journal.backlog import Backlog
from smaclamp.journal.store import Batch, Row, Store

log = structlog.get_logger()

FLUSH_S = 0.5
RELEASE_TIMEOUT_S = 1.0
BULK_ROWS = 100
"""For each table in one transaction. A release waits for one such transaction at most."""


class Writer:
    """A clamp's row is built from its present record as each transaction starts.

    Transactions run one at a time, so an older state can never be written over a newer one.
    """

    def __init__(
        self, store: Store, thread: Executor, clamp_row: Callable[[str], Row], on_failure: Callable[[], None]
    ) -> None:
        self.backlog = Backlog(store.last_serial)
        self.failure: UserError | None = None
        self._store, self._thread = store, thread
        self._clamp_row, self._on_failure = clamp_row, on_failure
        self._changed: set[str] = set()
        self._releases: list[tuple[Sequence[Row], Sequence[str], asyncio.Future[None]]] = []
        self._flushes: list[asyncio.Future[None]] = []
        self._wake = asyncio.Event()
        self._bulk_due = self._damaged = self._stopping = False

    def changed(self, clamps: Iterable[str], urgent: bool = False) -> None:
        self._changed.update(clamps)
        if urgent:
            self._start_bulk()

    async def release(self, events: Sequence[Row], clamps: Sequence[str]) -> None:
        """Return once the events and the clamps' rows are on the disk."""
        if self.failure:
            raise UserError(str(self.failure))
        done = asyncio.get_running_loop().create_future()
        self._releases = [release for release in self._releases if not release[2].done()]
        self._releases.append((events, clamps, done))
        self._wake.set()
        try:
            async with asyncio.timeout(RELEASE_TIMEOUT_S):
                await done
        except TimeoutError:
            raise UserError(
                f"{self._store.path}: the disk took over {RELEASE_TIMEOUT_S:g} s to record the release. "
                "Try again, and find what keeps the disk busy."
            ) from None

    async def flush(self) -> None:
        """Return once the backlog is on the disk, or raise UserError."""
        done = asyncio.get_running_loop().create_future()
        self._flushes.append(done)
        self._start_bulk()
        await done

    def stop(self) -> None:
        """Make `run` return once it has tried to write the backlog."""
        self._stopping = True
        self._start_bulk()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            timer = loop.call_later(FLUSH_S, self._start_bulk)
            while not self._bulk_due:
                await self._wake.wait()
                self._wake.clear()
                await self._write_releases()
            timer.cancel()
            flushes, self._flushes = self._flushes, []
            last, self._bulk_due = self._stopping, False
            await self._write_backlog()
            self._answer(flushes)
            if last:
                return

    def _start_bulk(self) -> None:
        self._bulk_due = True
        self._wake.set()

    async def _write_releases(self) -> None:
        # Those that arrive together share one transaction, and so one wait for the disk.
        waiting = [release for release in self._releases if not release[2].done()]
        self._releases = []
        if waiting:
            events = [event for events, _, _ in waiting for event in events]
            clamps = [self._clamp_row(name) for _, names, _ in waiting for name in names]
            if not self.failure:
                await self._write({"events": events, "clamps": clamps})
            self._answer([done for _, _, done in waiting])

    async def _write_backlog(self) -> None:
        # The first rows of a failed journal say that it failed, so a retry always has something to write.
        self.backlog.own_up()
        while True:
            await self._write_releases()
            if self._damaged or not (self.backlog or self._changed):
                return
            changed, self._changed = self._changed, set()
            rows = self.backlog.take(BULK_ROWS)
            if not await self._write({**rows, "clamps": [self._clamp_row(name) for name in changed]}):
                self._changed |= changed
                return
            self.backlog.written()
            if all(len(some) < BULK_ROWS for some in rows.values()):
                break
        if not self._store.current:
            with suppress(OSError):  # without the marker a restart only takes longer
                await asyncio.get_running_loop().run_in_executor(self._thread, self._store.mark_current)
        if self.failure:
            log.info("the journal can be written again")
            self.failure = None
            self._on_failure()

    async def _write(self, batch: Batch) -> bool:
        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._store.write, batch)
        except (sqlite3.Error, OSError) as error:
            self._damaged = schema.is_damage(error)
            if self._damaged or not self.failure:
                self.failure = schema.explain(self._store.path, error)
                log.error("releases are refused until the journal can be written", cause=str(self.failure))
                event = self.backlog.event("", "service", "journal failed", text=str(self.failure))
                self.backlog.add("events", event)
                self._on_failure()
            return False
        return True

    def _answer(self, waiting: Iterable[asyncio.Future[None]]) -> None:
        for done in waiting:
            if done.done():
                continue
            if self.failure:
                done.set_exception(UserError(str(self.failure)))
            else:
                done.set_result(None)
