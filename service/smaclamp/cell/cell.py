"""Snapshots out, commands in."""

import asyncio
import math
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from typing import Protocol

import structlog

from smaclamp.cell.clock import Clock
from smaclamp.cell.health import ScanHealth
from smaclamp.config.cell import Config
from smaclamp.control.controller import Controller
from smaclamp.domain.messages import Event, Master, Outcome, Request, Upkeep
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Command, Result
from smaclamp.errors import UserError

log = structlog.get_logger()

Listener = Callable[[Snapshot, Sequence[Event]], None]
"""Called after every step with the new snapshot and what happened. It must not block."""


class Io(Protocol):
    readings: Readings

    def write(self, outputs: Outputs) -> None:
        """Start bringing the outputs to these values, without waiting."""


class Recorder(Protocol):
    upkeep: Upkeep

    async def record_release(self, request: Request, clamps: Sequence[str]) -> None:
        """Return once the release would survive a crash, or raise UserError."""

    def observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None: ...


class Cell:
    def __init__(
        self, config: Config, controller: Controller, io: Io, recorder: Recorder, clock: Clock
    ) -> None:
        self.config, self.clock = config, clock
        self.targets = controller.params.targets
        self.health = ScanHealth()
        self._controller, self._io, self._recorder = controller, io, recorder
        self._listeners: list[Listener] = [recorder.observe]
        self._turns = [asyncio.Lock() for _ in config.clamps]
        self._commands: set[asyncio.Task[Outcome]] = set()
        self._unpublished = False
        self._step(scan=False)

    def snapshot(self) -> Snapshot:
        """The present state. If the scan is overdue, the controller first accounts for the lost time."""
        if self.clock.now() > self._controller.good_until:
            self._step(scan=False)
        elif self._unpublished:
            self._publish()
        return self._snapshot

    @property
    def readings(self) -> Readings:
        """The inputs as last read, with their times. Calibration needs more than a snapshot shows."""
        return self._io.readings

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Returns the function that ends the subscription."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    async def submit(self, request: Request) -> Outcome:
        """The one way in for commands. On return the snapshot already shows the command's effect.

        It waits only for the journal, and goes through even if the caller is cancelled meanwhile.
        """
        if request.command != Command.UNCLAMP and not self._commands:
            self.snapshot()
            outcome = self._controller.submit(request, [])
            self._step(scan=False)
            return outcome
        task = asyncio.create_task(self._submit(request))
        self._commands.add(task)
        task.add_done_callback(self._commands.discard)
        return await asyncio.shield(task)

    def report_machine(self, target: str, permit: bool, spindle_rpm: float, heartbeat: int) -> None:
        """A PLC's signals. They count, for clamps that take their permit from a PLC, while `heartbeat` changes."""
        self._controller.machine.report(self._rows(target), permit, spindle_rpm, heartbeat, self.clock.now())

    def heartbeat_losses(self, target: str) -> int:
        """Grows each time that the target's PLC heartbeat is lost. A handshake must then disarm."""
        return self._controller.machine.losses(self._rows(target), self.clock.now())

    def claim(self, target: str, master: Master) -> bool:
        """Let only `master` command the target. False if another owns any of it, or `master` may not."""
        return self._controller.ownership.claim(target, master)

    def disown(self, target: str) -> None:
        self._controller.ownership.disown(target)

    def owner(self, target: str) -> Master | None:
        return self._controller.ownership.owner(target)

    def trial(self, clamp: str, air: bool = True) -> None:
        """For calibration: release even with a dose that may not open the clamp. Every guard stays in force."""
        (row,) = self._rows(clamp)
        self._controller.begin_trial(row, air)

    @property
    def stalled(self) -> bool:
        """No scan has run for ten periods, or for a second if that is longer."""
        limit = max(1.0, self.config.cell.scan_ms / 100)
        return self.clock.real() - (self.health.last_scan_at or -math.inf) > limit

    def scan(self, lateness: float = 0.0) -> None:
        self.health.last_scan_at = self.clock.real()
        self.health.lateness.append(lateness)
        self._step(scan=True)

    def _rows(self, target: str) -> tuple[int, ...]:
        return self._controller.params.target(target).members

    async def _submit(self, request: Request) -> Outcome:
        controller = self._controller
        # Commands for one clamp keep their order, so a Clamp cannot overtake a release that is being recorded.
        async with AsyncExitStack() as turns:
            for row in sorted(self._rows(request.target)):
                await turns.enter_async_context(self._turns[row])
            self.snapshot()
            if releases := controller.would_release(request):
                try:
                    await self._recorder.record_release(request, releases)
                except UserError as error:
                    outcome = controller.refuse(request, Result.NOT_RECORDED, str(error))
                    self._step(scan=False)
                    return outcome
                self.snapshot()
            outcome = controller.submit(request, releases)
            self._control(scan=False)
            # The write goes out before the listeners hear of it. Whoever reads meanwhile gets the new state.
            await asyncio.sleep(0)
            self.snapshot()
            return outcome

    def _step(self, scan: bool) -> None:
        self._control(scan)
        self._publish()

    def _control(self, scan: bool) -> None:
        controller = self._controller
        controller.upkeep = self._recorder.upkeep
        self.outputs = controller.step(self.clock.now(), self._io.readings, self.clock.stretch, scan)
        self._io.write(self.outputs)
        self._unpublished = True

    def _publish(self) -> None:
        self._snapshot, events = self._controller.report()
        self._unpublished = False
        for listener in tuple(self._listeners):
            try:
                listener(self._snapshot, events)
            except Exception:
                log.exception("a listener failed; the scan goes on")
