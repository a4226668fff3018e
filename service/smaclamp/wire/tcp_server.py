"""Serves Modbus TCP. Each connection gets its replies in order, and under load they take turns."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import cast

import structlog

from smaclamp.wire import mbap
from smaclamp.wire.pace import Pace
from smaclamp.wire.pdu import Code, failure
from smaclamp.wire.responder import Later, Responder

log = structlog.get_logger()

_BURST_S = 0.001
"""The longest that all connections together hold the event loop."""
_BACKLOG_REST = 3
"""A round that leaves requests waiting is followed by a rest this many times as long."""
_SEND_S, _WRITTEN_BYTE_S = 5e-6, 2e-6
"""Rough costs of what cannot be timed: sending may hand the core to the client, and a write runs later."""
_UNUSED_S = 5.0
"""A connection that has been silent this long gives way to a newcomer when the server is full."""


@dataclass(frozen=True)
class Limits:
    connections: int = 32
    idle_s: float = 60.0
    """A connection ends after this long without a request."""
    frame_s: float = 1.0
    """A frame that stops halfway for this long is dropped."""
    preferred: Callable[[str], bool] = lambda peer: True
    """The peers that others may never crowd out."""


class TcpServer:
    port: int

    def __init__(self, responder: Responder, units: Collection[int] | None, limits: Limits) -> None:
        self.responder, self.units, self.limits = responder, units, limits
        self.connections: set[Connection] = set()
        self.tasks: set[asyncio.Task[None]] = set()
        self.pace = Pace(_BURST_S)
        self.waiting: deque[Connection] = deque()
        self._round: asyncio.TimerHandle | None = None
        self._warned = False

    def queue(self, connection: "Connection") -> None:
        self.waiting.append(connection)
        if not self._round:
            self._round = asyncio.get_running_loop().call_later(self.pace.rest(), self._go_round)

    def _go_round(self) -> None:
        began, worked = time.perf_counter(), 0.0
        while self.waiting and self.pace.rest() <= 0 and worked < _BURST_S:
            self.waiting.popleft().take_turn()
            worked = time.perf_counter() - began
        self._round = None
        if self.waiting:
            # The system wakes a process promptly only if it mostly sleeps, and the scan needs that.
            rest = max(self.pace.rest(), _BACKLOG_REST * min(worked, _BURST_S))
            self._round = asyncio.get_running_loop().call_later(rest, self._go_round)

    def drop_connections(self) -> None:
        for connection in tuple(self.connections):
            connection.drop()

    def admit(self, newcomer: "Connection") -> bool:
        if len(self.connections) < self.limits.connections:
            self._warned = False
        else:
            if not self._warned:
                log.warning("the Modbus server is full", limit=self.limits.connections, peer=newcomer.peer)
                self._warned = True
            weakest = min(self.connections, key=lambda each: (each.preferred, each.in_use, each.heard_at))
            if (weakest.preferred, weakest.in_use) > (newcomer.preferred, False):
                return False
            weakest.drop()
        self.connections.add(newcomer)
        return True


class Connection(asyncio.BufferedProtocol):
    def __init__(self, server: TcpServer) -> None:
        self._server, self._loop = server, asyncio.get_running_loop()
        # A small buffer bounds the work that one read can bring.
        self._buffer = memoryview(bytearray(1024))
        self._splitter = mbap.Splitter()
        self._busy = self._clogged = self._ended = self._spoke = False
        self._idle_timer: asyncio.TimerHandle | None = None
        self._frame_timer: asyncio.TimerHandle | None = None
        self.heard_at = self._loop.time()

    @property
    def in_use(self) -> bool:
        return self._spoke and self._loop.time() - self.heard_at < _UNUSED_S

    def drop(self) -> None:
        self._server.connections.discard(self)
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(high=4096)
        self.peer: str = (transport.get_extra_info("peername") or ("",))[0]
        self.preferred = self._server.limits.preferred(self.peer)
        if self._server.admit(self):
            self._check_idle()
        else:
            self.drop()

    def connection_lost(self, exc: Exception | None) -> None:
        self._server.connections.discard(self)
        for timer in (self._idle_timer, self._frame_timer):
            if timer:
                timer.cancel()

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._splitter.feed(self._buffer[:nbytes])
        if self._frame_timer:
            self._frame_timer.cancel()
            self._frame_timer = None
        if self._busy:
            self._transport.pause_reading()
        elif self._server.waiting or self._server.pace.rest() > 0:
            self._queue()
        else:
            self.take_turn()

    def eof_received(self) -> bool:
        self._ended = True
        return self._busy

    def pause_writing(self) -> None:
        self._clogged = True
        self._transport.pause_reading()

    def resume_writing(self) -> None:
        self._clogged = False
        if not self._busy:
            self._queue()

    def take_turn(self) -> None:
        """Answer one request."""
        self._busy = False
        if self._clogged or self._transport.is_closing():
            return
        server, began = self._server, time.perf_counter()
        frame = self._splitter.take()
        reply = self._respond(*frame[1:]) if frame else b""
        # Any more than a burst was time that the system gave to another process.
        server.pace.spend(min(time.perf_counter() - began, _BURST_S) + _SEND_S)
        if not frame:
            self._await_more()
        elif isinstance(reply, bytes):
            self._reply(frame, reply)
        else:
            self._busy = True
            server.pace.spend(_WRITTEN_BYTE_S * len(frame[2]))
            task = self._loop.create_task(self._reply_later(frame, reply))
            server.tasks.add(task)
            task.add_done_callback(server.tasks.discard)

    def _respond(self, unit: int, request: bytes) -> bytes | Later:
        self._spoke, self.heard_at = True, self._loop.time()
        if self._server.units is None or unit in self._server.units:
            return self._server.responder.respond(request, self.peer)
        return failure(request[0], Code.GATEWAY_TARGET_SILENT)

    async def _reply_later(self, frame: mbap.Frame, later: Later) -> None:
        reply = await later
        self._busy = False
        if not self._transport.is_closing():
            self._reply(frame, reply)

    def _reply(self, frame: mbap.Frame, reply: bytes | None) -> None:
        if reply:
            self._transport.write(mbap.frame(frame[0], frame[1], reply))
        if self._splitter.pending:
            self._queue()
        elif not self._clogged:
            self._await_more()

    def _queue(self) -> None:
        self._busy = True
        self._server.queue(self)

    def _await_more(self) -> None:
        if self._ended:
            self._transport.close()
            return
        self._transport.resume_reading()
        if self._splitter.pending:
            self._frame_timer = self._loop.call_later(self._server.limits.frame_s, self._splitter.give_up)

    def _check_idle(self) -> None:
        left = self.heard_at + self._server.limits.idle_s - self._loop.time()
        if left > 0:
            self._idle_timer = self._loop.call_later(left, self._check_idle)
        else:
            self.drop()
