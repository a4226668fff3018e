"""The one way in for commands: it checks rights, ownership and interlocks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from smaclamp.control.board import BLOCKS_RELEASE, FAULTS, Board
from smaclamp.control.dosing import Dosing
from smaclamp.control.estimator import Estimator
from smaclamp.control.fixtures import Fixtures
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.permits import Permits
from smaclamp.control.sequencer import Sequencer
from smaclamp.domain.messages import Commanded, Event, Master, Outcome, Request
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble, troubles_in
from smaclamp.physics.arrays import Flags, Floats, Ints


class Door:
    def __init__(
        self,
        fleet: Fleet,
        link: Link,
        estimator: Estimator,
        dosing: Dosing,
        permits: Permits,
        sequencer: Sequencer,
        fixtures: Fixtures,
        board: Board,
        expected: Callable[[Command], Floats],
    ) -> None:
        self._fleet, self._link, self._estimator, self._dosing = fleet, link, estimator, dosing
        self._permits, self._sequencer, self._fixtures, self._board = permits, sequencer, fixtures, board
        self._expected = expected
        clamps = tuple(Target(c.name, c.slot, c.kind, (row,)) for row, c in enumerate(fleet.clamps))
        self.targets = clamps + fixtures.targets
        self._index = {target.name: index for index, target in enumerate(self.targets)}
        lists = [c.masters for c in fleet.clamps] + [f.masters for f in fleet.config.fixtures]
        self._masters = [{master.casefold() for master in masters} for masters in lists]
        self._owners: dict[str, Master] = {}
        self._too_weak = fleet.has_bank & ~dosing.dose_at_rest().possible & ~fleet.ambient.fitted
        self.last_result = np.zeros(len(self.targets), dtype=np.int64)
        self.last_text = np.full(len(self.targets), "", dtype=object)
        self.events: list[Event] = []
        self.needs_step = False
        """A command may have changed more than the last result."""

    def target(self, name: str) -> Target:
        return self.targets[self._index[name]]

    def claim(self, name: str, master: Master) -> bool:
        if self._barred(name, master) or self._rival(name, master):
            return False
        self._owners[name] = master
        return True

    def disown(self, name: str) -> None:
        self._owners.pop(name, None)

    def owner(self, name: str) -> Master | None:
        return self._owners.get(name)

    def would_release(self, request: Request) -> list[str]:
        """The clamps on which this request would start a release. Those must be recorded first."""
        if request.command != Command.UNCLAMP or self._refusal(request):
            return []
        return self._to_release(self.target(request.target))

    def _to_release(self, target: Target) -> list[str]:
        closed = self._sequencer.needs_release()
        return [self._fleet.names[row] for row in target.members if closed[row]]

    def submit(self, request: Request, recorded: list[str]) -> Outcome:
        """`recorded` names the clamps whose release is in the journal."""
        if refusal := self._refusal(request):
            return self.refuse(request, *refusal)
        target, command = self.target(request.target), Command(request.command)
        if command == Command.UNCLAMP and not set(self._to_release(target)) <= set(recorded):
            return self.refuse(request, Result.NOT_RECORDED, "A member closed meanwhile. Give Unclamp again.")
        already_so = command == Command.CLAMP and self._states(target) <= {State.CLAMPED, State.EMPTY}
        expected = 0.0 if already_so else self._carry_out(command, target, request.seconds or math.inf)
        return self._answer(request, Outcome(Result.ACCEPTED, f"{command.name.title()} accepted.", expected))

    def _carry_out(self, command: Command, target: Target, seconds: float) -> float:
        """Returns about how long it will take."""
        sequencer, rows = self._sequencer, list(target.members)
        self.needs_step = True
        if command == Command.UNCLAMP:
            sequencer.unclamp(self._mask(rows), seconds)
            self._fixtures.unclamp(target)
        elif command == Command.CLAMP:
            sequencer.clamp(self._mask(self._fixtures.clamp(target)))
        else:
            for row in rows:
                self._board.reset(row)
            sequencer.enter(State.COOLING, self._mask(rows) & sequencer.among(State.FAULT))
        waits = self._expected(command)[rows]
        in_order = command == Command.CLAMP and any(row in self._fixtures.waiting() for row in rows)
        return float(waits.sum() if in_order else waits.max())

    def refuse(self, request: Request, result: Result, text: str) -> Outcome:
        return self._answer(request, Outcome(result, text))

    def note_cancelled(self, which: Flags) -> None:
        """An accepted release that an interlock took back before it fired shows as a late refusal."""
        results = self.interlocks()
        for row in np.flatnonzero(which).tolist():
            text = f"The release was cancelled. {self._explain(row, Result(results[row]))}"
            for index, target in enumerate(self.targets):
                if row in target.members:
                    self._show(index, Result(results[row]), text)

    def interlocks(self) -> Ints:
        """What an Unclamp would meet on each clamp. The later a check stands here, the more it counts."""
        sequencer, permits = self._sequencer, self._permits
        result = np.full(self._fleet.size, Result.ACCEPTED.value)
        result[self._board.has(BLOCKS_RELEASE) | (self._too_weak & ~self._fleet.on_trial)] = (
            Result.BLOCKED.value
        )
        result[self._board.has(Trouble.JOURNAL_FAILED.bit)] = Result.NOT_RECORDED.value
        result[~permits.granted] = Result.NO_PERMIT.value
        result[permits.turning] = Result.SPINDLE_TURNING.value
        result[sequencer.among(State.STARTING) | sequencer.stopping] = Result.NOT_READY.value
        result[sequencer.among(State.FAULT)] = Result.FAULTED.value
        return result

    def _mask(self, rows: list[int]) -> Flags:
        mask = self._fleet.nothing()
        mask[rows] = True
        return mask

    def _answer(self, request: Request, outcome: Outcome) -> Outcome:
        self._show(self._index[request.target], outcome.result, outcome.text)
        self.events.append(Commanded(request.target, request, outcome))
        return outcome

    def _show(self, index: int, result: Result, text: str) -> None:
        # Snapshots share these arrays, so they are replaced and never changed.
        self.last_result, self.last_text = self.last_result.copy(), self.last_text.copy()
        self.last_result[index], self.last_text[index] = result, text

    def _barred(self, name: str, master: Master) -> str | None:
        """The first of a target and its members whose list of masters leaves this one out."""
        spellings = {master.face, str(master).casefold()}
        for index in (self._index[name], *self.target(name).members):
            if self._masters[index] and not self._masters[index] & spellings:
                return self.targets[index].name
        return None

    def _rival(self, name: str, master: Master) -> tuple[str, Master] | None:
        members = set(self.target(name).members)
        for owned, owner in self._owners.items():
            if owner != master and members.intersection(self.target(owned).members):
                return owned, owner
        return None

    def _refusal(self, request: Request) -> tuple[Result, str] | None:
        master = request.master
        if not request.authorised:
            return Result.NOT_ALLOWED, f"{master} has no right to give commands. Check its role or address."
        if barred := self._barred(request.target, master):
            return Result.NOT_ALLOWED, f'{master} is not among the masters of "{barred}". Add it there.'
        if rival := self._rival(request.target, master):
            return Result.OWNED, f'"{rival[0]}" is owned by {rival[1]}. Wait until its lock ends.'
        if request.command not in (Command.CLAMP, Command.UNCLAMP, Command.RESET):
            return (
                Result.UNKNOWN_COMMAND,
                f"{request.command} is no command. Use 1 clamp, 2 unclamp or 3 reset.",
            )
        if not request.armed:
            return Result.NOT_ARMED, "The request may be stale. Write 0, then the command again."
        if request.seconds is not None and request.target in self._fixtures.ordered:
            return (
                Result.OUT_OF_RANGE,
                "This fixture keeps its order only on Clamp. Give Unclamp, then Clamp.",
            )
        target = self.target(request.target)
        for row, result, text in self._objections(request, target):
            return result, f'"{self._fleet.names[row]}": {text}' if target.kind == "fixture" else text
        return None

    def _states(self, target: Target) -> set[int]:
        return {self._sequencer.state.item(row) for row in target.members}

    def _objections(self, request: Request, target: Target) -> Iterator[tuple[int, Result, str]]:
        if request.command == Command.UNCLAMP:
            yield from self._objections_to_release(target, request.seconds)
        elif request.command == Command.RESET:
            for row in target.members:
                for cause in troubles_in(self._board.present.item(row) & FAULTS):
                    yield row, Result.FAULTED, f"The cause is still there. {cause.message}"
        # A faulted member closes by itself, and must not keep Clamp from members that are open.
        elif not self._states(target) & {State.CHARGING, State.RELEASING, State.OPEN}:
            for row in target.members:
                if self._sequencer.state.item(row) == State.FAULT:
                    yield row, Result.FAULTED, self._explain(row, Result.FAULTED)

    def _objections_to_release(
        self, target: Target, seconds: float | None
    ) -> Iterator[tuple[int, Result, str]]:
        self._permits.update()  # a PLC may have sent its signals with this very command
        self.needs_step = True
        results = self.interlocks()
        for row in target.members:
            if (result := Result(results.item(row))) != Result.ACCEPTED:
                yield row, result, self._explain(row, result)
            longest = self._longest_opening(row)
            if seconds is not None and not 0 < seconds <= longest:
                text = (
                    f"It cannot stay open for {seconds:g} s. Ask for more than 0 and up to {longest:.3g} s."
                )
                yield row, Result.OUT_OF_RANGE, text

    def _longest_opening(self, row: int) -> float:
        fleet, sequencer = self._fleet, self._sequencer
        opened = sequencer.state[row] == State.OPEN
        if fleet.holds[row]:
            return float(fleet.longest_hold[row] - (self._link.now - sequencer.since[row]) * opened)
        return float(self._estimator.open_time_left[row] if opened else self._dosing.sure_window[row])

    def _explain(self, row: int, result: Result) -> str:
        troubles = troubles_in(int(self._board.active[row]) & BLOCKS_RELEASE)
        match result:
            case Result.FAULTED:
                return f"A fault is latched. {Trouble(self._board.first_fault[row]).message}"
            case Result.NO_PERMIT:
                return "There is no fresh release permit. Check the machine's permit and, from a PLC, its heartbeat."
            case Result.SPINDLE_TURNING:
                return "The spindle is turning, or its speed is not known. Stop it first."
            case Result.NOT_READY:
                return "The service has no readings yet, or is stopping. Try again when the state is known."
            case Result.NOT_RECORDED:
                return Trouble.JOURNAL_FAILED.message
            case _ if troubles:
                return troubles[0].message
            case _:
                return "No dose is sure to open this clamp without overheating it. Run `smaclamp check`."
