"""Which faults and warnings are active on each clamp."""

from collections.abc import Callable, Iterator

import numpy as np

from smaclamp.domain.troubles import FIRST_WARNING, Trouble, troubles_in
from smaclamp.physics.arrays import Flags, Floats, Ints, some


def _bits(chosen: Callable[[Trouble], bool]) -> int:
    return sum(trouble.bit for trouble in Trouble if chosen(trouble))


FAULTS = _bits(lambda trouble: trouble.is_fault)
BLOCKS_RELEASE = _bits(lambda trouble: trouble.blocks_release)
STOPS_HEAT = BLOCKS_RELEASE & ~Trouble.JOURNAL_FAILED.bit
"""A release that the journal has already recorded may go on."""


class Board:
    """A trouble is present while its cause is seen. Most are also latched until Reset."""

    def __init__(self, clamps: int) -> None:
        self._none = np.zeros(clamps, dtype=np.int64)
        self.present = self._none.copy()
        self._latched = np.zeros(clamps, dtype=np.int64)
        self._reported = np.zeros(clamps, dtype=np.int64)
        self.first_fault = np.zeros(clamps, dtype=np.int64)

    @property
    def active(self) -> Ints:
        return self.present | self._latched

    def has(self, bits: int) -> Flags:
        result: Flags = (self.active & bits) != 0
        return result

    def begin_scan(self) -> None:
        self.present = self._none.copy()

    def show(self, trouble: Trouble, which: Flags) -> None:
        """The cause is there now. A fault latches too, and cannot be reset while this goes on."""
        if some(which):
            self.present[which] |= trouble.bit
            if trouble.is_fault:
                self.latch(trouble, which)

    def latch(self, trouble: Trouble, which: Flags) -> None:
        if some(which):
            self._latched[which] |= trouble.bit
            if trouble.is_fault:
                self.first_fault[which & (self.first_fault == 0)] = trouble

    def withdraw(self, trouble: Trouble, which: Flags) -> None:
        self._latched[which] &= ~trouble.bit

    def reset(self, row: int) -> None:
        self._latched[row] = self.first_fault[row] = 0

    def first_warning(self) -> Ints:
        warnings = self.active >> FIRST_WARNING
        if not some(warnings):
            return warnings
        _, position = np.frexp(warnings & -warnings)
        return np.where(warnings != 0, position + (FIRST_WARNING - 1), 0).astype(np.int64)

    def changes(self) -> Iterator[tuple[int, Trouble, bool]]:
        """What came and went since this was last asked, with each clamp's first fault first."""
        active = self.active
        changed, self._reported = active ^ self._reported, active
        for row in np.flatnonzero(changed).tolist():
            troubles = troubles_in(int(changed[row]))
            for trouble in sorted(troubles, key=int(self.first_fault[row]).__ne__):
                yield row, trouble, bool(active[row] & trouble.bit)


class Patience:
    """Tells which clamps have met a condition without a break for some time."""

    def __init__(self, clamps: int) -> None:
        self._since = self._never = np.full(clamps, np.inf)

    def exceeded(self, condition: Flags, now: float, time: float | Floats) -> Flags:
        if not some(condition):
            self._since = self._never
            return condition
        self._since = np.where(condition, np.minimum(self._since, now), np.inf)
        result: Flags = now - self._since >= time
        return result
