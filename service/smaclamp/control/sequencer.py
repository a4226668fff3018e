"""Takes each clamp through its cycle."""

from functools import cache

import numpy as np

from smaclamp.control.board import FAULTS, STOPS_HEAT, Board
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.jaw import Jaw
from smaclamp.control.link import Link
from smaclamp.control.permits import Permits
from smaclamp.control.pulse import PulseWatch
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, flags, some

TRANSITIONS = {
    State.STARTING: {State.CLAMPED, State.COOLING, State.FAULT},
    State.CLAMPED: {State.CHARGING, State.COOLING, State.FAULT},
    State.CHARGING: {State.RELEASING, State.CLAMPED, State.COOLING, State.FAULT},
    State.RELEASING: {State.OPEN, State.COOLING, State.FAULT},
    State.OPEN: {State.COOLING, State.FAULT},
    State.COOLING: {State.CLAMPED, State.EMPTY, State.CHARGING, State.FAULT},
    State.EMPTY: {State.CHARGING, State.COOLING, State.FAULT},
    State.FAULT: {State.COOLING},
}


@cache
def _membership(states: tuple[State, ...]) -> Flags:
    return flags(state in states for state in State)


class Sequencer:
    def __init__(
        self,
        fleet: Fleet,
        link: Link,
        estimator: Estimator,
        jaw: Jaw,
        pulse: PulseWatch,
        permits: Permits,
        board: Board,
        interrupted: Flags,
    ) -> None:
        """`interrupted` are the clamps that the last service may have left open."""
        self._fleet, self._link, self._estimator, self._jaw = fleet, link, estimator, jaw
        self._pulse, self._permits, self._board = pulse, permits, board
        slowest = 1 / estimator.model.cooling_rate(fleet.max_temperature / 2, fleet.ambient_high, False).min(
            axis=0
        )
        filling = (
            fleet.max_voltage
            * estimator.model.capacitance.max(axis=0)
            / np.maximum(fleet.charge_current, 1e-9)
        )
        queue = filling.sum() if fleet.config.cell.supply_limit_w else filling
        self._longest_wait = 30.0 + 4 * slowest + 2 * queue
        self._longest_cooling = 60.0 + 10 * slowest

        self.state = np.zeros(fleet.size, dtype=np.int64)
        self._among: dict[tuple[State, ...], Flags] = {}
        self.since = fleet.full(0.0)
        """When each clamp entered its state."""
        self.changes: list[tuple[int, State, State]] = []
        self._slipped_at = fleet.full(np.nan)
        self.stopping = False
        self.may_heat = fleet.nothing()
        self.heating = fleet.nothing()
        """The release still wants heat: to open, or to stay open."""
        self.awaiting_turn = fleet.nothing()
        """Held open after Clamp, until another member of its fixture is clamped."""
        self.cancelled = fleet.nothing()
        """Pending releases that lost their permit, or were blocked, in this step."""
        self.promised_until = estimator.longest_time_left() * interrupted
        """The `Link.age` up to which a robot may count on an OpenTimeLeft, this service's or the last one's."""
        self._open_for = fleet.full(np.inf)
        """How long the release asked to stay open; inf is until Clamp."""
        self._closing_fault = np.zeros(fleet.size, dtype=np.int64)
        """The fault that the coming close will latch, unless Clamp comes first."""

    def among(self, *states: State) -> Flags:
        """Read-only, since it is kept until a state changes."""
        if (which := self._among.get(states)) is None:
            which = self._among[states] = _membership(states)[self.state]
            which.setflags(write=False)
        return which

    def enter(self, state: State, which: Flags) -> None:
        if not some(which) or not some(which := which & ~self.among(state)):
            return
        for row in np.flatnonzero(which).tolist():
            before = State(self.state.item(row))
            if state not in TRANSITIONS[before]:
                raise AssertionError(f"no way to {state.label} from {before.label}")
            self.changes.append((row, before, state))
        self.state = np.where(which, state.value, self.state)
        self._among.clear()
        self.since = np.where(which, self._link.now, self.since)
        if state not in (State.RELEASING, State.OPEN):
            self.heating = self.heating & ~which

    def needs_release(self) -> Flags:
        """An Unclamp would start a new release: the clamp is closed, or too near closing to take up its hold."""
        lapsing = self._estimator.open_time_left < 0.2 + 10 * self._link.scan
        lapsing &= self.among(State.OPEN) & self._fleet.holds & ~self.heating
        return self.among(State.CLAMPED, State.COOLING, State.EMPTY) | lapsing

    def unclamp(self, which: Flags, seconds: float) -> None:
        """Start a release, or set anew how long one that is under way stays open."""
        starting = which & self.needs_release()
        self._stop_heating(starting)
        self.enter(State.CHARGING, starting)
        opened = self.among(State.OPEN)
        self._open_for[which] = (seconds + (self._link.now - self.since) * opened)[which]
        self._closing_fault[which] = 0
        self.heating = self.heating | (which & opened & self._fleet.holds)

    def clamp(self, which: Flags) -> None:
        self.promised_until[which] = 0.0
        self._stop_heating(which)

    def stop(self) -> None:
        """The service is ending. Nobody asked the clamps that it holds open to close."""
        held = self.among(State.RELEASING, State.OPEN) & self._fleet.holds & ~self._fleet.on_trial
        self._board.latch(Trouble.CLOSED_UNASKED, held)
        self.stopping = True
        self._stop_heating(~held)

    def _stop_heating(self, which: Flags) -> None:
        self._cancel(which)
        self.enter(State.COOLING, which & self.among(State.RELEASING, State.OPEN))

    def begin_release(self, which: Flags) -> None:
        self.enter(State.RELEASING, which)
        self.heating = self.heating | which
        self._estimator.was_open &= ~which

    def _cancel(self, which: Flags) -> None:
        if some(pending := which & self.among(State.CHARGING)):
            clamped = self._stays_clamped()
            self.enter(State.CLAMPED, pending & clamped)
            self.enter(State.COOLING, pending & ~clamped)

    def _stays_clamped(self) -> Flags:
        """It is clamped, and no heat is on its way that a force sensor has yet to feel."""
        heat = self._link.most["fire"] + self._link.most["heater"]
        result: Flags = self._jaw.clamped & ~self._pulse.firing & (heat == 0)
        return result

    def hold_time_left(self) -> Floats:
        fleet = self._fleet
        hold = np.minimum(self._open_for, fleet.longest_hold) - (self._link.now - self.since)
        left: Floats = np.maximum(hold, 0.0) * (self.heating & fleet.holds & self.among(State.OPEN))
        return left

    def advance(self) -> None:
        board = self._board
        self.may_heat = self._permitted() & ~board.has(STOPS_HEAT) & (not self.stopping)
        self.cancelled = self._fleet.nothing()
        self.enter(State.FAULT, board.has(FAULTS))
        if some(self.among(State.CHARGING, State.RELEASING, State.OPEN)):
            self._advance_releases()
        self._advance_closing()
        self.enter(State.FAULT, board.has(FAULTS))

    def _permitted(self) -> Flags:
        return self._permits.granted & ~self._permits.turning

    def _advance_releases(self) -> None:
        fleet, jaw, board, estimator = self._fleet, self._jaw, self._board, self._estimator
        late = self._link.now - self.since > self._longest_wait
        board.latch(Trouble.RELEASE_FAILED, late & self.among(State.CHARGING, State.RELEASING))
        self.cancelled = self.among(State.CHARGING) & ~self.may_heat
        self._cancel(self.cancelled)

        stopped = self.among(State.RELEASING, State.OPEN) & ~self.may_heat & (self._closing_fault == 0)
        self._closing_fault[stopped & self.heating] = Trouble.CLOSED_UNASKED
        self._closing_fault[stopped & ~self._permitted()] = Trouble.PERMIT_LOST
        self.heating = self.heating & self.may_heat

        self.enter(State.OPEN, self.among(State.RELEASING) & jaw.open)
        opened = self.among(State.OPEN)
        promised = self._link.age + estimator.open_time_left - 2 * self._link.scan
        np.maximum(self.promised_until, promised, out=self.promised_until, where=opened)
        open_time = self._link.now - self.since
        enough = opened & (open_time + estimator.open_time_left >= self._open_for + self._lead)
        self.heating = self.heating & ~(enough & ~self.awaiting_turn)
        timed_out = opened & self.heating & fleet.holds & (open_time >= fleet.longest_hold)
        self._closing_fault[timed_out & np.isinf(self._open_for)] = Trouble.HOLD_TIMED_OUT
        self.heating = self.heating & ~timed_out

        # One pulse is all that a release gets. If that does not open it, more would only overheat it.
        spent = self.among(State.RELEASING) & ~self._pulse.firing & ~(self.heating & fleet.uses_heater)
        over = (opened & ~jaw.open) | (spent & ~jaw.disputed)
        if some(over):
            self._close(over)

    @property
    def _lead(self) -> float:
        """Open goes false this long before the cold bound closes."""
        return 3 * self._link.scan

    def _close(self, which: Flags) -> None:
        if not self.stopping:
            fault = np.where(self.heating & self._fleet.holds, Trouble.CLOSED_UNASKED, 0)
            fault = np.where(self._estimator.was_open, fault, Trouble.RELEASE_FAILED)
            fault = np.where(self._jaw.disputed, Trouble.CLOSED_UNASKED, fault * ~self._fleet.on_trial)
            fault = np.where(self._closing_fault != 0, self._closing_fault, fault)
            fault = np.where(self.awaiting_turn, Trouble.ORDER_NOT_KEPT, fault) * which
            for code in np.unique(fault[fault != 0]).tolist():
                self._board.latch(Trouble(code), fault == code)
        self.enter(State.COOLING, which & ~self._board.has(FAULTS))

    def _advance_closing(self) -> None:
        jaw, link, board = self._jaw, self._link, self._board
        clamped = self._stays_clamped() & link.settled & ~self._pulse.switch_in_doubt
        self.enter(State.CLAMPED, self.among(State.STARTING, State.COOLING) & clamped)
        self.enter(State.COOLING, self.among(State.STARTING) & link.settled)

        if some(slipped := self.among(State.CLAMPED) & ~jaw.clamped):
            board.latch(Trouble.TOO_WARM, slipped & ~self._estimator.gripping & ~self._fleet.force.fitted)
            self.enter(State.COOLING, slipped & ~board.has(FAULTS))
            self._slipped_at[slipped] = link.now
        cooling = self.among(State.COOLING)
        if some(cooling):
            board.latch(Trouble.PART_LOST, cooling & jaw.empty & (self._slipped_at == self.since))
            board.latch(Trouble.TOO_WARM, cooling & (link.now - self.since > self._longest_cooling))
            self.enter(State.EMPTY, cooling & jaw.empty)
        self.enter(State.COOLING, self.among(State.EMPTY) & jaw.clamped)
