"""Modbus TCP frames in a stream of bytes. No I/O and no clock."""

import re
import struct

from smaclamp.wire.pdu import request_size

HEADER = struct.Struct(">HHHB")
"""Transaction, protocol (0), the length of what follows it, and unit."""
Frame = tuple[int, int, bytes]
"""Transaction, unit and PDU."""

_LIKE_A_REQUEST = re.compile(rb"..\x00\x00\x00[\x05-\xfe].[\x01-\x06\x0f\x10\x17\x2b]", re.DOTALL)
_SHORTEST = HEADER.size + 1


def frame(transaction: int, unit: int, pdu: bytes) -> bytes:
    return HEADER.pack(transaction, 0, len(pdu) + 1, unit) + pdu


class Splitter:
    """Cuts requests out of the stream, however it was segmented.

    After garbage it falls into step again only at a request whose header and function agree on its size.
    """

    def __init__(self) -> None:
        self.pending = bytearray()
        self._hunting = False

    def feed(self, data: bytes | memoryview) -> None:
        self.pending += data

    def give_up(self) -> None:
        """Drop a frame whose rest never came, so that the next request cannot be taken for that rest."""
        self.pending.clear()

    def take(self) -> Frame | None:
        pending = self.pending
        while len(pending) >= _SHORTEST:
            if self._hunting and not self._hunt():
                return None
            transaction, protocol, length, unit = HEADER.unpack_from(pending)
            if protocol or not 2 <= length <= 254:
                self._hunting = True
                continue
            end = HEADER.size - 1 + length
            if len(pending) < end:
                return None
            pdu = bytes(pending[HEADER.size : end])
            del pending[:end]
            return transaction, unit, pdu
        return None

    def _hunt(self) -> bool:
        pending = self.pending
        while found := _LIKE_A_REQUEST.search(pending):
            del pending[: found.start()]
            size = pending[5] - 1
            head = pending[HEADER.size : HEADER.size + min(size, 10)]
            if len(head) < min(size, 10):
                return False
            if request_size(head) == size:
                self._hunting = False
                return True
            del pending[0]
        del pending[: 1 - _SHORTEST]
        return False
