"""Requests from bytes and responses to bytes, on asyncua's encoding. Long lists go in slices."""

import struct
import time
from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args, get_origin

from asyncua import ua
from asyncua.ua import ua_binary as binary

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.reader import Reader
from smaclamp.opcua.stack.refusal import Refusal, Status

_SHORT_MESSAGE_BYTES = 1024
_POLLED = ("Call", "Read")
"""A cell controller sends the same few of these again and again. Their services change no parameter."""
_EPOCH_S = 11_644_473_600
_COUNT = struct.Struct("<i")
_DOUBLE, _DOUBLE_TYPE = struct.Struct("<Bd"), ua.VariantType.Double.value

_SUFFIX = "Request_Encoding_DefaultBinary"
_SERVICES = {
    number: name.removesuffix(_SUFFIX)
    for name, number in vars(ua.ObjectIds).items()
    if name.endswith(_SUFFIX)
}

# The headers as OPC 10000-4 gives them. The general codec would take as long over them as over a call.
_USUAL_REQUEST_HEADER = struct.Struct("<2sH7s32s8xI4xi4x3s")
_USUAL_FORMS = (b"\x01\x00", b"\x05\x00\x00\x20\x00\x00\x00", bytes(3))
"""A type id of four bytes, a token like ours, and no additional header."""
_RESPONSE_HEADER = struct.Struct("<qII8x")
"""Time, handle and status. The zeros say: no diagnostics, no strings, no additional header."""


class Header(NamedTuple):
    """What the server needs of a request's header."""

    service: str
    token: bytes
    handle: int


class Encoded(NamedTuple):
    """A response that its service has encoded itself."""

    kind: type
    body: bytes
    """What follows the header."""


def parse(kind: Any, data: Reader) -> Any:
    """One value, in one piece."""
    try:
        return binary.from_binary(kind, data)
    except Refusal:
        raise
    except Exception:
        raise Refusal(Status.BadDecodingError) from None


def read_header(data: Reader) -> Header:
    if len(data) >= (size := _USUAL_REQUEST_HEADER.size):
        parts = _USUAL_REQUEST_HEADER.unpack(data.peek(size))
        type_form, number, token_form, token, handle, audit_id_length, addition = parts
        if (type_form, token_form, addition) == _USUAL_FORMS and audit_id_length in (-1, 0):
            data.skip(size)
            return Header(_SERVICES.get(number, ""), token, handle)
    kind, header = parse(ua.NodeId, data), parse(ua.RequestHeader, data)
    service = _SERVICES.get(kind.Identifier, "") if kind.NamespaceIndex == 0 else ""
    token = header.AuthenticationToken.Identifier
    return Header(service, token if isinstance(token, bytes) else b"", header.RequestHandle)


async def read_parameters(service: str, data: Reader) -> Any:
    """None for a service that has none."""
    kind = getattr(ua, f"{service}Parameters", None)
    if kind is None:
        return None
    if len(data) < _SHORT_MESSAGE_BYTES:
        return _remembered(kind, data.peek(len(data))) if service in _POLLED else parse(kind, data)
    values: dict[str, Any] = {}
    for field in _layout(kind):
        values[field.name] = (
            await _read_list(field.element, data) if field.element else parse(field.hint, data)
        )
    return kind(**values)


async def _read_list(kind: Any, data: Reader) -> list[Any]:
    count, operations = parse(ua.Int32, data), []
    if count > limits.NODES_PER_REQUEST:
        raise Refusal(Status.BadTooManyOperations)
    async for _ in paced(range(count)):
        data.begin_operation()
        operations.append(parse(kind, data))
    return operations


@lru_cache(maxsize=64)
def _remembered(kind: type, body: bytes) -> Any:
    return parse(kind, Reader(body))


def response_header(kind: type, handle: int, status: int) -> bytes:
    return _type_id(kind) + _RESPONSE_HEADER.pack(ticks(time.time()), handle, status)


async def encode(message: Any) -> bytes:
    """A structure, or what follows a response's header."""
    parts: list[bytes] = []
    for field in _layout(message.__class__):
        value = getattr(message, field.name)
        if field.element and value and len(value) > 1:
            pack = binary.create_type_serializer(field.element)
            parts += [_COUNT.pack(len(value)), *[pack(item) async for item in paced(value)]]
        elif field.name == "Parameters":  # some responses keep their lists one level down
            parts.append(await encode(value))
        else:
            parts.append(field.pack(value))
    return b"".join(parts)


def pack_variant(value: ua.Variant) -> bytes:
    if type(value.Value) is float and value.VariantType is ua.VariantType.Double:  # most of what we send
        return _DOUBLE.pack(_DOUBLE_TYPE, value.Value)
    return bytes(binary.variant_to_binary(value))


def packed(kind: type, body: bytes) -> ua.ExtensionObject:
    """A structure that is already encoded."""
    return ua.ExtensionObject(TypeId=ua.typeid_by_extension_objects[kind], Body=body)


def ticks(seconds: float) -> int:
    """A time since 1970 as it travels: in tenths of a microsecond since 1601."""
    return (round(seconds * 1e6) + _EPOCH_S * 1_000_000) * 10


class _Field(NamedTuple):
    name: str
    hint: Any
    element: Any
    """The type of its elements, if it is a list."""
    pack: Callable[[Any], bytes]


@cache
def _layout(kind: Any) -> list[_Field]:
    hints, layout = binary.get_safe_type_hints(kind, {"ua": ua}), []
    for field in fields(kind):
        if field.name not in ("TypeId", "ResponseHeader"):
            hint = hints[field.name]
            element = get_args(hint)[0] if get_origin(hint) is list else None
            layout.append(_Field(field.name, hint, element, binary.create_type_serializer(hint)))
    return layout


@cache
def _type_id(kind: Any) -> bytes:
    return bytes(binary.nodeid_to_binary(kind().TypeId))
