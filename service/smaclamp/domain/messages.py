"""What goes into the controller, and what it reports."""

import math
from dataclasses import dataclass
from typing import Literal

from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble


@dataclass(frozen=True)
class Master:
    """Who gives a command."""

    face: Literal["opcua", "modbus", "plc", "web", "cli"]
    name: str
    """A user's name, a peer's address, or a polled PLC's name."""
    session: str = ""
    """Tells two connections of one name apart, for ownership."""

    def __str__(self) -> str:
        return f"{self.face}:{self.name}"


@dataclass(frozen=True)
class Request:
    target: str
    command: int
    """A `Command`. Any other number is refused as unknown."""
    master: Master
    seconds: float | None = None
    """How long an Unclamp should stay open; None means until Clamp."""
    authorised: bool = True
    """False if the face's login or address list gives this master no right to command."""
    armed: bool = True
    """False if a register handshake has not yet seen the 0 that proves the request is new."""


@dataclass(frozen=True)
class Outcome:
    result: Result
    text: str
    expected_s: float = 0.0

    @property
    def accepted(self) -> bool:
        return self.result == Result.ACCEPTED


@dataclass(frozen=True)
class Commanded:
    target: str
    request: Request
    outcome: Outcome


@dataclass(frozen=True)
class StateChanged:
    target: str
    before: State
    after: State


@dataclass(frozen=True)
class TroubleChanged:
    target: str
    trouble: Trouble
    active: bool


@dataclass(frozen=True)
class CycleEnded:
    """A release that applied heat has ended in Clamped, Empty or Fault, or in the next release.

    NaN stands for what did not happen, or what the sensors cannot tell.
    """

    target: str
    number: int
    ended_in: State
    dose_j: float
    """All the heat of this cycle: pulses and current."""
    pulses: int
    peak_temperature_c: float
    """Measured, or else estimated."""
    hot_time_s: float
    """Time spent above the alloy's half-stroke temperature, weighted to double with every 20 K."""
    release_s: float
    """From the accepted Unclamp to Open."""
    open_s: float
    clamp_s: float
    """From the end of the release to Clamped."""
    resistance_ohm: float = math.nan
    """The element's, hot, from the discharge curve."""
    capacitance_f: float = math.nan
    """From the slope of the last long charge."""
    stroke_mm: float = math.nan
    """The widest gap measured."""


@dataclass(frozen=True)
class Rest:
    """A hot bound that stays true until the element is next heated."""

    heat: float
    martensite: float


@dataclass(frozen=True)
class RestChanged:
    """What a restart may assume. None withdraws it: the element may have been heated unasked."""

    target: str
    rest: Rest | None


Event = Commanded | StateChanged | TroubleChanged | CycleEnded | RestChanged


@dataclass(frozen=True)
class Memory:
    """What the journal knows of a clamp when the service starts."""

    cycles: int = 0
    rest: Rest | None = None
    """The last rest, unless a release was recorded after it or the clamp's hardware has changed."""
    disturbed: bool = False
    """A release or unasked heat came after the last rest, so a steady sensor may be a frozen one."""
    fault: Trouble | None = None
    """The fault that was latched and not reset."""

    @classmethod
    def cold(cls, cycles: int = 0) -> "Memory":
        """For an element that is known to be no warmer than the air."""
        return cls(cycles, Rest(heat=-273.0, martensite=1.0))


@dataclass(frozen=True)
class Upkeep:
    """What the journal tells the controller while it runs. The tuples have one entry for each clamp."""

    journal_failed: bool
    remaining_life_pct: tuple[float, ...]
    worn: tuple[bool, ...]
    drifted: tuple[bool, ...]
