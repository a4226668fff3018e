"""The journal of a running cell."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Literal

from smaclamp import __version__
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import (
    Commanded,
    CycleEnded,
    Event,
    Master,
    Memory,
    Request,
    RestChanged,
    StateChanged,
    TroubleChanged,
    Upkeep,
)
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError
from smaclamp.journal import lock, rows, schema
from smaclamp.journal.electronics import ENDED_BY_REPLACING
from smaclamp.journal.ledger import Ledger
from smaclamp.journal.record import Calibration
from smaclamp.journal.sampler import CYCLING, Sampler
from smaclamp.journal.store import Store
from smaclamp.journal.wear import Wear
from smaclamp.journal.writer import Writer
from smaclamp.physics.actuator import Tolerances


class Journal:
    """Only the coroutines wait for the disk. Everything else works in memory."""

    def __init__(self, config: Config, store: Store, thread: Executor) -> None:
        names = [clamp.name for clamp in config.clamps]
        self._index = {name: row for row, name in enumerate(names)}
        try:
            self._ledger = Ledger(config, store.clamps, store.current)
        except (ValueError, TypeError, KeyError) as error:
            raise schema.damaged(store.path, f"a clamp's record cannot be read: {error}") from None
        self._writer = Writer(store, thread, self._ledger.row, self._update_upkeep)
        self._backlog = self._writer.backlog
        self._sampler = Sampler(names, config.journal.idle_sample_s, self._backlog)
        self._trace_start = dict.fromkeys(names, self._backlog.serial)
        self._masters: dict[str, dict[int, str]] = {name: {} for name in names}
        self._wear = [self._ledger.wear(name) for name in names]
        self._writer.changed(names)
        self._update_upkeep()

    def memory(self, clamp: str) -> Memory:
        return self._ledger.memory(clamp)

    def tolerances(self, clamp: ClampConfig) -> Tolerances:
        """The declared ones, with a valid calibration's ranges in their place."""
        return self._ledger.tolerances(clamp)

    def calibrated_config(self) -> Config:
        """The controller's: `measured_config`, with the alloys that `tolerances` and `memory` are relative to."""
        return self._ledger.calibrated_config()

    def measured_config(self) -> Config:
        """The file's, with what was measured in each clamp's `electronics`."""
        return self._ledger.measured_config()

    def electronics(self, clamp: str) -> dict[str, float]:
        """The measured keys that are in use. None are, if module, wiring or bank have changed since."""
        return self._ledger.electronics(clamp)

    def calibration(self, clamp: str) -> Calibration | None:
        """None if there is none, or if the clamp has changed since."""
        return self._ledger.calibration(clamp)

    def wear(self, clamp: str) -> Wear:
        return self._ledger.wear(clamp)

    async def record_release(self, request: Request, clamps: Sequence[str]) -> None:
        """Return once the release would survive a crash, or raise UserError."""
        events = []
        for name in clamps:
            self._settle_release(name, accepted=True)
            self._ledger.releasing[name] = request
            events.append(rows.release(self._backlog, name, request, self._ledger.memory(name).cycles))
        try:
            await self._writer.release(events, clamps)
        except UserError:
            for name in clamps:
                self._settle_release(name, accepted=False)
            raise

    def observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        if not events:
            self._sampler.sample(snapshot, ())
            return
        turning, ended = set(), []
        for event in events:
            row = self._index.get(event.target)
            match event:
                case Commanded():
                    self._commanded(event)
                case StateChanged():
                    self._backlog.add("events", rows.state_change(self._backlog, event))
                    if row is not None:
                        turning.add(row)
                        self._state_changed(event)
                case TroubleChanged():
                    self._trouble_changed(event)
                case CycleEnded() if row is not None:
                    turning.add(row)
                    ended.append(event)
                case RestChanged() if row is not None:
                    self._ledger.change(event.target, rest=event.rest, disturbed=event.rest is None)
                    self._writer.changed([event.target], urgent=event.rest is None)
        self._sampler.sample(snapshot, list(turning))
        for cycle in ended:
            self._cycle_ended(cycle)

    async def flush(self) -> None:
        """Return once everything observed so far is on the disk, or raise UserError."""
        self._sampler.hand_over_all()
        await self._writer.flush()

    async def replace_part(
        self, clamp: str, part: Literal["element", "bank"], master: Master, note: str = ""
    ) -> None:
        """Put a new part on record. What was measured of the old one no longer applies."""
        record, wear = self._ledger.records[clamp], self.wear(clamp)
        if part == "element":
            bank = {key: gauge for key, gauge in record.gauges.items() if key == "capacitance"}
            self._ledger.change(clamp, cycles=0, hot_time=0.0, gauges=bank, calibration=None)
            text = f"The old one had {wear.cycles} cycles and {wear.hot_time_h:.1f} h at temperature."
        else:
            stroke = {key: gauge for key, gauge in record.gauges.items() if key == "stroke"}
            known = record.calibration
            self._ledger.change(clamp, gauges=stroke, calibration=known and known.without_bank())
            text = f"The element has {wear.cycles} cycles."
        measured = record.electronics
        self._ledger.change(
            clamp, rest=None, electronics=measured and measured.without(ENDED_BY_REPLACING[part])
        )
        await self._maintained(clamp, f"{part} replaced", master, f"{text} {note}".strip())

    async def calibrate(self, clamp: str, calibration: Calibration, master: Master, source: str) -> None:
        """Store ranges that replace the declared ones from the next start on. Drift counts from here."""
        calibration = replace(calibration, hardware=self._ledger.records[clamp].hardware)
        self._ledger.change(clamp, calibration=calibration, gauges={})
        listed = (f"{key} {r.low:.4g} to {r.high:.4g}" for key, r in calibration.measured.items())
        await self._maintained(clamp, "calibrated", master, f"{', '.join(listed)}; from {source}")

    async def store_electronics(self, clamp: str, values: Mapping[str, float], master: Master) -> None:
        """Store keys of the clamp's `electronics`, in place of all that were stored, from the next start on."""
        self._ledger.set_electronics(clamp, values)
        listed = ", ".join(f"{key} {value:g}" for key, value in values.items())
        await self._maintained(clamp, "electronics measured", master, listed)

    async def record_stray_heat(self, clamp: str, fault: Trouble | None, master: Master, cause: str) -> None:
        """The element may have been heated with no release, so the next start assumes the worst."""
        faults = self._ledger.records[clamp].faults
        faults = (*faults, fault) if fault and fault not in faults else faults
        self._ledger.change(clamp, rest=None, disturbed=True, faults=faults)
        await self._maintained(clamp, "may have been heated", master, cause)

    async def forget_calibration(self, clamp: str, master: Master) -> None:
        """And the measured electronics."""
        self._ledger.change(clamp, calibration=None, electronics=None)
        await self._maintained(clamp, "calibration forgotten", master, "")

    async def _maintained(self, clamp: str, name: str, master: Master, text: str) -> None:
        event = self._backlog.event(clamp, "maintenance", name, master=str(master), text=text)
        self._backlog.add("maintenance", event)
        self._reassess(clamp)
        await self.flush()

    def _commanded(self, event: Commanded) -> None:
        table = "commands" if event.outcome.accepted else "refusals"
        self._backlog.add_or_count(table, rows.command(self._backlog, event))
        for name in [name for name, request in self._ledger.releasing.items() if request is event.request]:
            self._settle_release(name, event.outcome.accepted)

    def _settle_release(self, name: str, accepted: bool) -> None:
        """The interlocks are asked again once a release is recorded. If they refuse, it is not a cycle."""
        request = self._ledger.releasing.pop(name, None)
        if request and accepted:
            record = self._ledger.records[name] = self._ledger.records[name].released()
            # The cycle before may end only after this one is accepted.
            before = self._masters[name].get(record.cycles - 1, "")
            self._masters[name] = {record.cycles - 1: before, record.cycles: str(request.master)}
        elif request:
            self._writer.changed([name])

    def _state_changed(self, event: StateChanged) -> None:
        if event.before not in CYCLING and event.after in CYCLING:
            self._trace_start[event.target] = self._backlog.serial
        if event.after in (State.CHARGING, State.RELEASING, State.OPEN):
            self._ledger.in_release.add(event.target)
        elif event.target in self._ledger.in_release:
            self._ledger.in_release.remove(event.target)
            self._writer.changed([event.target])

    def _trouble_changed(self, event: TroubleChanged) -> None:
        self._backlog.add("events", rows.trouble_change(self._backlog, event))
        if event.trouble.is_fault and event.target in self._index:
            faults = self._ledger.records[event.target].faults
            if not event.active:
                faults = tuple(fault for fault in faults if fault != event.trouble)
            elif event.trouble not in faults:
                faults = (*faults, event.trouble)
            self._ledger.change(event.target, faults=faults)
            self._writer.changed([event.target], urgent=True)

    def _cycle_ended(self, cycle: CycleEnded) -> None:
        name = cycle.target
        master = self._masters[name].get(cycle.number, "")
        self._backlog.add("cycles", rows.cycle(self._backlog, cycle, self._trace_start[name], master))
        self._trace_start[name] = self._backlog.serial
        self._ledger.records[name] = self._ledger.records[name].after_cycle(cycle)
        self._reassess(name)

    def _reassess(self, name: str) -> None:
        self._wear[self._index[name]] = self._ledger.wear(name)
        self._writer.changed([name])
        self._update_upkeep()

    def _update_upkeep(self) -> None:
        self.upkeep = Upkeep(
            journal_failed=self._writer.failure is not None,
            remaining_life_pct=tuple([wear.remaining_life_pct for wear in self._wear]),
            worn=tuple([wear.worn for wear in self._wear]),
            drifted=tuple([wear.drifted for wear in self._wear]),
        )

    @asynccontextmanager
    async def _writing(self) -> AsyncIterator[None]:
        writing = asyncio.create_task(self._writer.run(), name="journal")
        try:
            self._backlog.add("events", self._backlog.event("", "service", "started", text=__version__))
            await self.flush()
            yield
        finally:
            self._sampler.hand_over_all()
            self._backlog.add("events", self._backlog.event("", "service", "stopped"))
            self._writer.stop()
            await writing


@asynccontextmanager
async def open_journal(config: Config) -> AsyncIterator[Journal]:
    """Own the cell's state folder and its journal.

    Raises UserError if another process owns it, or if the journal is damaged, too new or cannot be written.
    """
    folder, loop = config.cell.state_dir, asyncio.get_running_loop()
    with lock.own(folder), ThreadPoolExecutor(1, "journal") as thread:
        try:
            store = await loop.run_in_executor(thread, Store, folder, config.journal.max_size_mb * 1e6)
        except (sqlite3.Error, OSError) as error:
            raise schema.explain(folder / schema.FILE_NAME, error) from None
        try:
            journal = Journal(config, store, thread)
            async with journal._writing():
                yield journal
        finally:
            await loop.run_in_executor(thread, store.close)
