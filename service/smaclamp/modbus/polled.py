"""A PLC that is only a server: the service reads its command words, and writes status into its registers."""

import asyncio
import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import structlog

from smaclamp.cell.cell import Cell
from smaclamp.domain.messages import Master
from smaclamp.domain.snapshot import Snapshot
from smaclamp.modbus import layout, status
from smaclamp.modbus.command_blocks import CommandBlocks, Writer
from smaclamp.modbus.layout import COMMAND_WORDS, STATUS_WORDS
from smaclamp.wire.client import Device, LinkError, Refused
from smaclamp.wire.pdu import MAX_READ_WORDS, MAX_WRITE_WORDS

log = structlog.get_logger()

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0


@dataclass(frozen=True)
class Span:
    """Blocks that follow each other, and so travel in one request."""

    address: int
    rows: list[int]


def spans(rows: Mapping[int, int], size: int, most: int) -> list[Span]:
    """Groups rows, given by address. No block is split, and no gap is bridged: it is the PLC's own memory."""
    found: list[Span] = []
    for address, row in sorted(rows.items()):
        taken = size * len(found[-1].rows) if found else most
        if taken + size <= most and found[-1].address + taken == address:
            found[-1].rows.append(row)
        else:
            found.append(Span(address, [row]))
    return found


class PolledPlc:
    def __init__(self, cell: Cell, commands: CommandBlocks, name: str) -> None:
        self._cell, self._commands, self._name = cell, commands, name
        self.config = config = cell.config.plcs[name]
        self._rows = {each.name: row for row, each in enumerate(cell.targets) if each.name in config.clamps}
        self._writer = Writer(Master("plc", name), frozenset(config.clamps))
        self._link = str(self._writer.master)
        cell.health.link_errors[self._link] = 0
        self._blocks = {row: commands.block(self._writer, cell.targets[row]) for row in self._rows.values()}
        places = [(config.clamps[target], row) for target, row in self._rows.items()]
        asked = {place.command_address: row for place, row in places if place.command_address is not None}
        statuses = {place.status_address: row for place, row in places}
        self._reads = spans(asked, COMMAND_WORDS, MAX_READ_WORDS)
        self._writes = spans(statuses, STATUS_WORDS, MAX_WRITE_WORDS)
        self._encoded: tuple[Snapshot, list[list[int]]] | None = None

    async def run(self, device: Device) -> None:
        loop, trouble, pause = asyncio.get_running_loop(), "", _FIRST_RETRY_S
        heard = False
        while True:
            due = loop.time() + self.config.poll_ms / 1000
            try:
                # A link that dropped between two polls fails the next, so that no loss goes unnoticed.
                if not device.connected and not heard:
                    await device.connect()
                await self.poll(device)
            except LinkError as error:
                heard = False
                self._cell.health.link_errors[self._link] += 1
                # What the PLC asked while we could not hear it may be old by the time that we can.
                for block in self._blocks.values():
                    block.handshake.disarm()
                if trouble != str(error):
                    trouble = str(error)
                    check = "the blocks' addresses" if isinstance(error, Refused) else "its address and cable"
                    log.warning(f'PLC "{self._name}" at {trouble}. Check {check}; it will be tried again.')
                due, pause = loop.time() + pause, min(2 * pause, _LONGEST_RETRY_S)
            else:
                if trouble:
                    log.info(f'PLC "{self._name}" answers again.')
                heard, trouble, pause = True, "", _FIRST_RETRY_S
            await asyncio.sleep(due - loop.time())

    async def poll(self, device: Device) -> None:
        read = device.read_holding if self.config.command_table == "holding" else device.read_input
        written = []
        for span in self._reads:
            words = await read(span.address, COMMAND_WORDS * len(span.rows))
            written += [
                (self._blocks[row], words[COMMAND_WORDS * index : COMMAND_WORDS * (index + 1)])
                for index, row in enumerate(span.rows)
            ]
        if not self._writer.swamped:
            await self._commands.submit(self._writer, self._commands.write_words(written))
        for span in self._writes:
            await device.write_registers(span.address, self._status(span.rows))
        # The header goes last, so that its heartbeat moves only while all the status arrives.
        await device.write_registers(self.config.header_address, self._header())

    async def sign_off(self, device: Device) -> None:
        """Leave no "clamped" behind in the PLC, where nothing would take it back."""
        unknown = [0] * STATUS_WORDS
        unknown[layout.FLAGS] = 1 << layout.STALE_FLAG
        with contextlib.suppress(LinkError):
            for span in self._writes:
                await device.write_registers(span.address, unknown * len(span.rows))
            await device.write_registers(self.config.header_address, [*self._header()[:-1], 0])

    def blocks(self, target: str) -> Iterator[tuple[str, int, Sequence[int]]]:
        """For display: the kind, the address and the words of each block that this PLC has for a target."""
        if place := self.config.clamps.get(target):
            row = self._rows[target]
            yield "header", self.config.header_address, self._header()
            yield "status", place.status_address, self._status([row])
            if place.command_address is not None:
                yield "command", place.command_address, self._blocks[row].words

    def _header(self) -> list[int]:
        return status.header(self._cell.snapshot(), len(self._cell.config.clamps))

    def _status(self, rows: Sequence[int]) -> list[int]:
        snapshot = self._cell.snapshot()
        if not self._encoded or self._encoded[0] is not snapshot:
            self._encoded = snapshot, status.status_blocks(snapshot, self.config.word_order).tolist()
        words: list[int] = []
        for row in rows:
            block, handshake = self._encoded[1][row], self._blocks[row].handshake
            block[layout.ECHO], block[layout.RESULT] = handshake.echo, handshake.result
            words += block
        return words
