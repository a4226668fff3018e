"""Requests and replies without their framing, as the Modbus application protocol V1.1b3 gives them."""

import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from pymodbus.pdu import bit_message, register_message

MAX_READ_WORDS = register_message.ReadHoldingRegistersRequest.MAX_COUNT
MAX_READ_BITS = bit_message.ReadCoilsRequest.MAX_COUNT
MAX_WRITE_BITS = bit_message.WriteMultipleCoilsRequest.MAX_COUNT
MAX_WRITE_WORDS = 123
MAX_EXCHANGE_WORDS = register_message.ReadWriteMultipleRegistersRequest.MAX_WRITE_COUNT
COIL_ON = 0xFF00
FAILED = 0x80
"""Set in the function code of an exception reply."""

SPAN = struct.Struct(">BHH")
"""Function, address, and a count or a value: how nearly every request starts."""


class Function(IntEnum):
    READ_COILS = 1
    READ_DISCRETE_INPUTS = 2
    READ_HOLDING_REGISTERS = 3
    READ_INPUT_REGISTERS = 4
    WRITE_COIL = 5
    WRITE_REGISTER = 6
    WRITE_COILS = 15
    WRITE_REGISTERS = 16
    READ_WRITE_REGISTERS = 23
    IDENTIFY = 43


WRITES = frozenset(function.value for function in Function if "WRITE" in function.name)


class Code(IntEnum):
    """Exception codes."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    ACKNOWLEDGE = 5
    DEVICE_BUSY = 6
    GATEWAY_PATH_UNAVAILABLE = 10
    GATEWAY_TARGET_SILENT = 11


class ModbusError(Exception):
    """Raised by a server's application to answer with an exception."""

    def __init__(self, code: int) -> None:
        super().__init__(describe_code(code))
        self.code = code


def describe_code(code: int) -> str:
    name = next((known.name for known in Code if known == code), "unknown")
    return f"exception {code:02X} ({name.replace('_', ' ').lower()})"


def pack_words(values: Sequence[int]) -> bytes:
    """Registers as they travel. Each value is from 0 to 65535."""
    return struct.pack(f">{len(values)}H", *values)


def pack_bits(values: Sequence[bool]) -> bytes:
    return np.packbits(np.frombuffer(bytes(map(bool, values)), np.uint8), bitorder="little").tobytes()


def unpack_words(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))


def failure(function: int, code: int) -> bytes:
    return bytes((function | FAILED, code))


def request_size(pdu: bytes | bytearray) -> int | None:
    """The size that a request's first bytes imply, or None for a function that is not served.

    While too few have come to tell, it is a size that is still ahead.
    """
    function = pdu[0]
    if Function.READ_COILS <= function <= Function.WRITE_REGISTER:
        return 5
    if function == Function.IDENTIFY:
        return 4
    if function in (Function.WRITE_COILS, Function.WRITE_REGISTERS, Function.READ_WRITE_REGISTERS):
        head = 10 if function == Function.READ_WRITE_REGISTERS else 6
        return head + (pdu[head - 1] if len(pdu) >= head else 0)
    return None


def identification(request: bytes, objects: Mapping[int, str]) -> bytes:
    """The reply to function 43. The objects must fit one reply."""
    if len(request) > 1 and request[1] != 0x0E:
        raise ModbusError(Code.ILLEGAL_FUNCTION)
    if len(request) != 4 or not 1 <= request[2] <= 4:
        raise ModbusError(Code.ILLEGAL_VALUE)
    access, first = request[2:]
    if access == 4:
        if first not in objects:
            raise ModbusError(Code.ILLEGAL_ADDRESS)
        chosen = [first]
    else:
        stream = sorted(key for key in objects if access > 1 or key <= 2)
        chosen = stream[stream.index(first) :] if first in stream else stream
    texts = {key: objects[key].encode("ascii", "backslashreplace")[:64] for key in chosen}
    conformity = 0x82  # regular identification, as a stream and one by one
    head = bytes((Function.IDENTIFY, 0x0E, access, conformity, 0, 0, len(chosen)))
    return head + b"".join(bytes((key, len(text))) + text for key, text in texts.items())
