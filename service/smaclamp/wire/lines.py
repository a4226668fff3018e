"""A client's connection or serial line, which carries one request at a time."""

import asyncio
import contextlib
import os
import socket
import struct
from abc import ABC, abstractmethod
from typing import cast

from smaclamp.config.modules import DeviceConfig, SerialConfig
from smaclamp.wire import mbap, rtu, serial_port

_LAST_LOOK_S = 0.001
_LEAST_CONNECT_S = 1.0
_NO_LINGER = struct.pack("ii", 1, 0)


class LinkError(Exception):
    """The device cannot be reached, or did not answer properly. The message is one line."""


class Line(ABC):
    def __init__(self) -> None:
        self.transport: asyncio.Transport | None = None
        """Another object after each reopening."""
        self._turn = asyncio.Lock()
        self._waiting: tuple[asyncio.Future[bytes], asyncio.TimerHandle] | None = None

    @abstractmethod
    async def open(self, device: DeviceConfig) -> None: ...

    @abstractmethod
    def leave(self) -> None:
        """A device has finished with the line."""

    @abstractmethod
    def _send(self, transport: asyncio.Transport, device: DeviceConfig, request: bytes, size: int) -> float:
        """Returns the time that request and reply spend on the wire."""

    async def exchange(self, device: DeviceConfig, request: bytes, size: int) -> bytes:
        """Send a PDU once, and return the reply's, which should have `size` bytes."""
        transport, loop = self.transport, asyncio.get_running_loop()
        # The turn ends with the reply or the timeout, even if the caller is cancelled before.
        await self._turn.acquire()
        if transport is None or transport is not self.transport or not self._may_ask(device):
            self._turn.release()
            raise LinkError("the connection is closed")
        allowed = device.timeout_ms / 1000 + self._send(transport, device, request, size)
        reply: asyncio.Future[bytes] = loop.create_future()
        self._waiting = reply, loop.call_later(allowed, self._look_once_more, reply, device)
        return await reply

    def close(self, reason: str = "the connection is closed") -> None:
        transport, self.transport = self.transport, None
        if transport:
            transport.abort()
        self._finish(LinkError(reason))

    def _may_ask(self, device: DeviceConfig) -> bool:
        return True

    def _look_once_more(self, reply: asyncio.Future[bytes], device: DeviceConfig) -> None:
        # If this process stood still, the reply may be waiting. The loop reads before it runs timers.
        self._waiting = reply, reply.get_loop().call_later(_LAST_LOOK_S, self._time_out, device)

    def _time_out(self, device: DeviceConfig) -> None:
        self._finish(LinkError(f"no reply within {device.timeout_ms} ms"))

    def _finish(self, outcome: bytes | LinkError) -> None:
        if not self._waiting:
            return
        (reply, timer), self._waiting = self._waiting, None
        timer.cancel()
        self._end_turn()
        if reply.done():
            return
        if isinstance(outcome, LinkError):
            reply.set_exception(outcome)
        else:
            reply.set_result(outcome)

    def _end_turn(self) -> None:
        self._turn.release()


class TcpLine(Line):
    def __init__(self) -> None:
        super().__init__()
        self._transaction = 0
        self._received = bytearray()

    async def open(self, device: DeviceConfig) -> None:
        self.close()
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(max(device.timeout_ms / 1000, _LEAST_CONNECT_S)):
                # asyncio sets TCP_NODELAY itself.
                transport, _ = await loop.create_connection(lambda: _Receiver(self), device.host, device.port)
        except TimeoutError:
            raise LinkError("nothing answers at that address") from None
        except (socket.gaierror, ValueError):
            raise LinkError("the host name is not known") from None
        except OSError as error:
            raise LinkError(os.strerror(error.errno).lower() if error.errno else "cannot connect") from None
        if transport.is_closing():
            raise LinkError("the device closed the connection")
        self.transport = transport
        self._received.clear()

    def leave(self) -> None:
        self.close()

    def close(self, reason: str = "the connection is closed") -> None:
        if self.transport and self._waiting:
            # A reset, or the kernel would retransmit an unanswered write, which might fire much later.
            with contextlib.suppress(OSError):
                connection = self.transport.get_extra_info("socket")
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        super().close(reason)

    def received(self, data: memoryview) -> None:
        received = self._received
        received += data
        while len(received) >= mbap.HEADER.size:
            transaction, protocol, length, _ = mbap.HEADER.unpack_from(received)
            if protocol or not 2 <= length <= 254:
                self.close("the reply is not Modbus TCP")
                return
            end = mbap.HEADER.size - 1 + length
            if len(received) < end:
                return
            if transaction == self._transaction:
                self._finish(bytes(received[mbap.HEADER.size : end]))
            del received[:end]

    def _send(self, transport: asyncio.Transport, device: DeviceConfig, request: bytes, size: int) -> float:
        self._transaction = (self._transaction + 1) & 0xFFFF
        transport.write(mbap.frame(self._transaction, device.unit, request))
        return 0.0

    def _time_out(self, device: DeviceConfig) -> None:
        self.close(f"no reply within {device.timeout_ms} ms")


class _Receiver(asyncio.BufferedProtocol):
    """One connection of a TcpLine. What it hears after the line has moved on is ignored."""

    def __init__(self, line: TcpLine) -> None:
        self._line = line
        self._buffer = memoryview(bytearray(1024))

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        if self._line.transport is self._transport:
            self._line.received(self._buffer[:nbytes])

    def connection_lost(self, exc: Exception | None) -> None:
        if self._line.transport is self._transport:
            self._line.close("the device closed the connection")


class RtuLine(Line, asyncio.Protocol):
    """RTU replies carry no transaction number. So a unit that is late is left alone for as long again,
    and whatever it says meanwhile is dropped."""

    def __init__(self, config: SerialConfig) -> None:
        super().__init__()
        self._config = config
        self._received = b""
        self._expected = (0, 0, 0)
        self._shunned_until: dict[int, float] = {}

    async def open(self, device: DeviceConfig) -> None:
        if self.transport is None:
            try:
                self.transport = serial_port.open_port(self._config, self)
            except serial_port.PortError as error:
                raise LinkError(str(error)) from None
        while (left := self._shunned_for(device)) > 0:
            await asyncio.sleep(left)

    def leave(self) -> None:
        """The port stays open for the other units."""

    def data_received(self, data: bytes) -> None:
        if self._waiting:
            self._received = (self._received + data)[-512:]
            if reply := rtu.find_reply(self._received, *self._expected):
                self._finish(reply)

    def connection_lost(self, exc: Exception | None) -> None:
        self.close("the serial port is gone")

    def _shunned_for(self, device: DeviceConfig) -> float:
        return self._shunned_until.get(device.unit, 0.0) - asyncio.get_running_loop().time()

    def _may_ask(self, device: DeviceConfig) -> bool:
        return self._shunned_for(device) <= 0

    def _send(self, transport: asyncio.Transport, device: DeviceConfig, request: bytes, size: int) -> float:
        self._received, self._expected = b"", (device.unit, request[0], size)
        transport.write(rtu.frame(device.unit, request))
        return (len(request) + size + 6) * serial_port.character_time(self._config)

    def _time_out(self, device: DeviceConfig) -> None:
        self._shunned_until[device.unit] = asyncio.get_running_loop().time() + device.timeout_ms / 1000
        if self._received:
            self._finish(LinkError("the reply is garbled; check baud, parity and the line's termination"))
        else:
            super()._time_out(device)

    def _end_turn(self) -> None:
        asyncio.get_running_loop().call_later(serial_port.frame_gap(self._config), self._turn.release)
