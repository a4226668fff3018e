"""The map, as the TCP and RTU servers serve it."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from smaclamp.cell.cell import Cell
from smaclamp.config.modbus import SERIAL
from smaclamp.domain.messages import Master
from smaclamp.domain.snapshot import Target
from smaclamp.modbus import layout
from smaclamp.modbus.command_blocks import Block, CommandBlocks, Writer
from smaclamp.modbus.handshake import Ask
from smaclamp.modbus.layout import COMMAND_BASE, COMMAND_WORDS, STATUS_BASE, STATUS_WORDS, slots_in
from smaclamp.modbus.polled import PolledPlc
from smaclamp.modbus.rights import Rights
from smaclamp.modbus.status import StatusImage
from smaclamp.wire.pdu import unpack_words
from smaclamp.wire.server import BitTable, Code, ModbusError, WordTable, pack_words

Value = TypeVar("Value")

_MOST_WRITERS, _MOST_STRANGERS = 256, 16
"""Peers that are remembered, with and without any right to write. One that is forgotten must arm again."""


class RegisterMap:
    """A peer reads the command words, coils, echo and result of its own writes. Where it has written nothing,
    it reads those of the master that commanded last."""

    def __init__(self, cell: Cell) -> None:
        self._cell, config = cell, cell.config
        self.commands, self._rights = CommandBlocks(cell), Rights(config)
        self.plcs = {name: PolledPlc(cell, self.commands, name) for name in config.plcs}
        self._status = StatusImage(cell.snapshot, len(config.clamps), config.modbus.word_order)
        self._targets = {target.slot: target for target in cell.targets}
        self._serial_port = config.modbus.serial and config.modbus.serial.device
        self._writers: dict[str, Writer] = {}
        self._strangers: dict[str, Writer] = {}
        self._latest: dict[int, Block] = {}

    def may_write(self, peer: str) -> bool:
        return peer in self._writers or bool(self._rights.targets_of(peer))

    def read_words(self, table: WordTable, address: int, count: int, peer: str) -> bytes:
        if address + count > layout.REGISTERS:
            raise ModbusError(Code.ILLEGAL_ADDRESS)
        data, own = self._status.read(address, count), self._blocks_of(peer)
        for slot in slots_in(address, count, STATUS_BASE, STATUS_WORDS):
            if (block := own.get(slot) or self._latest.get(slot)) and block.handshake.echo:
                echo = layout.status_address(slot) + layout.ECHO - address
                _overlay(data, echo, (block.handshake.echo, block.handshake.result))
        if address + count > COMMAND_BASE:
            for slot in slots_in(address, count, COMMAND_BASE, COMMAND_WORDS):
                if block := own.get(slot) or self._latest.get(slot):
                    _overlay(data, layout.command_address(slot) - address, block.words)
        return bytes(data)

    def read_bits(self, table: BitTable, address: int, count: int, peer: str) -> Sequence[bool]:
        size = layout.FLAG_BITS if table == "discrete" else layout.COILS
        if address + count > size * layout.SLOTS:
            raise ModbusError(Code.ILLEGAL_ADDRESS)
        slots = slots_in(address, count, 0, size)
        if table == "discrete":
            bits = self._status.flags(slots)
        else:
            bits, own = [], self._blocks_of(peer)
            for slot in slots:
                block = own.get(slot) or self._latest.get(slot)
                bits += (*block.handshake.coils.values(), False) if block else (False,) * size
        return bits[address % size :][:count]

    async def write_words(self, address: int, values: Sequence[int], peer: str) -> None:
        touched = self._cut(address - COMMAND_BASE, values, COMMAND_WORDS)
        writer = self._writer(peer)
        written = [(self.commands.block(writer, target), words) for target, words in touched]
        await self._finish(writer, [target for target, _ in touched], self.commands.write_words(written))

    async def write_bits(self, address: int, values: Sequence[bool], peer: str) -> None:
        touched = self._cut(address, values, layout.COILS)
        writer, asks = self._writer(peer), []
        for target, bits in touched:
            block = self.commands.block(writer, target)
            coils = {each: on for each, on in zip(layout.COIL_COMMANDS, bits, strict=False) if on is not None}
            losses = self._cell.heartbeat_losses(target.name)
            asks += [(block, ask) for ask in block.handshake.write_coils(coils, losses)]
        await self._finish(writer, [target for target, _ in touched], asks)

    def blocks(self, target: str) -> list[tuple[str, str, int, Sequence[int]]]:
        """For display: each block's kind, its polled PLC or "", its address and its words."""
        slot = next(slot for slot, each in self._targets.items() if each.name == target)
        found: list[tuple[str, str, int, Sequence[int]]] = []
        if self._cell.config.modbus.enabled or self._serial_port:
            for kind, address, count in (
                ("header", 0, layout.HEADER_WORDS),
                ("status", layout.status_address(slot), STATUS_WORDS),
                ("command", layout.command_address(slot), COMMAND_WORDS),
            ):
                data = self.read_words("holding", address, count, "")
                found.append((kind, "", address, unpack_words(data)))
            coils = self.read_bits("coil", layout.COILS * slot, len(layout.COIL_COMMANDS), "")
            found.append(("coils", "", layout.COILS * slot, [int(coil) for coil in coils]))
        for name, plc in self.plcs.items():
            found += [(kind, name, address, words) for kind, address, words in plc.blocks(target)]
        return found

    def low_word_first(self, where: str) -> bool:
        config = self._cell.config
        return (config.plcs[where].word_order if where else config.modbus.word_order) == "low_first"

    def _blocks_of(self, peer: str) -> Mapping[int, Block]:
        writer = self._writers.get(peer) or self._strangers.get(peer)
        return writer.blocks if writer else {}

    def _cut(self, start: int, values: Sequence[Value], size: int) -> list[tuple[Target, list[Value | None]]]:
        """A write, block by block, with None where it does not reach. It passes over unused slots."""
        lead = start % size
        padded: list[Value | None] = [*(None,) * lead, *values, *(None,) * size]
        touched = [
            (self._targets[slot], padded[size * index : size * (index + 1)])
            for index, slot in enumerate(slots_in(start, len(values), 0, size))
            if slot in self._targets
        ]
        if start < 0 or start + len(values) > size * layout.SLOTS or not touched:
            raise ModbusError(Code.ILLEGAL_ADDRESS)
        return touched

    def _writer(self, peer: str) -> Writer:
        writer = self._writers.pop(peer, None) or self._strangers.pop(peer, None)
        if writer is None:
            name = SERIAL if peer == self._serial_port else peer
            writer = Writer(Master("modbus", name), self._rights.targets_of(name))
        known, most = (self._writers, _MOST_WRITERS) if writer.rights else (self._strangers, _MOST_STRANGERS)
        known[peer] = writer
        if len(known) > most:
            del known[next(iter(known))]
        if writer.swamped:
            raise ModbusError(Code.DEVICE_BUSY)
        return writer

    async def _finish(
        self, writer: Writer, targets: Sequence[Target], asks: Sequence[tuple[Block, Ask]]
    ) -> None:
        asking = {block for block, _ in asks}
        allowed = [target.slot for target in targets if target.name in writer.rights]
        for slot in allowed:
            if slot not in self._latest or writer.blocks[slot] in asking:
                self._latest[slot] = writer.blocks[slot]
        await self.commands.submit(writer, asks)
        if not allowed:
            raise ModbusError(Code.ILLEGAL_FUNCTION)


def _overlay(data: bytearray, first: int, words: Sequence[int]) -> None:
    """Put words into a reply from its register `first` on, as far as they fall inside it."""
    start, end = max(first, 0), min(first + len(words), len(data) // 2)
    if start < end:
        data[2 * start : 2 * end] = pack_words(words[start - first : end - first])
