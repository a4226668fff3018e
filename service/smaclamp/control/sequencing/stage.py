"""The sequencing stage."""

from collections.abc import Iterable, Sequence

from smaclamp.control.diagnosis.findings import Finding
from smaclamp.control.estimation.corners import Corners
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.fixtures import Fixtures
from smaclamp.control.sequencing.latches import Latches
from smaclamp.control.sequencing.sequencer import Sequencer
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.messages import Memory
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import Command, State
from smaclamp.physics.arrays import Flags, flags, some


class SequencingStage:
    def __init__(self, params: Parameters, model: Corners, memories: Sequence[Memory]) -> None:
        self._params, self._latches = params, Latches(params.size)
        for row, memory in enumerate(memories):
            if memory.fault:
                self._latches.latch(memory.fault, params.mask([row]))
        self._sequencer = Sequencer(params, model, self._latches, flags(m.disturbed for m in memories))
        self._fixtures = Fixtures(params)
        self._awaiting_turn = self._air_withheld = params.nothing()

    @property
    def wants(self) -> Wants:
        sequencer, latches = self._sequencer, self._latches
        return Wants(
            state=sequencer.state,
            since=sequencer.since,
            may_heat=sequencer.may_heat,
            heating=sequencer.heating,
            open_for=sequencer.open_for,
            promised_until=sequencer.promised_until,
            awaiting_turn=self._awaiting_turn,
            together=self._fixtures.together,
            on_trial=sequencer.on_trial,
            air_withheld=self._air_withheld,
            stopping=sequencer.stopping,
            troubles=latches.active,
            present=latches.present,
            latched=latches.latched,
            first_fault=latches.first_fault,
        )

    def take(self, findings: Iterable[Finding], new_scan: bool = False) -> None:
        """A new scan's findings replace what was present. Others add to it."""
        if new_scan:
            self._latches.begin_scan()
        self._latches.take(findings)

    def advance(self, seen: Situation) -> Flags:
        """Returns the pending releases that lost their permit, or were blocked."""
        cancelled = self._sequencer.advance(seen, self._awaiting_turn)
        if some(close := self._fixtures.advance(self._sequencer.state)):
            self._sequencer.clamp(close, seen)
        self._awaiting_turn = self._fixtures.waiting
        return cancelled

    def note(self, began: Flags, heated_enough: Flags, seen: Situation) -> None:
        """What the outputs stage has done: releases that began, and those that have had all their heat."""
        self._sequencer.note(began, heated_enough, seen)

    def take_changes(self) -> list[tuple[int, State, State]]:
        """Each row, with its state before and after, since this was last asked."""
        return self._sequencer.take_changes()

    def needs_release(self, seen: Situation) -> Flags:
        return self._sequencer.needs_release(seen)

    def carry_out(self, command: Command, target: Target, seconds: float, seen: Situation) -> bool:
        """Returns whether the target's members will follow it one after another."""
        sequencer, members = self._sequencer, self._params.mask(target.members)
        if command == Command.UNCLAMP:
            sequencer.unclamp(members, seconds, seen)
            self._fixtures.unclamp(target, sequencer.state)
        elif command == Command.CLAMP:
            sequencer.clamp(self._fixtures.clamp(target, sequencer.state), seen)
            return some(members & self._fixtures.waiting)
        else:
            sequencer.reset(members, seen)
        return False

    def begin_trial(self, row: int, air: bool) -> None:
        which = self._params.mask([row])
        self._sequencer.on_trial = self._sequencer.on_trial | which
        self._air_withheld = (self._air_withheld & ~which) | (which & (not air))

    def stop(self, seen: Situation) -> None:
        self._sequencer.stop(seen)
