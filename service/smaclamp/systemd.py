"""Tells systemd that the service is ready, alive or stopping, as sd_notify(3) describes.

The protocol is one datagram of text, so it needs no library. Outside systemd nothing is sent.
"""

import asyncio
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import structlog

from smaclamp.cell import Cell

log = structlog.get_logger()


@asynccontextmanager
async def supervised(cell: Cell) -> AsyncIterator[None]:
    """Reports ready on entry and stopping on exit, and meanwhile feeds the watchdog while the scan runs."""
    _notify(f"READY=1\nSTATUS=Serving cell {cell.config.cell.name}")
    timeout = _watchdog_timeout()
    feeder = asyncio.create_task(_feed(cell, timeout / 4)) if timeout else None
    try:
        yield
    finally:
        _notify("STOPPING=1\nSTATUS=Bleeding the banks")
        if feeder:
            feeder.cancel()
            await asyncio.wait([feeder])


async def _feed(cell: Cell, period: float) -> None:
    fed_for = None
    while True:
        # A live event loop is not enough: each feed needs a scan that the last one did not count.
        if cell.health.last_scan_at != fed_for:
            fed_for = cell.health.last_scan_at
            _notify("WATCHDOG=1")
        await asyncio.sleep(period)


def _watchdog_timeout() -> float:
    """In seconds. It is 0 if there is no watchdog, or if it watches another process."""
    microseconds, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not microseconds.isdecimal() or os.environ.get("WATCHDOG_PID", own) != own:
        return 0.0
    return int(microseconds) / 1e6


def _notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)  # A full queue must not hold up the scan.
            sender.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)
    except OSError as error:
        log.warning("systemd did not take a notification", socket=address, reason=error.strerror)
