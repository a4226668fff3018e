"""Wires journal, controller, I/O and faces together, and runs the scan."""

import asyncio
import gc
import signal
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

import structlog

from smaclamp import modbus, opcua, systemd, web
from smaclamp.cell import Cell, Clock
from smaclamp.cell.narrator import narrate
from smaclamp.config.cell import Config
from smaclamp.control.controller import Controller
from smaclamp.domain.messages import Memory
from smaclamp.fieldbus import Bus
from smaclamp.journal import Journal, open_journal
from smaclamp.physics.actuator import Tolerances
from smaclamp.wire.client import Links

log = structlog.get_logger()

LONGEST_BLEED_S = 60.0
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass(frozen=True)
class Service:
    cell: Cell
    journal: Journal
    links: Links
    start: Callable[[], None]
    """Starts the I/O and the scan. No output is touched before this."""


@asynccontextmanager
async def prepared_service(
    config: Config,
    clock: Clock | None = None,
    tolerances: Mapping[str, Tolerances] | None = None,
    known_cold: bool = False,
    electronics: Mapping[str, Mapping[str, float]] | None = None,
) -> AsyncIterator[Service]:
    """On leaving, a service that was started bleeds its banks and switches every output off.

    `tolerances`, and the keys in `electronics`, replace the stored ones of some clamps.
    `known_cold` is for the demo, whose plant is new.
    """
    clock, links = clock or Clock(), Links()
    async with AsyncExitStack() as stack:
        journal = await stack.enter_async_context(open_journal(config))
        stack.push_async_callback(links.close)
        memories = [journal.memory(clamp.name) for clamp in config.clamps]
        if known_cold:
            memories = [Memory.cold(memory.cycles) for memory in memories]
        ranges = [(tolerances or {}).get(clamp.name) or journal.tolerances(clamp) for clamp in config.clamps]
        controller = Controller(
            journal.calibrated_config().with_electronics(electronics or {}), memories, ranges
        )
        config = journal.measured_config().with_electronics(electronics or {})
        bus = Bus(config, links, clock)
        cell = Cell(config, controller, bus, journal, clock)
        cell.subscribe(narrate)
        tasks: list[asyncio.Task[None]] = []
        owner = asyncio.current_task()

        def start() -> None:
            tasks.extend(
                asyncio.create_task(work) for work in (_scan(cell, bus), *(m.run() for m in bus.modules))
            )
            for task in tasks:  # none of them ends unless it has a bug, and then the service must not limp on
                task.add_done_callback(lambda task: task.cancelled() or (owner and owner.cancel()))

        try:
            yield Service(cell, journal, links, start)
        finally:
            if tasks:
                await _stop(cell, controller, bus, tasks)


@asynccontextmanager
async def serving(
    config: Config, clock: Clock | None = None, known_cold: bool = False, simulator_url: str | None = None
) -> AsyncIterator[tuple[Cell, dict[str, str]]]:
    """The service with its faces, and their addresses. Every port is bound before any output is touched."""
    async with prepared_service(config, clock, known_cold=known_cold) as service, AsyncExitStack() as faces:
        cell, registers = service.cell, modbus.RegisterMap(service.cell)
        addresses = await faces.enter_async_context(opcua.serve(cell))
        addresses |= await faces.enter_async_context(modbus.serve(cell, registers, service.links))
        addresses |= await faces.enter_async_context(web.serve(cell, simulator_url, registers))
        # A full collection would walk every OPC UA node, and make a scan late.
        gc.collect()
        gc.freeze()
        service.start()
        await faces.enter_async_context(systemd.supervised(cell))
        yield cell, addresses


def stop_on_signal() -> asyncio.Event:
    """Set by Ctrl-C, SIGTERM or a closed terminal. More of them are ignored, so that the stop stays orderly."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in STOP_SIGNALS:
        under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    return stop


def announce(addresses: Mapping[str, str]) -> None:
    print("ready", *(f"{label}={address}" for label, address in addresses.items()), flush=True)


async def _scan(cell: Cell, bus: Bus) -> None:
    period, loop = cell.config.cell.scan_ms / 1000, asyncio.get_running_loop()
    due = loop.time()
    while True:
        lateness = loop.time() - due
        await bus.read(patience=period / 2)
        cell.scan(max(lateness, 0.0))
        for module in bus.modules:
            cell.health.link_errors[module.name] = module.errors
        # Scans that were missed are not made up for: the controller accounts for the time in one step.
        due = max(due + period, loop.time() + period / 10)
        await asyncio.sleep(due - loop.time())


async def _stop(cell: Cell, controller: Controller, bus: Bus, tasks: Sequence[asyncio.Task[None]]) -> None:
    def failed() -> bool:
        return any(task.done() for task in tasks)

    log.info("stopping: bleeding the banks")
    controller.begin_stop()
    with suppress(TimeoutError):
        async with asyncio.timeout(LONGEST_BLEED_S):
            await asyncio.sleep(3 * cell.config.cell.scan_ms / 1000)
            while not (controller.bled or failed()):
                await asyncio.sleep(cell.config.cell.scan_ms / 1000)
    if not failed():
        controller.end_stop()
        cell.scan()
    if charged := controller.charged_banks():
        log.warning("some banks may still hold a charge: measure them before touching", clamps=charged)
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)
    await asyncio.gather(*(module.switch_off() for module in bus.modules))
    for task in tasks:
        if not task.cancelled():
            task.result()
