"""Modbus RTU frames on a line that other units share. No I/O and no clock.

USB adapters and a busy computer blur the silences that should part frames. So frames are told by their size
and checksum, and silence only settles what those leave open.
"""

import contextlib
from collections.abc import Iterator

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from smaclamp.wire.pdu import WRITES, request_size

_SHORTEST, _LONGEST = 4, 256
_EARLIEST_DATA = 3
_REQUESTS, _REPLIES = DecodePDU(is_server=True), DecodePDU(is_server=False)


def frame(unit: int, pdu: bytes) -> bytes:
    body = bytes((unit,)) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def is_intact(data: bytes) -> bool:
    return _SHORTEST <= len(data) <= _LONGEST and FramerRTU.compute_CRC(data) == 0


class Splitter:
    """Picks the requests for one unit out of everything on the line."""

    def __init__(self, unit: int) -> None:
        self._unit = unit
        self.pending = b""

    def feed(self, data: bytes) -> bytes | None:
        """The PDU of a request that is now complete.

        One that another frame follows is dropped: its master has moved on, and would misread the reply.
        """
        self.pending += data
        request = None
        while size := self._first_frame():
            request = self._ours(self.pending[:size])
            self.pending = self.pending[size:]
        self.pending = self.pending[-_LONGEST:]
        return request

    def silence(self) -> bytes | None:
        """The line has gone quiet. The PDU of a request that ends here: an odd one, or one after garbage."""
        pending = self.pending
        for start in range(len(pending) - _SHORTEST + 1):
            tail = pending[start:]
            fits = start == 0 or (tail[0] == self._unit and request_size(tail[1:]) == len(tail) - 3)
            if fits and is_intact(tail) and not (tail[1] in WRITES and self._may_be_data(start)):
                self.pending = b""
                return self._ours(tail)
        return None

    def give_up(self) -> None:
        self.pending = b""

    def _ours(self, data: bytes) -> bytes | None:
        # A function code above 127 marks a reply, such as our own coming back.
        return data[1:-2] if data[0] == self._unit and data[1] < 0x80 else None

    def _may_be_data(self, start: int) -> bool:
        """What is pending from `start` on may lie inside a frame that has only paused."""
        unit, unfinished = self.pending[0], max(self._sizes(), default=0) > len(self.pending)
        return unfinished and start >= _EARLIEST_DATA and 1 <= unit <= 247

    def _first_frame(self) -> int:
        pending = self.pending
        return next((size for size in self._sizes() if size <= len(pending) and is_intact(pending[:size])), 0)

    def _sizes(self) -> Iterator[int]:
        """The sizes that the first frame may have: as a request, and as another unit's reply."""
        if len(self.pending) >= _SHORTEST:
            for kind in (_REQUESTS,) if self.pending[0] == self._unit else (_REQUESTS, _REPLIES):
                with contextlib.suppress(IndexError):
                    yield kind.calculateRtuFrameSize(self.pending)


def find_reply(data: bytes, unit: int, function: int, size: int) -> bytes | None:
    """The PDU of an intact reply, of `size` bytes or an exception, among noise and late replies."""
    for code, length in ((function, size + 3), (function | 0x80, 5)):
        start = -1
        while (start := data.find(bytes((unit, code)), start + 1)) >= 0:
            candidate = data[start : start + length]
            if len(candidate) < length:
                # What looks like an exception further on may be this reply's data.
                if code == function and _could_be_read_reply(candidate, size):
                    return None
            elif is_intact(candidate):
                return candidate[1:-2]
    return None


def _could_be_read_reply(start: bytes, size: int) -> bool:
    return len(start) > 2 and start[2] == size - 2
