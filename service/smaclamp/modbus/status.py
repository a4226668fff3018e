"""A snapshot as registers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from smaclamp.config.modbus import WordOrder
from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.snapshot import Snapshot
from smaclamp.modbus import layout

_NUMBERS = {signal.key: signal.register for signal in SIGNALS if signal.register}
_FLAGS = {signal.key: 1 << signal.flag for signal in SIGNALS if signal.flag is not None}
_WEIGHTS = np.array(list(_FLAGS.values()))

# One row for each number, so that a snapshot is encoded in a few array operations.
_SCALE = np.array([[place.scale] for place in _NUMBERS.values()])
_UP = np.array([[place.rounding == "up"] for place in _NUMBERS.values()])
_NUDGE = np.array([[0.5 if place.rounding == "nearest" else 1e-9] for place in _NUMBERS.values()])
"""The tiny nudge keeps 0.3 / 0.1 = 2.9999999999999996 from rounding down to 2."""
_LOWEST = np.array([[-(1 << 16 * place.words - 1) * place.signed] for place in _NUMBERS.values()], float)
_HIGHEST = np.array([[(1 << 16 * place.words - place.signed) - 1] for place in _NUMBERS.values()], float)
_UNKNOWN = np.where(_UP, _HIGHEST, _LOWEST)
"""What is rounded up is an upper bound, so the cautious stand-in for it is the highest value."""
_FIRST_WORDS = [place.word for place in _NUMBERS.values()]
_DOUBLES = [(row, place.word) for row, place in enumerate(_NUMBERS.values()) if place.words == 2]


def status_blocks(snapshot: Snapshot, order: WordOrder) -> NDArray[np.uint16]:
    """A row of words for each target. Echo and result are left at 0, since each master has its own."""
    exact = np.array([snapshot[key] for key in _NUMBERS], float) / _SCALE
    rounded = np.where(_UP, np.ceil(exact - _NUDGE), np.floor(exact + _NUDGE))
    counts = np.where(np.isnan(rounded), _UNKNOWN, rounded.clip(_LOWEST, _HIGHEST)).astype(np.int64)
    words = np.zeros((layout.STATUS_WORDS, len(snapshot.targets)), np.uint16)
    words[_FIRST_WORDS] = counts & 0xFFFF
    for row, word in _DOUBLES:
        high, low = (word, word + 1) if order == "high_first" else (word + 1, word)
        words[high], words[low] = counts[row] >> 16, counts[row] & 0xFFFF
    stale = np.where(snapshot["fresh"], 0, 1 << layout.STALE_FLAG)
    words[layout.FLAGS] = _WEIGHTS @ np.array([snapshot[key] for key in _FLAGS]) + stale
    return words.T


def header(snapshot: Snapshot, clamps: int) -> list[int]:
    summary = int(snapshot["clamped"][:clamps].all()) | int(snapshot["fault"][:clamps].any()) << 1
    return [layout.MAP_VERSION, snapshot.heartbeat & 0xFFFF, clamps, summary]


class StatusImage:
    """The registers below the command blocks. They are encoded once for each snapshot, and only if read."""

    def __init__(self, snapshot: Callable[[], Snapshot], clamps: int, order: WordOrder) -> None:
        self._snapshot, self._clamps, self._order = snapshot, clamps, order
        self._encoded: Snapshot | None = None
        self._slots = np.array([target.slot for target in snapshot().targets])
        self._bytes = bytearray(2 * layout.REGISTERS)
        self._words = np.frombuffer(self._bytes, ">u2")
        blocks = self._words[layout.STATUS_BASE : layout.status_address(layout.SLOTS)]
        self._blocks = blocks.reshape(layout.SLOTS, layout.STATUS_WORDS)

    def read(self, address: int, count: int) -> bytearray:
        """A copy, two bytes a register."""
        self._refresh()
        return self._bytes[2 * address : 2 * (address + count)]

    def flags(self, slots: range) -> list[bool]:
        """The slots' flag words as bits, lowest first."""
        self._refresh()
        words = self._blocks[slots.start : slots.stop, layout.FLAGS].astype("<u2")
        bits: list[bool] = np.unpackbits(words.view(np.uint8), bitorder="little").astype(bool).tolist()
        return bits

    def _refresh(self) -> None:
        snapshot = self._snapshot()
        if snapshot is not self._encoded:
            self._words[: layout.HEADER_WORDS] = header(snapshot, self._clamps)
            self._blocks[self._slots] = status_blocks(snapshot, self._order)
            self._encoded = snapshot
