"""The service's own process, idle and with many cycling clamps."""

import asyncio
import time
from dataclasses import dataclass

from smaclamp.domain.states import Command, State
from tests.benchmarks.common import Row, cpu_seconds, demo, lateness_ms, memory_mib, node, result_of, running
from tests.support.processes import Plc

SECONDS = 30


@dataclass
class Load:
    core_pct: float
    memory_mib: float
    lateness_ms: float
    faults: int
    watchdog_trips: int
    cycles: int


def idle(folder):
    with demo(folder) as cell:
        time.sleep(3)
        before = cpu_seconds(cell)
        time.sleep(20)
        share = (cpu_seconds(cell) - before) / 20 * 100
        floor = asyncio.run(bare_scan(cell.port("modbus"), 10))
    found = f"{share:.1f} % of a core ({share / floor:.1f} × a bare asyncio loop with the same reads)"
    yield Row("Idle demo service", found, "≤ 10", share <= 10)


async def bare_scan(port, seconds):
    """The CPU share of an asyncio loop that does nothing but a scan's two requests, every 20 ms."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    start, before = time.monotonic(), time.process_time()
    for scan in range(1, 50 * seconds + 1):
        for _ in range(2):
            writer.write(bytes.fromhex("0001 0000 0006 01 03 0000 0001"))
            await reader.read(64)
        await asyncio.sleep(start + scan / 50 - time.monotonic())
    writer.close()
    return (time.process_time() - before) / seconds * 100


def cycle(plc, clamps, seconds):
    """A PLC that reads every status block each 20 ms, and releases each clamp as soon as it can."""
    start, words, faulted, cycles = time.monotonic(), [0] * clamps, set(), 0
    while (now := time.monotonic()) < start + seconds:
        spans = (plc.read(1000 + 16 * first, 16 * min(7, clamps - first)) for first in range(0, clamps, 7))
        status = [word for span in spans for word in span]
        for slot in range(clamps):
            state, flags = status[16 * slot : 16 * slot + 2]
            wanted = Command.CLAMP if state == State.OPEN else Command.NONE
            if state == State.CLAMPED and flags & 4 and now - start > 10 * slot / clamps:
                wanted = Command.UNCLAMP
            if state == State.FAULT:
                faulted.add(slot)
            if wanted != words[slot]:
                plc.ask(6, 6000 + 4 * slot, wanted)
                words[slot], cycles = wanted, cycles + (wanted == Command.UNCLAMP)
        time.sleep(max(now + 0.02 - time.monotonic(), 0))
    return len(faulted), cycles


def loaded(folder, clamps, scan_ms):
    with (
        demo(folder, f"--clamps={clamps}", f"--scan-ms={scan_ms}") as cell,
        running(node("subscribe", cell.port("opcua"), folder)) as subscriber,
        Plc(cell.port("modbus")) as plc,
    ):
        assert result_of(subscriber) >= 25 * clamps
        for slot in range(clamps):
            plc.ask(6, 6000 + 4 * slot, 0)
        before = cpu_seconds(cell)
        faults, cycles = cycle(plc, clamps, SECONDS)
        core, memory = (cpu_seconds(cell) - before) / SECONDS * 100, memory_mib(cell)
        lateness = lateness_ms(cell)
        return Load(core, memory, lateness, faults, cell.log.read_text().count("watchdog dropped"), cycles)


def sixty_four(folder):
    load = loaded(folder, 64, 20)
    name = f"64 clamps at 20 ms ({load.cycles} cycles, {load.faults} faults)"
    yield Row(f"{name}: p99 scan lateness", f"{load.lateness_ms:.1f} ms", "≤ 10", load.lateness_ms <= 10)
    yield Row(f"{name}: CPU", f"{load.core_pct:.0f} % of a core", "≤ 60", load.core_pct <= 60)
    yield Row(f"{name}: memory", f"{load.memory_mib:.0f} MiB", "≤ 200", load.memory_mib <= 200)


def largest(folder):
    few, many, linear = loaded(folder, 25, 50), loaded(folder, 256, 50), 256 / 25
    name, trouble = f"256 clamps at 50 ms ({many.cycles} cycles)", many.watchdog_trips + many.faults
    yield Row(
        f"{name}: watchdog trips, false faults", f"{many.watchdog_trips}, {many.faults}", "0, 0", not trouble
    )
    for what, key, unit in (("CPU", "core_pct", "% of a core"), ("memory", "memory_mib", "MiB")):
        ratio = getattr(many, key) / getattr(few, key)
        found = f"{ratio:.1f} × ({getattr(many, key):.0f} {unit})"
        yield Row(f"{name}: {what} over 25 clamps", found, f"≤ {linear:.1f}", ratio <= linear)
