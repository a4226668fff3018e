"""Which faults and warnings are active on each clamp."""

from collections.abc import Callable, Iterable

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Flags, Ints, some


def _bits(chosen: Callable[[Trouble], bool]) -> int:
    return sum(trouble.bit for trouble in Trouble if chosen(trouble))


FAULTS = _bits(lambda trouble: trouble.is_fault)
BLOCKS_RELEASE = _bits(lambda trouble: trouble.blocks_release)
STOPS_HEAT = BLOCKS_RELEASE & ~Trouble.JOURNAL_FAILED.bit
"""A release that the journal has already recorded may go on."""


class Latches:
    """A trouble is present while its cause is seen. Most are also latched until Reset.

    The arrays are replaced and never changed, so results can share them.
    """

    def __init__(self, clamps: int) -> None:
        self.present = self.latched = self.first_fault = self._none = np.zeros(clamps, dtype=np.int64)

    @property
    def active(self) -> Ints:
        return self.present | self.latched

    def has(self, bits: int) -> Flags:
        return has(self.active, bits)

    def begin_scan(self) -> None:
        self.present = self._none

    def take(self, findings: Iterable[Finding]) -> None:
        for trouble, which, status in findings:
            if status == Status.DISPROVED:
                self.latched = self.latched & ~(trouble.bit * which)
                continue
            if status == Status.PRESENT:
                self.present = self.present | trouble.bit * which
            if status == Status.LATCHED or trouble.is_fault:
                self.latch(trouble, which)

    def latch(self, trouble: Trouble, which: Flags) -> None:
        if some(which):
            self.latched = self.latched | trouble.bit * which
            if trouble.is_fault:
                self.first_fault = np.where(which & (self.first_fault == 0), trouble.value, self.first_fault)

    def supersede(self, trouble: Trouble, by: int) -> None:
        """One that names no cause gives way to any that does."""
        if some(self.latched & trouble.bit):
            self.latched = self.latched & ~(trouble.bit * self.has(by))

    def reset(self, which: Flags) -> None:
        self.latched, self.first_fault = self.latched * ~which, self.first_fault * ~which
