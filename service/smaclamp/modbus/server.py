"""Starts and stops what the configuration asks for."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import structlog

from smaclamp import __version__
from smaclamp.cell.cell import Cell
from smaclamp.config.hosts import with_port
from smaclamp.modbus.polled import PolledPlc
from smaclamp.modbus.registers import RegisterMap
from smaclamp.wire.client import Device, Links
from smaclamp.wire.server import Limits, serve_rtu, serve_tcp

log = structlog.get_logger()

_SIGN_OFF_S = 2.0
"""A silent PLC holds up an orderly stop for no longer than this."""


@asynccontextmanager
async def serve(
    cell: Cell, registers: RegisterMap | None = None, links: Links | None = None
) -> AsyncIterator[dict[str, str]]:
    """Yields the addresses that are served, by label.

    Give `registers` to look into them meanwhile, and `links` if PLCs share a serial line with I/O modules.
    """
    config, registers = cell.config.modbus, registers or RegisterMap(cell)
    # Function 43's objects: vendor, product code, revision, product name and the user's name for it.
    identity = {0: "smaclamp", 1: "smaclamp", 2: __version__, 4: "SMA clamp cell", 6: cell.config.cell.name}
    addresses = {}
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(registers.commands.open())
        if config.enabled:
            limits = Limits(config.max_connections, config.idle_timeout_s, preferred=registers.may_write)
            serving = serve_tcp(
                registers, config.host, config.port, units=config.units, identity=identity, limits=limits
            )
            server = await stack.enter_async_context(serving)
            addresses["modbus"] = with_port(config.host, server.port)
        if serial := config.serial:
            await stack.enter_async_context(serve_rtu(registers, serial, serial.unit, identity=identity))
            addresses["modbus-rtu"] = serial.device
        if links is None:
            links = Links()
            stack.push_async_callback(links.close)
        polled = {plc: links.device(plc.config) for plc in registers.plcs.values()}
        tasks = [asyncio.create_task(_poll(plc, device)) for plc, device in polled.items()]
        try:
            yield addresses
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await asyncio.gather(*(_sign_off(plc, device) for plc, device in polled.items()))


async def _poll(plc: PolledPlc, device: Device) -> None:
    try:
        await plc.run(device)
    except Exception:
        log.exception("polling a PLC failed for good; its heartbeat now stands still", plc=plc.config.place)


async def _sign_off(plc: PolledPlc, device: Device) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(plc.sign_off(device), _SIGN_OFF_S)
    device.close()
