"""A Modbus client that sends each request once, and believes only the reply that belongs to it."""

import asyncio
from collections.abc import Sequence

from pymodbus.pdu import ModbusPDU, bit_message, register_message
from pymodbus.pdu.utils import unpack_bitstring

from smaclamp.config.modules import DeviceConfig
from smaclamp.wire import pdu, serial_port
from smaclamp.wire.lines import Line, LinkError, RtuLine, TcpLine

__all__ = ["Device", "LinkError", "Links", "Refused"]


class Refused(LinkError):
    """The device answered with an exception. The connection stays open."""

    def __init__(self, message: str, code: int) -> None:
        super().__init__(message)
        self.code = code


class Device:
    """One Modbus server. After any LinkError but Refused it is closed, until `connect` is called again."""

    def __init__(self, config: DeviceConfig, line: Line) -> None:
        self.config, self._line = config, line
        self._transport: asyncio.Transport | None = None

    @property
    def connected(self) -> bool:
        return self._transport is not None and self._transport is self._line.transport

    async def connect(self) -> None:
        try:
            await self._line.open(self.config)
        except LinkError as error:
            raise LinkError(f"{self.config.place}: {error}") from None
        self._transport = self._line.transport

    def close(self) -> None:
        self._transport = None
        self._line.leave()

    async def read_coils(self, address: int, count: int) -> list[bool]:
        request = bit_message.ReadCoilsRequest(address=address, count=count)
        return unpack_bitstring(await self._read(request, (count + 7) // 8))[:count]

    async def read_discrete_inputs(self, address: int, count: int) -> list[bool]:
        request = bit_message.ReadDiscreteInputsRequest(address=address, count=count)
        return unpack_bitstring(await self._read(request, (count + 7) // 8))[:count]

    async def read_holding(self, address: int, count: int) -> list[int]:
        request = register_message.ReadHoldingRegistersRequest(address=address, count=count)
        return pdu.unpack_words(await self._read(request, 2 * count))

    async def read_input(self, address: int, count: int) -> list[int]:
        request = register_message.ReadInputRegistersRequest(address=address, count=count)
        return pdu.unpack_words(await self._read(request, 2 * count))

    async def write_coil(self, address: int, value: bool) -> None:
        await self._write(bit_message.WriteSingleCoilRequest(address=address, bits=[value]))

    async def write_register(self, address: int, value: int) -> None:
        await self._write(register_message.WriteSingleRegisterRequest(address=address, registers=[value]))

    async def write_coils(self, address: int, values: Sequence[bool]) -> None:
        await self._write(bit_message.WriteMultipleCoilsRequest(address=address, bits=list(values)))

    async def write_registers(self, address: int, values: Sequence[int]) -> None:
        request = register_message.WriteMultipleRegistersRequest(address=address, registers=list(values))
        await self._write(request)

    async def _read(self, request: ModbusPDU, size: int) -> bytes:
        function = bytes((request.function_code,))
        reply = await self._ask(function + request.x_encode(), function + bytes((size,)), 2 + size)
        return reply[2:]

    async def _write(self, request: ModbusPDU) -> None:
        encoded = bytes((request.function_code,)) + request.x_encode()
        await self._ask(encoded, encoded[: pdu.SPAN.size], pdu.SPAN.size)

    async def _ask(self, request: bytes, echo: bytes, size: int) -> bytes:
        if not self.connected:
            raise LinkError(f"{self.config.place}: the connection is closed")
        try:
            reply = await self._line.exchange(self.config, request, size)
        except LinkError as error:
            self._transport = None
            raise LinkError(f"{self.config.place}: {error}") from None
        if len(reply) == size and reply.startswith(echo):
            return reply
        function, address, _ = pdu.SPAN.unpack_from(request)
        asked = f"{self.config.place}: function {function} at address {address}"
        if len(reply) == 2 and reply[0] == function | pdu.FAILED:
            raise Refused(f"{asked} gave {pdu.describe_code(reply[1])}", reply[1])
        self.close()
        raise LinkError(f"{asked} got a reply that does not match it")


class Links:
    """Makes devices. Those on one serial port take turns; over TCP each has its own connection."""

    def __init__(self) -> None:
        self._lines: list[Line] = []
        self._ports: dict[str, RtuLine] = {}

    def device(self, config: DeviceConfig) -> Device:
        line: Line
        if serial := config.serial:
            line = self._ports.setdefault(serial_port.identity(serial), RtuLine(serial))
        else:
            line = TcpLine()
        self._lines.append(line)
        return Device(config, line)

    async def close(self) -> None:
        for line in self._lines:
            line.close()
        await asyncio.sleep(0)  # asyncio closes a socket on its next pass
