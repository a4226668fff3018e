"""Modbus RTU frames on a line that other units share. No I/O and no clock.

USB adapters and a busy computer blur the silences that should part frames. So frames are told by their size
and checksum, and silence only settles what those leave open.
"""

from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU

from smaclamp.wire.pdu import request_size

_SHORTEST, _LONGEST = 4, 256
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
            if fits and is_intact(tail):
                self.pending = b""
                return self._ours(tail)
        return None

    def give_up(self) -> None:
        self.pending = b""

    def _ours(self, data: bytes) -> bytes | None:
        # A function code above 127 marks a reply, such as our own coming back.
        return data[1:-2] if data[0] == self._unit and data[1] < 0x80 else None

    def _first_frame(self) -> int:
        pending = self.pending
        if len(pending) < _SHORTEST:
            return 0
        for kind in (_REQUESTS,) if pending[0] == self._unit else (_REQUESTS, _REPLIES):
            try:
                size = kind.calculateRtuFrameSize(pending)
            except IndexError:
                continue
            if size <= len(pending) and is_intact(pending[:size]):
                return size
        return 0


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
