"""What the diagnosis stage gives to the later ones."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from smaclamp.control.estimation.estimate import MissingHeat
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats


class Status(Enum):
    PRESENT = auto()
    """The cause is there now. A fault latches too, and cannot be reset while this goes on."""
    LATCHED = auto()
    """It stays until Reset."""
    DISPROVED = auto()
    """What was latched has turned out not to be so."""


class Finding(NamedTuple):
    trouble: Trouble
    which: Flags
    status: Status = Status.LATCHED


@dataclass(frozen=True)
class Jaw:
    clamped: Flags
    open: Flags
    empty: Flags
    disputed: Flags
    """The cold bound is open, but a sensor says otherwise."""
    doubted: bool
    """Some sensor reads what would end Clamped if it lasted."""


@dataclass(frozen=True)
class Verdicts:
    jaw: Jaw
    switch_in_doubt: Flags
    """The bank has not held a charge since its fire switch stuck, or may have. The charger may yet heat."""
    force: Floats
    """At the part: measured, or else the least that it can be."""
    top_speed_rpm: Floats
    findings: tuple[Finding, ...]
    """The first fault among them is the one that the clamp shows."""
    missing_heat: MissingHeat
