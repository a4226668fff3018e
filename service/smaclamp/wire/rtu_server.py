"""Serves one unit on a serial line."""

import asyncio
import contextlib

import structlog

from smaclamp.config.modules import SerialConfig
from smaclamp.wire import rtu, serial_port
from smaclamp.wire.responder import Responder

log = structlog.get_logger()

_QUIET_S = 0.02
"""Longer than the 16 ms for which a USB adapter may hold bytes back."""
_GIVE_UP_S = 0.5
_REOPEN_S = 1.0


class RtuServer(asyncio.Protocol):
    def __init__(self, responder: Responder, config: SerialConfig, unit: int) -> None:
        self._responder, self._config, self._unit = responder, config, unit
        self._loop = asyncio.get_running_loop()
        self._splitter = rtu.Splitter(unit)
        self._gap = serial_port.frame_gap(config)
        self._request: bytes | None = None
        self._asked = asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._transport: asyncio.Transport | None = serial_port.open_port(config, self)
        self._task = self._loop.create_task(self._serve())

    async def close(self) -> None:
        self._cancel_timer()
        if self._transport:
            self._transport.close()
        self._task.cancel()
        await asyncio.wait([self._task])

    def data_received(self, data: bytes) -> None:
        self._cancel_timer()
        self._hear(self._splitter.feed(data))
        if self._splitter.pending:
            self._timer = self._loop.call_later(max(_QUIET_S, self._gap), self._fall_quiet)

    def connection_lost(self, exc: Exception | None) -> None:
        log.warning("the Modbus RTU port is gone, and will be tried again", device=self._config.device)
        self._cancel_timer()
        self._splitter.give_up()
        self._transport = self._request = None
        self._timer = self._loop.call_later(_REOPEN_S, self._reopen)

    def _reopen(self) -> None:
        with contextlib.suppress(serial_port.PortError):
            self._transport = serial_port.open_port(self._config, self)
            log.info("the Modbus RTU port is back", device=self._config.device)
            return
        self._timer = self._loop.call_later(_REOPEN_S, self._reopen)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    def _fall_quiet(self) -> None:
        self._hear(self._splitter.silence())
        self._timer = self._loop.call_later(_GIVE_UP_S, self._splitter.give_up)

    def _hear(self, request: bytes | None) -> None:
        if request:
            self._request = request
            self._asked.set()

    async def _serve(self) -> None:
        while await self._asked.wait():
            await asyncio.sleep(self._gap)
            self._asked.clear()
            request, self._request = self._request, None
            if not request:
                continue
            answer = self._responder.respond(request, self._config.device)
            reply = answer if isinstance(answer, bytes) else await answer
            # A master that has asked again meanwhile would take this reply for the new request's.
            if reply and self._transport and not self._request:
                self._transport.write(rtu.frame(self._unit, reply))
