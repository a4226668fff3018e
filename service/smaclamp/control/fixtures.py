"""Several clamps that release together, clamp in order, and show as one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smaclamp.control.fleet import Fleet
from smaclamp.control.sequencer import Sequencer
from smaclamp.domain.messages import StateChanged
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import Result, State
from smaclamp.physics.arrays import Flags

Column = NDArray[Any]

_PRECEDENCE = (State.FAULT, State.STARTING, State.CHARGING, State.RELEASING, State.COOLING)


def _state(states: Column) -> int:
    present = set(states.tolist())
    if len(present) == 1:
        return int(states[0])
    # Some open and some closed is neither Open nor Clamped.
    mixed = State.COOLING if State.OPEN in present else State.EMPTY
    return next((state for state in _PRECEDENCE if state in present), mixed)


def _first(values: Column, usual: object) -> object:
    return next((value for value in values.tolist() if value != usual), usual)


_COMBINE: dict[str, Callable[[Column], Any]] = {
    "state": _state,
    "troubles": np.bitwise_or.reduce,
    "release_result": lambda results: _first(results, Result.ACCEPTED),
    **dict.fromkeys(("fault_code", "warning_code"), lambda codes: _first(codes, 0)),
    **dict.fromkeys(("clamped", "open", "ready_to_release", "release_permit", "fresh"), np.all),
    **dict.fromkeys(("closing_soon", "fault", "warning", "empty", "heating", "charging", "air"), np.any),
    **dict.fromkeys(
        ("temperature_c", "temperature_high_c", "time_to_clamped_s", "cycle_count"), np.fmax.reduce
    ),
    **dict.fromkeys(("force_n", "min_force_n"), np.sum),
}
"""Every other signal of a fixture is the least among its members."""


class Fixtures:
    def __init__(self, fleet: Fleet, sequencer: Sequencer) -> None:
        self._fleet, self._sequencer = fleet, sequencer
        row = {name.casefold(): index for index, name in enumerate(fleet.names)}
        self.targets = tuple(
            Target(f.name, f.slot, "fixture", tuple(row[name.casefold()] for name in f.members))
            for f in fleet.config.fixtures
        )
        self._members = [list(target.members) for target in self.targets]
        self.ordered = {fixture.name for fixture in fleet.config.fixtures if fixture.ordered}
        self._states = [State.STARTING.value] * len(self.targets)
        self._starting: dict[str, list[int]] = {}
        """The members that wait to start a release together."""
        self._after: dict[int, int] = {}
        """A member that is held open, and the one that must be clamped before it."""

    def unclamp(self, target: Target) -> None:
        for row in target.members:
            self._after.pop(row, None)
        if target.kind == "fixture":
            charging = self._sequencer.among(State.CHARGING)
            self._starting[target.name] = [row for row in target.members if charging[row]]

    def clamp(self, target: Target) -> list[int]:
        """The members to clamp now. The rest follow in `advance`."""
        for row in target.members:
            self._after.pop(row, None)
        if target.name in self.ordered:
            held = self._sequencer.among(State.RELEASING, State.OPEN)
            self._after |= {
                row: before
                for before, row in zip(target.members, target.members[1:], strict=False)
                if held[row]
            }
        return [row for row in target.members if row not in self._after]

    def advance(self) -> None:
        sequencer = self._sequencer
        sequencer.awaiting_turn = self._fleet.nothing()
        if not self._starting and not self._after:
            return
        close = self._fleet.nothing()
        charging = sequencer.among(State.CHARGING)
        started = sequencer.among(State.RELEASING, State.OPEN)
        for name, rows in list(self._starting.items()):
            if not charging[rows].all():
                close[rows] = charging[rows] & ~(charging | started)[rows].all()
                del self._starting[name]
        # A member that ends empty or faulted must not keep the others open.
        closed = sequencer.among(State.CLAMPED, State.EMPTY, State.FAULT)
        for row, before in list(self._after.items()):
            if closed[before] or not started[row]:
                close[row] = True
                del self._after[row]
        sequencer.awaiting_turn[list(self._after)] = True
        sequencer.clamp(close)

    def changes(self, states: Column) -> list[StateChanged]:
        """How the fixtures' states, the last rows of this column, differ from when this was last asked."""
        before, self._states = self._states, states[self._fleet.size :].tolist()
        return [
            StateChanged(target.name, State(old), State(new))
            for target, old, new in zip(self.targets, before, self._states, strict=True)
            if old != new
        ]

    def waiting(self) -> dict[int, int]:
        return self._after

    def together(self, ready: Flags) -> Flags:
        for rows in self._starting.values():
            ready[rows] = ready[rows].all()
        return ready

    def extend(self, columns: dict[str, Column]) -> dict[str, Column]:
        """Adds a row for each fixture to the clamps' columns."""
        if not self.targets:
            return columns
        extended = {}
        for key, column in columns.items():
            combine = _COMBINE.get(key, np.fmin.reduce)
            rows = np.array([combine(column[members]) for members in self._members], dtype=column.dtype)
            extended[key] = np.concatenate([column, rows])
        return extended
