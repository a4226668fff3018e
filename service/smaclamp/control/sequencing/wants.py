"""What the sequencing stage goes by, and what it gives."""

from dataclasses import dataclass
from functools import cache

from smaclamp.control.diagnosis.findings import Verdicts
from smaclamp.control.estimation.estimate import Estimate
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import State
from smaclamp.domain.troubles import has
from smaclamp.physics.arrays import Flags, Floats, Ints, flags


@dataclass(frozen=True)
class Situation:
    """The results of the three stages before."""

    inputs: Measurements
    estimate: Estimate
    verdicts: Verdicts


@cache
def _membership(states: tuple[State, ...]) -> Flags:
    return flags(state in states for state in State)


def among(state: Ints, states: tuple[State, ...]) -> Flags:
    return _membership(states)[state]


@dataclass(frozen=True)
class Wants:
    state: Ints
    since: Floats
    """When each clamp entered its state."""
    may_heat: Flags
    heating: Flags
    """The release still wants heat: to open, or to stay open."""
    open_for: Floats
    """How long the release asked to stay open; inf is until Clamp."""
    promised_until: Floats
    """The uptime up to which a robot may count on an OpenTimeLeft, this service's or the last one's."""
    awaiting_turn: Flags
    """Held open after Clamp, until another member of its fixture is clamped."""
    together: tuple[list[int], ...]
    """Rows whose releases must begin at the same moment."""
    on_trial: Flags
    """Calibration fires what the hot bound allows, though that may not open the clamp."""
    air_withheld: Flags
    stopping: bool
    troubles: Ints
    """A bit for each that is active."""
    present: Ints
    """The same for those whose cause is still seen."""
    latched: Ints
    first_fault: Ints

    def among(self, *states: State) -> Flags:
        return among(self.state, states)

    def has(self, bits: int) -> Flags:
        return has(self.troubles, bits)

    def states_of(self, target: Target) -> set[int]:
        return {self.state.item(row) for row in target.members}
