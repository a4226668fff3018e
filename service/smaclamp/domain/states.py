"""States, commands and results. PLC programs depend on these numbers: add to them, never change them."""

from enum import IntEnum
from typing import Self


class Described(IntEnum):
    """A number with a name for people and a line for the manual."""

    meaning: str

    def __new__(cls, value: int, meaning: str = "") -> Self:
        member = int.__new__(cls, value)
        member._value_ = value
        member.meaning = meaning
        return member

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").lower()


class State(Described):
    STARTING = 0, "not known yet"
    CLAMPED = 1, "holding with at least the minimum force"
    CHARGING = 2, "release accepted; waiting for the bank"
    RELEASING = 3, "heating; not yet clear"
    OPEN = 4, "clear of the part"
    COOLING = 5, "closing, or closed and still gaining force"
    EMPTY = 6, "closed on no part or tool (needs a sensor)"
    FAULT = 7, "latched until the cause is gone and Reset is given"

    @property
    def label(self) -> str:
        return self.name.title()


class Command(Described):
    NONE = 0, "does nothing"
    CLAMP = 1, "stops heating, or cancels a pending release"
    UNCLAMP = 2, "opens the clamp, and holds it open if it can be held"
    RESET = 3, "clears a fault whose cause is gone, and warnings"


class Result(Described):
    NONE = 0, "no command"
    ACCEPTED = 1, "the command is being carried out, or was already so"
    NO_PERMIT = 2, "the release permit is off, missing or stale"
    SPINDLE_TURNING = 3, "the spindle is turning, or its speed is not known"
    FAULTED = 4, "a fault is latched, or its cause is still there"
    OWNED = 5, "another master owns the clamp"
    NOT_ARMED = 6, "write 0 first: the request may be older than the service or the PLC's heartbeat"
    UNKNOWN_COMMAND = 7, "the command word holds no known command"
    NOT_ALLOWED = 8, "this master may not command this clamp"
    NOT_READY = 9, "the service has no readings yet, or is stopping"
    BLOCKED = 10, "a warning blocks releases"
    NOT_RECORDED = 11, "the journal cannot record the release"
    OUT_OF_RANGE = 12, "the time asked for is not one that this clamp can stay open for"
