"""Cells for the Modbus tests, and a PLC that talks to them over a real socket while time is stepped."""

import struct
from contextlib import AsyncExitStack

from smaclamp import modbus
from smaclamp.config.reader import from_document
from smaclamp.domain.states import State
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like, demo_document
from tests.support.processes import PATIENCE
from tests.wire.bench import raw_client

CLAMPED, OPEN, READY, FAULT, PERMIT, STALE = 1, 2, 4, 16, 64, 256


def configured(clamps=None, **sections):
    """The demo cell, changed. `clamps` maps a clamp's name to keys that replace its own."""
    document = demo_document() | sections
    document["clamps"] = [clamp | (clamps or {}).get(clamp["name"], {}) for clamp in document["clamps"]]
    return from_document(document)


def vise(name="a", **changes):
    return clamp_like("vise", name=name, **changes)


def plc_permitted(name="a", like="vise", **changes):
    return clamp_like(like, name=name, permit={"source": "plc"}, io={"permit": None}, **changes)


class Rejected(Exception):
    """An exception reply. Its text is the code."""


class Client:
    def __init__(self, raw):
        self.raw, self.heartbeat = raw, 0

    async def ask(self, layout, *values):
        reply = await self.raw.ask(struct.pack(layout, *values))
        if reply[0] & 0x80:
            raise Rejected(f"{reply[1]:02x}")
        return reply

    async def read(self, address, count, function=3):
        return list(struct.unpack(f">{count}H", (await self.ask(">BHH", function, address, count))[2:]))

    async def read_bits(self, function, address, count):
        bits = int.from_bytes((await self.ask(">BHH", function, address, count))[2:], "little")
        return [bits >> index & 1 for index in range(count)]

    async def write(self, address, *words):
        await self.ask(f">BHHB{len(words)}H", 16, address, len(words), 2 * len(words), *words)

    async def coil(self, address, on):
        await self.ask(">BHH", 5, address, 0xFF00 * on)

    async def answer(self, slot=0):
        """Echo and result."""
        return tuple(await self.read(1002 + 16 * slot, 2))

    async def state(self, slot=0):
        return State((await self.read(1000 + 16 * slot, 1))[0])

    async def flags(self, slot=0):
        return (await self.read(1001 + 16 * slot, 1))[0]

    async def command(self, command, slot=0):
        """Writes 0 and the command, and returns the result."""
        await self.write(6000 + 4 * slot, 0)
        await self.write(6000 + 4 * slot, command)
        echo, result = await self.answer(slot)
        assert echo == command
        return result

    async def scan(self, command=0, permit=1, rpm=0, slot=0, running=True):
        """The whole block, as a PLC rewrites it."""
        self.heartbeat += running
        await self.write(6000 + 4 * slot, command, permit, rpm, self.heartbeat)


class Site(AsyncExitStack):
    async def start(self, *clamps, charged=True, cell=None, modbus=None, **sections):
        cell, modbus = {"scan_ms": 100} | (cell or {}), {"port": 0} | (modbus or {})
        self.bench = Bench(cell_of(*clamps, cell=cell, modbus=modbus, **sections))
        self.bench.run_until(lambda: self.bench.cell.snapshot()["clamped"].all())
        if charged:
            self.bench.run(3)
            self.bench.run_until(lambda: not self.bench.cell.snapshot()["charging"].any())
            self.bench.run(0.5)
        await self.serve()
        return self.bench

    async def serve(self):
        self.registers = modbus.RegisterMap(self.bench.cell)
        self.registers.commands.patience_s = PATIENCE  # so a reply follows its echo on a busy computer too
        self.addresses = await self.enter_async_context(modbus.serve(self.bench.cell, self.registers))

    async def connect(self, source="127.0.0.1"):
        port = int(self.addresses["modbus"].rpartition(":")[2])
        return Client(await self.enter_async_context(raw_client(port, source)))

    async def run(self, seconds, *scans):
        """Steps the cell, with a scan of each PLC before every step."""
        for _ in range(round(seconds / self.bench.scan_s)):
            for scan in scans:
                await scan()
            self.bench.step()

    async def run_until(self, name, state, *scans):
        start = self.bench.now
        while self.bench.state(name) != state:
            assert self.bench.now - start < 60, self.bench.describe()
            await self.run(self.bench.scan_s, *scans)

    def pulses(self, name="a"):
        return self.bench.truth(name)["pulses"]
