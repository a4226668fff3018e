"""Turns a request into its reply, whatever the transport."""

import struct
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from typing import Any, Literal, Protocol

import structlog
from pymodbus.pdu.utils import unpack_bitstring

from smaclamp.wire import pdu
from smaclamp.wire.pdu import SPAN, WRITES, Code, Function, ModbusError

log = structlog.get_logger()

BitTable = Literal["coil", "discrete"]
WordTable = Literal["holding", "input"]
Hook = Callable[[], Awaitable[bool]]
"""Awaited before each request. If it gives False, the request is neither carried out nor answered."""
Later = Coroutine[Any, Any, bytes | None]

_WORD_READS: dict[int, WordTable] = {3: "holding", 4: "input"}
_BIT_READS: dict[int, BitTable] = {1: "coil", 2: "discrete"}


class Registers(Protocol):
    """What a server serves. Each method may raise ModbusError.

    Counts are within the protocol's limits, and spans end at or before 65536.
    `peer` is the client's IP address, or the serial port.
    """

    def read_bits(self, table: BitTable, address: int, count: int, peer: str) -> Sequence[bool]: ...

    def read_words(self, table: WordTable, address: int, count: int, peer: str) -> bytes:
        """Two bytes a register, high byte first: see `pack_words`."""

    async def write_bits(self, address: int, values: Sequence[bool], peer: str) -> None: ...

    async def write_words(self, address: int, values: Sequence[int], peer: str) -> None: ...


class Responder:
    def __init__(
        self, registers: Registers, identity: Mapping[int, str] | None = None, before: Hook | None = None
    ) -> None:
        self._registers, self._identity, self._before = registers, identity, before

    def respond(self, request: bytes, peer: str) -> bytes | Later:
        """The reply at once if nothing has to wait, which spares each read a task."""
        if self._before or request[0] in WRITES:
            return self._respond_later(request, peer)
        return self._respond_now(request, peer)

    def _respond_now(self, request: bytes, peer: str) -> bytes:
        try:
            return self._read(request, peer)
        except Exception as error:
            return _failure(request, error)

    async def _respond_later(self, request: bytes, peer: str) -> bytes | None:
        if self._before and not await self._before():
            return None
        if request[0] not in WRITES:
            return self._respond_now(request, peer)
        try:
            return await self._write(request, peer)
        except Exception as error:
            return _failure(request, error)

    def _read(self, request: bytes, peer: str) -> bytes:
        function = request[0]
        if words := _WORD_READS.get(function):
            data = self._registers.read_words(words, *_read_span(request, pdu.MAX_READ_WORDS), peer)
        elif bits := _BIT_READS.get(function):
            values = self._registers.read_bits(bits, *_read_span(request, pdu.MAX_READ_BITS), peer)
            data = pdu.pack_bits(values)
        elif function == Function.IDENTIFY and self._identity:
            return pdu.identification(request, self._identity)
        else:
            raise ModbusError(Code.ILLEGAL_FUNCTION)
        return bytes((function, len(data))) + data

    async def _write(self, request: bytes, peer: str) -> bytes:
        _require(len(request) == pdu.request_size(request))
        function, address, number = SPAN.unpack_from(request)
        registers = self._registers
        match function:
            case Function.WRITE_COIL:
                _require(number in (0, pdu.COIL_ON))
                await registers.write_bits(address, [bool(number)], peer)
            case Function.WRITE_REGISTER:
                await registers.write_words(address, [number], peer)
            case Function.WRITE_COILS:
                _require(1 <= number <= pdu.MAX_WRITE_BITS and request[5] == (number + 7) // 8)
                _require_inside(address, number)
                await registers.write_bits(address, unpack_bitstring(request[6:])[:number], peer)
            case Function.WRITE_REGISTERS:
                _require(1 <= number <= pdu.MAX_WRITE_WORDS and request[5] == 2 * number)
                _require_inside(address, number)
                await registers.write_words(address, pdu.unpack_words(request[6:]), peer)
            case _:
                return await self._write_then_read(request, peer)
        return request[:5]

    async def _write_then_read(self, request: bytes, peer: str) -> bytes:
        function, source, wanted, target, given, size = struct.unpack_from(">BHHHHB", request)
        _require(1 <= wanted <= pdu.MAX_READ_WORDS and 1 <= given <= pdu.MAX_EXCHANGE_WORDS)
        _require(size == 2 * given)
        _require_inside(source, wanted)
        _require_inside(target, given)
        # A trial read, so that a request that fails has written nothing.
        self._registers.read_words("holding", source, wanted, peer)
        await self._registers.write_words(target, pdu.unpack_words(request[10:]), peer)
        return bytes((function, 2 * wanted)) + self._registers.read_words("holding", source, wanted, peer)


def _read_span(request: bytes, most: int) -> tuple[int, int]:
    _require(len(request) == SPAN.size)
    _, address, count = SPAN.unpack(request)
    _require(1 <= count <= most)
    _require_inside(address, count)
    return address, count


def _require(well_formed: bool) -> None:
    if not well_formed:
        raise ModbusError(Code.ILLEGAL_VALUE)


def _require_inside(address: int, count: int) -> None:
    if address + count > 0x10000:
        raise ModbusError(Code.ILLEGAL_ADDRESS)


def _failure(request: bytes, error: Exception) -> bytes:
    if isinstance(error, ModbusError):
        return pdu.failure(request[0], error.code)
    log.error("a Modbus request failed", request=request.hex(" "), exc_info=error)
    return pdu.failure(request[0], Code.DEVICE_FAILURE)
