"""Modbus servers for an application's `Registers`: functions 1 to 6, 15, 16, 23 and 43."""

import asyncio
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import asynccontextmanager

from smaclamp.config.modules import SerialConfig
from smaclamp.errors import CannotListen, UserError
from smaclamp.wire.pdu import Code, ModbusError, pack_words
from smaclamp.wire.responder import BitTable, Hook, Registers, Responder, WordTable
from smaclamp.wire.rtu_server import RtuServer
from smaclamp.wire.serial_port import PortError
from smaclamp.wire.tcp_server import Connection, Limits, TcpServer

__all__ = [
    "BitTable",
    "Code",
    "Limits",
    "ModbusError",
    "Registers",
    "TcpServer",
    "WordTable",
    "pack_words",
    "serve_rtu",
    "serve_tcp",
]

_ACCEPTS, _QUEUED = 8, 256
"""New connections taken on one pass of the loop, and those that may wait. asyncio has one number for both."""


@asynccontextmanager
async def serve_tcp(
    registers: Registers,
    host: str,
    port: int,
    *,
    units: Collection[int] | None = None,
    identity: Mapping[int, str] | None = None,
    before: Hook | None = None,
    limits: Limits | None = None,
) -> AsyncIterator[TcpServer]:
    """`units` None serves every unit id. `identity` holds the objects of function 43."""
    server = TcpServer(Responder(registers, identity, before), units, limits or Limits())
    loop = asyncio.get_running_loop()
    try:
        listener = await loop.create_server(lambda: Connection(server), host, port, backlog=_ACCEPTS)
    except (OSError, ValueError) as error:
        raise CannotListen("Modbus", host, port, error) from None
    for listening in listener.sockets:
        with listening.dup() as same:
            same.listen(_QUEUED)
    server.port = listener.sockets[0].getsockname()[1]
    try:
        yield server
    finally:
        listener.close()
        # A connection that was just accepted takes asyncio a few passes to hand over, and one more to close.
        for _ in range(4):
            server.drop_connections()
            await asyncio.sleep(0)
        for task in server.tasks:
            task.cancel()
        await asyncio.gather(*server.tasks, return_exceptions=True)


@asynccontextmanager
async def serve_rtu(
    registers: Registers,
    serial: SerialConfig,
    unit: int,
    *,
    identity: Mapping[int, str] | None = None,
    before: Hook | None = None,
) -> AsyncIterator[None]:
    """Broadcasts are ignored, like requests for other units. A port that goes away is reopened."""
    try:
        server = RtuServer(Responder(registers, identity, before), serial, unit)
    except PortError as error:
        raise UserError(f"Modbus RTU: {error}") from None
    try:
        yield
    finally:
        await server.close()
