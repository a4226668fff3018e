"""Whether a command may be carried out now, and if not, why."""

from collections.abc import Iterator

import numpy as np

from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.latches import BLOCKS_RELEASE, FAULTS
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.messages import Request
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble, troubles_in
from smaclamp.physics.arrays import Flags, Floats, Ints


class Interlocks:
    def __init__(self, params: Parameters, too_weak: Flags, sure_window: Floats) -> None:
        """No safe dose opens the clamps that are `too_weak`. Every release of the others gives `sure_window`."""
        self._params, self._too_weak, self._sure_window = params, too_weak, sure_window

    def release_results(self, seen: Situation, wants: Wants) -> Ints:
        """What an Unclamp would meet on each clamp. The later a check stands here, the more it counts."""
        permits = seen.inputs.permits
        result = np.full(self._params.size, Result.ACCEPTED.value)
        result[wants.has(BLOCKS_RELEASE) | (self._too_weak & ~wants.on_trial)] = Result.BLOCKED.value
        result[wants.has(Trouble.JOURNAL_FAILED.bit)] = Result.NOT_RECORDED.value
        result[~permits.granted] = Result.NO_PERMIT.value
        result[permits.turning] = Result.SPINDLE_TURNING.value
        result[wants.among(State.STARTING) | wants.stopping] = Result.NOT_READY.value
        result[wants.among(State.FAULT)] = Result.FAULTED.value
        return result

    def refusal(self, request: Request, seen: Situation, wants: Wants) -> tuple[Result, str] | None:
        if request.command not in (Command.CLAMP, Command.UNCLAMP, Command.RESET):
            text = f"{request.command} is no command. Use 1 clamp, 2 unclamp or 3 reset."
            return Result.UNKNOWN_COMMAND, text
        if not request.armed:
            return Result.NOT_ARMED, "The request may be stale. Write 0, then the command again."
        if request.seconds is not None and request.target in self._params.ordered_fixtures:
            text = "This fixture keeps its order only on Clamp. Give Unclamp, then Clamp."
            return Result.OUT_OF_RANGE, text
        target = self._params.target(request.target)
        for row, result, text in self._objections(request, target, seen, wants):
            return result, f'"{self._params.names[row]}": {text}' if target.kind == "fixture" else text
        return None

    def _objections(
        self, request: Request, target: Target, seen: Situation, wants: Wants
    ) -> Iterator[tuple[int, Result, str]]:
        if request.command == Command.UNCLAMP:
            yield from self._objections_to_release(target, request.seconds, seen, wants)
        elif request.command == Command.RESET:
            for row in target.members:
                for cause in troubles_in(wants.present.item(row) & FAULTS):
                    yield row, Result.FAULTED, f"The cause is still there. {cause.message}"
        # A faulted member closes by itself, and must not keep Clamp from members that are open.
        elif not wants.states_of(target) & {State.CHARGING, State.RELEASING, State.OPEN}:
            for row in target.members:
                if wants.state.item(row) == State.FAULT:
                    yield row, Result.FAULTED, explain(row, Result.FAULTED, wants)

    def _objections_to_release(
        self, target: Target, seconds: float | None, seen: Situation, wants: Wants
    ) -> Iterator[tuple[int, Result, str]]:
        results = self.release_results(seen, wants)
        for row in target.members:
            if (result := Result(results.item(row))) != Result.ACCEPTED:
                yield row, result, explain(row, result, wants)
            longest = self._longest_opening(row, seen, wants)
            if seconds is not None and not 0 < seconds <= longest:
                text = (
                    f"It cannot stay open for {seconds:g} s. Ask for more than 0 and up to {longest:.3g} s."
                )
                yield row, Result.OUT_OF_RANGE, text

    def _longest_opening(self, row: int, seen: Situation, wants: Wants) -> float:
        params, opened = self._params, wants.state[row] == State.OPEN
        if params.holds[row]:
            return float(params.longest_hold[row] - (seen.inputs.time.now - wants.since[row]) * opened)
        return float(seen.estimate.bounds.open_time_left[row] if opened else self._sure_window[row])


def explain(row: int, result: Result, wants: Wants) -> str:
    troubles = troubles_in(int(wants.troubles[row]) & BLOCKS_RELEASE)
    match result:
        case Result.FAULTED:
            return f"A fault is latched. {Trouble(wants.first_fault[row]).message}"
        case Result.NO_PERMIT:
            return (
                "There is no fresh release permit. Check the machine's permit and, from a PLC, its heartbeat."
            )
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
