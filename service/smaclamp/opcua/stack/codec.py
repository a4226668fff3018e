"""Status codes, and the encoding of long messages in pieces between which the scan can run."""

import asyncio
import struct
import time
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, get_args, get_origin

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary as binary

T = TypeVar("T")
Status = ua.StatusCodes

_SLICE_S = 0.001
_SHORT_MESSAGE_BYTES = 1024
_COUNT = struct.Struct("<i")


class Refusal(Exception):
    """A service, or one of its operations, ends with this status code."""

    def __init__(self, code: int, reason: str = "") -> None:
        self.code, self.status = code, ua.StatusCode(code)
        super().__init__(reason or self.status.name)


def counted(operations: list[T] | None, most: int) -> list[T]:
    if not operations:
        raise Refusal(Status.BadNothingToDo)
    if len(operations) > most:
        raise Refusal(Status.BadTooManyOperations)
    return operations


async def paced(items: Iterable[T], together: int = 1) -> AsyncIterator[T]:
    """Gives the event loop a turn every millisecond, but only between groups of `together` items."""
    due = time.monotonic() + _SLICE_S
    for count, item in enumerate(items):
        if count and count % together == 0 and time.monotonic() > due:
            await asyncio.sleep(0)
            due = time.monotonic() + _SLICE_S
        yield item


async def decode(kind: type, data: Buffer) -> Any:
    if len(data) < _SHORT_MESSAGE_BYTES:
        return binary.struct_from_binary(kind, data)
    values: dict[str, Any] = {}
    for name, hint, element in _layout(kind):
        if element:
            (count,) = _COUNT.unpack(data.read(4))
            values[name] = [binary.from_binary(element, data) async for _ in paced(range(count))]
        else:
            values[name] = binary.from_binary(hint, data)
    return kind(**values)


async def encode(message: Any) -> bytes:
    parts: list[bytes] = []
    for name, hint, element in _layout(message.__class__):
        value = getattr(message, name)
        if element and value and len(value) > 1:
            pack: Callable[[Any], bytes] = binary.create_type_serializer(element)
            parts += [_COUNT.pack(len(value)), *[pack(item) async for item in paced(value)]]
        else:
            parts.append(binary.to_binary(hint, value))
    return b"".join(parts)


def packed(kind: type, body: bytes) -> ua.ExtensionObject:
    """A structure that is already encoded."""
    return ua.ExtensionObject(TypeId=ua.typeid_by_extension_objects[kind], Body=body)


@cache
def _layout(kind: Any) -> list[tuple[str, Any, Any]]:
    """Each field's name, its type, and the type of its elements if it is a list."""
    hints = binary.get_safe_type_hints(kind, {"ua": ua})
    named = ((field.name, hints[field.name]) for field in fields(kind))
    return [(name, hint, get_args(hint)[0] if get_origin(hint) is list else None) for name, hint in named]
