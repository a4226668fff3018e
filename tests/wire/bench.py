"""What the Modbus tests plug into: a plain memory, a raw TCP client, and serial cables made of ptys."""

import asyncio
import os
import struct
import tty
from contextlib import asynccontextmanager, contextmanager

import pytest

from smaclamp.config.modules import SerialConfig
from smaclamp.wire.server import Code, ModbusError, pack_words
from tests.support.processes import PATIENCE


class Memory:
    """Bits and registers at addresses 0 to 2999. Each register starts out holding its address."""

    def __init__(self):
        self.words, self.bits, self.writes = list(range(3000)), [False] * 3000, []

    def read_bits(self, table, address, count, peer):
        return self.bits[self._span(address, count)]

    def read_words(self, table, address, count, peer):
        return pack_words(self.words[self._span(address, count)])

    async def write_bits(self, address, values, peer):
        self.bits[self._span(address, len(values))] = values
        self.writes.append((address, list(values)))

    async def write_words(self, address, values, peer):
        self.words[self._span(address, len(values))] = values
        self.writes.append((address, list(values)))

    def _span(self, address, count):
        if address + count > len(self.words):
            raise ModbusError(Code.ILLEGAL_ADDRESS)
        return slice(address, address + count)


def tcp(pdu, transaction=1, unit=1):
    pdu = bytes.fromhex(pdu) if isinstance(pdu, str) else pdu
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def rtu(pdu, unit=1):
    """With the checksum worked out bit by bit, as the serial line specification gives it."""
    body = bytes([unit]) + (bytes.fromhex(pdu) if isinstance(pdu, str) else pdu)
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return body + struct.pack("<H", crc)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.001)


class RawClient:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, data):
        self.writer.write(data)

    async def frame(self):
        async with asyncio.timeout(PATIENCE):
            head = await self.reader.readexactly(6)
            return head + await self.reader.readexactly(int.from_bytes(head[4:]))

    async def ask(self, pdu, unit=1):
        self.send(tcp(pdu, 7, unit))
        reply = await self.frame()
        assert reply == tcp(reply[7:], 7, unit)
        return reply[7:]

    async def is_hung_up_on(self):
        async with asyncio.timeout(PATIENCE):
            try:
                return await self.reader.read(1) == b""
            except ConnectionError:
                return True


@asynccontextmanager
async def raw_client(port, source="127.0.0.1"):
    try:
        reader, writer = await asyncio.open_connection("127.0.0.1", port, local_addr=(source, 0))
    except OSError:
        if source == "127.0.0.1":
            raise
        pytest.skip(f"needs {source} on the loopback interface")
    try:
        yield RawClient(reader, writer)
    finally:
        writer.transport.abort()
        await asyncio.sleep(0)


class Pty:
    """A serial port whose far end the test holds."""

    def __init__(self):
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.config = SerialConfig(device=os.ttyname(self._near), baud=115200, parity="none")
        self.heard, self.others = bytearray(), []
        asyncio.get_running_loop().add_reader(self._far, self._hear)

    def _hear(self):
        data = os.read(self._far, 4096)
        self.heard += data
        for other in self.others:
            other.send(data)

    def send(self, data):
        os.write(self._far, data)

    async def take(self, count):
        await until(lambda: len(self.heard) >= count)
        data, self.heard[:] = bytes(self.heard), b""
        return data

    def unplug(self):
        asyncio.get_running_loop().remove_reader(self._far)
        os.close(self._far)
        os.close(self._near)


@contextmanager
def serial_bus(count):
    """Ports that each hear what all the others send."""
    ports = [Pty() for _ in range(count)]
    for port in ports:
        port.others = [other for other in ports if other is not port]
    try:
        yield ports
    finally:
        for port in ports:
            port.unplug()
