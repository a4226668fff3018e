"""Keeps each master's command blocks, and submits its commands to the cell."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

import structlog

from smaclamp.cell.cell import Cell
from smaclamp.domain.messages import Commanded, Event, Master, Request
from smaclamp.domain.snapshot import Snapshot, Target
from smaclamp.domain.states import Result
from smaclamp.modbus import layout
from smaclamp.modbus.handshake import Ask, Handshake
from smaclamp.modbus.machine import MachineWords, PermitFeed
from smaclamp.wire.pace import Pace

log = structlog.get_logger()

_PATIENCE_S = 0.25
_BACKLOG = 16
_BURST_S, _COMMAND_S = 0.1, 0.01
"""A command costs a step of the controller. Any more than this went to other work while it waited."""
_REFUSALS, _REFUSALS_S = 20, 20.0
"""So many commands of peers without the right reach the journal in so long. More could flush its records."""


@dataclass(eq=False)
class Block:
    """One master's command block and coils for one target."""

    target: str
    authorised: bool
    feeds: tuple[PermitFeed, ...]
    handshake: Handshake = field(default_factory=Handshake)
    machine: MachineWords = field(default_factory=MachineWords)

    @property
    def words(self) -> tuple[int, int, int, int]:
        machine = self.machine
        return self.handshake.word, machine.flags, machine.spindle_rpm, machine.heartbeat or 0

    def write_signals(self, words: Sequence[int | None]) -> None:
        """Takes all four command words, with None for those that were not written."""
        machine, before = self.machine, self.machine.heartbeat
        if (flags := words[layout.MACHINE]) is not None:
            machine.flags = flags
        if (spindle_rpm := words[layout.SPINDLE]) is not None:
            machine.spindle_rpm = spindle_rpm
        if (heartbeat := words[layout.HEARTBEAT]) is not None:
            machine.heartbeat = heartbeat
        for feed in self.feeds:
            feed.hear(machine, before)


@dataclass(eq=False)
class Writer:
    """A master. Each has blocks of its own, so that one's zeros neither arm nor repeat another's command."""

    master: Master
    rights: frozenset[str]
    blocks: dict[int, Block] = field(default_factory=dict)
    """By slot."""
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)
    backlog: int = 0
    pace: Pace = field(default_factory=lambda: Pace(_BURST_S))

    @property
    def swamped(self) -> bool:
        return self.backlog >= _BACKLOG


class CommandBlocks:
    def __init__(self, cell: Cell) -> None:
        self._cell, config = cell, cell.config
        fed = {row: clamp for row, clamp in enumerate(config.clamps) if clamp.permit.source == "plc"}
        self._feeds = {row: PermitFeed(cell, clamp) for row, clamp in fed.items()}
        commanding = {
            name
            for plc in config.plcs.values()
            for name, blocks in plc.clamps.items()
            if blocks.command_address is not None
        }
        self._polled = {row for target in cell.targets if target.name in commanding for row in target.members}
        """The clamps that a polled PLC commands."""
        self.patience_s = min([_PATIENCE_S, *(clamp.permit.timeout_ms / 4000 for clamp in fed.values())])
        """How long a write waits for its outcome. Its master's heartbeat waits too, and a slow disk must
        not cost that master the permit."""
        self._at_the_door: dict[int, tuple[Handshake, Ask]] = {}
        """By the id of the request."""
        self._refused_at: deque[float] = deque(maxlen=_REFUSALS)
        self._tasks: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        unsubscribe = self._cell.subscribe(self._observe)
        try:
            yield
        finally:
            unsubscribe()
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    def block(self, writer: Writer, target: Target) -> Block:
        if target.slot not in writer.blocks:
            authorised = target.name in writer.rights
            # A clamp that a polled PLC commands takes its permit from there, and from no client of ours.
            heard = [row for row in target.members if writer.master.face == "plc" or row not in self._polled]
            feeds = tuple(self._feeds[row] for row in heard if authorised and row in self._feeds)
            writer.blocks[target.slot] = Block(target.name, authorised, feeds)
        return writer.blocks[target.slot]

    def write_words(self, written: Sequence[tuple[Block, Sequence[int | None]]]) -> list[tuple[Block, Ask]]:
        """Every permit and heartbeat goes first, so that a command is judged by the signals it came with."""
        for block, words in written:
            block.write_signals(words)
        return [
            (block, ask)
            for block, words in written
            if (command := words[layout.COMMAND]) is not None
            for ask in block.handshake.write_word(command, self._cell.heartbeat_losses(block.target))
        ]

    async def submit(self, writer: Writer, asks: Sequence[tuple[Block, Ask]]) -> None:
        """Returns when the outcomes show, or sooner if the journal is slow. They then show later."""
        if asks:
            writer.backlog += 1
            task = asyncio.create_task(self._submit_in_turn(writer, asks))
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
            await asyncio.wait([task], timeout=self.patience_s)

    async def _submit_in_turn(self, writer: Writer, asks: Sequence[tuple[Block, Ask]]) -> None:
        # One at a time keeps a master's order, and lets the scan run between the commands of a long write.
        try:
            async with writer.turn:
                for index, (block, ask) in enumerate(asks):
                    if (rest := writer.pace.rest()) > 0 or index:
                        await asyncio.sleep(rest)
                    began = time.thread_time()
                    await self._submit(writer.master, block, ask)
                    writer.pace.spend(min(time.thread_time() - began, _COMMAND_S))
        finally:
            writer.backlog -= 1

    async def _submit(self, master: Master, block: Block, ask: Ask) -> None:
        if not block.authorised and not self._may_record_refusal():
            block.handshake.answer(ask, Result.NOT_ALLOWED)
            return
        armed = ask.is_armed(self._cell.heartbeat_losses(block.target))
        request = Request(block.target, int(ask.command), master, authorised=block.authorised, armed=armed)
        self._at_the_door[id(request)] = block.handshake, ask
        try:
            outcome = await self._cell.submit(request)
            block.handshake.answer(ask, outcome.result)
        except Exception:
            log.exception("a Modbus command failed", target=block.target, master=str(master))
        finally:
            del self._at_the_door[id(request)]

    def _observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        # `submit` returns a few passes of the loop later. A read between would see a state with no echo.
        for event in events if self._at_the_door else ():
            if isinstance(event, Commanded) and (waiting := self._at_the_door.get(id(event.request))):
                handshake, ask = waiting
                handshake.answer(ask, event.outcome.result)

    def _may_record_refusal(self) -> bool:
        now = self._cell.clock.real()
        if len(self._refused_at) == _REFUSALS and now - self._refused_at[0] < _REFUSALS_S:
            return False
        self._refused_at.append(now)
        return True
