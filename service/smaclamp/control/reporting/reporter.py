"""Gathers what happens between two reports, and makes the snapshot."""

from collections.abc import Iterator, Sequence

import numpy as np

from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.parameters import Parameters
from smaclamp.control.reporting.cycles import Cycles
from smaclamp.control.reporting.fixtures import with_fixtures
from smaclamp.control.reporting.status import Columns, with_texts
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.messages import (
    Commanded,
    Event,
    Memory,
    Outcome,
    Request,
    Rest,
    RestChanged,
    StateChanged,
    TroubleChanged,
    Upkeep,
)
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import State
from smaclamp.domain.troubles import troubles_in
from smaclamp.physics.arrays import Flags, floats, some


class Reporter:
    def __init__(self, params: Parameters, model: Corners, memories: Sequence[Memory]) -> None:
        self._params = params
        self._cycles = Cycles(params, model, np.array([memory.cycles for memory in memories]))
        self._fixtures = params.targets[params.size :]
        self._fixture_states = [State.STARTING.value] * len(self._fixtures)
        self._troubles = np.zeros(params.size, dtype=np.int64)
        self._last_result = np.zeros(len(params.targets), dtype=np.int64)
        self._last_text = np.full(len(params.targets), "", dtype=object)
        self._upkeep: Upkeep | None = None
        self._life = params.full(100.0)
        self._commands: list[Event] = []
        self._events: list[Event] = []
        self._columns: Columns = {}

    def sensed(self, seen: Situation, upkeep: Upkeep) -> None:
        if upkeep is not self._upkeep:
            self._upkeep, self._life = upkeep, floats(upkeep.remaining_life_pct)
        if some(heated := seen.estimate.heated_unasked):
            self._events += [RestChanged(self._params.names[row], None) for row in np.flatnonzero(heated)]
        self._cycles.accumulate(seen.inputs, seen.estimate)

    def state_changed(self, row: int, before: State, after: State, seen: Situation) -> None:
        self._events.append(StateChanged(self._params.names[row], before, after))
        if ended := self._cycles.follow(row, after, seen.inputs.time.now, seen.estimate):
            self._events.append(ended)

    def at_rest(self, which: Flags, bounds: Bounds) -> None:
        """Leave word for the next start: these hot bounds hold until the elements are next heated."""
        for row in np.flatnonzero(which).tolist():
            rest = Rest(float(bounds.heat[HOT, row].max()), float(bounds.martensite[HOT, row].min()))
            self._events.append(RestChanged(self._params.names[row], rest))

    def answered(self, request: Request, outcome: Outcome) -> Outcome:
        self._show(self._params.index_of[request.target], outcome)
        self._commands.append(Commanded(request.target, request, outcome))
        return outcome

    def cancelled(self, row: int, outcome: Outcome) -> None:
        """An accepted release that an interlock took back before it fired shows as a late refusal."""
        for index, target in enumerate(self._params.targets):
            if row in target.members:
                self._show(index, outcome)

    def _show(self, index: int, outcome: Outcome) -> None:
        # Snapshots share these arrays, so they are replaced and never changed.
        self._last_result, self._last_text = self._last_result.copy(), self._last_text.copy()
        self._last_result[index], self._last_text[index] = outcome.result, outcome.text

    def show(self, columns: Columns, wants: Wants) -> None:
        """The clamps' values after a step that acted."""
        columns = columns | {"cycle_count": self._cycles.count, "remaining_life_pct": self._life}
        self._columns = with_texts(with_fixtures(columns, [list(f.members) for f in self._fixtures]))
        for column in self._columns.values():
            column.setflags(write=False)
        self._events = [*self._trouble_changes(wants), *self._events, *self._fixture_changes()]

    def report(self, now: float, heartbeat: int) -> tuple[Snapshot, list[Event]]:
        events, self._commands, self._events = [*self._commands, *self._events], [], []
        columns = self._columns | {"last_result": self._last_result, "last_result_text": self._last_text}
        return Snapshot(now, heartbeat, self._params.targets, columns), events

    def _trouble_changes(self, wants: Wants) -> Iterator[TroubleChanged]:
        """Each clamp's first fault comes first."""
        active = wants.troubles
        changed, self._troubles = active ^ self._troubles, active
        for row in np.flatnonzero(changed).tolist():
            for trouble in sorted(troubles_in(int(changed[row])), key=int(wants.first_fault[row]).__ne__):
                yield TroubleChanged(self._params.names[row], trouble, bool(active[row] & trouble.bit))

    def _fixture_changes(self) -> list[StateChanged]:
        before, self._fixture_states = (
            self._fixture_states,
            self._columns["state"][self._params.size :].tolist(),
        )
        return [
            StateChanged(target.name, State(old), State(new))
            for target, old, new in zip(self._fixtures, before, self._fixture_states, strict=True)
            if old != new
        ]
