"""Bounds the work that a client's bytes can ask of asyncua's decoder.

By itself it takes a negative length as a step back, makes two billion nulls from five bytes, and builds
a matrix of any shape that is declared. Each would stop the scan, and needs no login.
"""

from __future__ import annotations

from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary as binary

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.refusal import Refusal, Status


class Reader:
    """Stands in for asyncua's `Buffer`."""

    __slots__ = ("_at", "_data", "_end", "_fields_left", "_whole")

    def __init__(self, data: bytes) -> None:
        self._data, self._at, self._end = data, 0, len(data)
        self._whole: Reader | None = None
        """The message that this is a part of, which keeps the count."""
        self.begin_operation()

    def __len__(self) -> int:
        return self._end - self._at

    def begin_operation(self) -> None:
        self._fields_left = limits.FIELDS_PER_OPERATION

    def read(self, size: int) -> bytes:
        start, counter = self._at, self if self._whole is None else self._whole
        if not 0 <= size <= self._end - start:
            raise Refusal(Status.BadDecodingError)
        counter._fields_left -= 1 + size // 16  # an array of numbers is read in one piece
        if counter._fields_left < 0:
            raise Refusal(Status.BadEncodingLimitsExceeded)
        self._at += size
        return self._data[start : self._at]

    def peek(self, size: int) -> bytes:
        return self._data[self._at : min(self._at + size, self._end)]

    def skip(self, size: int) -> None:
        if not 0 <= size <= len(self):
            raise Refusal(Status.BadDecodingError)
        self._at += size

    def copy(self, size: int) -> Reader:
        part = Reader(self._data)
        part._at, part._end = self._at, min(self._at + size, self._end)
        part._whole = self if self._whole is None else self._whole
        return part


def _unpack_array(kind: ua.VariantType, data: Any) -> Any:
    if kind != ua.VariantType.Null:
        return _stock_unpack_array(kind, data)
    if binary.Primitives.Int32.unpack(data) > 0:
        raise ua.UaStatusCodeError(Status.BadDecodingError)
    return []


# These two read no bytes as they work, so a Reader cannot see them. No node or method here takes a matrix.
_stock_unpack_array, binary.unpack_uatype_array = binary.unpack_uatype_array, _unpack_array
binary._reshape = lambda values, dimensions: values
