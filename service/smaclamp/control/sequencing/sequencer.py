"""Takes each clamp through its cycle."""

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.latches import FAULTS, STOPS_HEAT, Latches
from smaclamp.control.sequencing.wants import Situation, among
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, some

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

RELEASE_TIMEOUT, RELEASE_TIME_CONSTANTS = 30.0, 4
"""A release may wait this long, and this many thermal time constants for the element to take its dose."""
COOLING_TIMEOUT, COOLING_TIME_CONSTANTS = 60.0, 10
"""The same for the force to come."""
HOLD_TAKE_UP, HOLD_TAKE_UP_SCANS = 0.2, 10
"""An open clamp needs this much time left for its hold to be taken up again."""
LEAD_SCANS = 3
"""Open goes false this long before the cold bound closes."""


class Sequencer:
    """Its arrays are replaced and never changed, so results can share them."""

    def __init__(self, params: Parameters, model: Corners, latches: Latches, interrupted: Flags) -> None:
        """`interrupted` are the clamps that the last service may have left open."""
        self._params, self._latches = params, latches
        slowest = 1 / model.cooling_rate(params.max_temperature / 2, params.ambient_high, False).min(axis=0)
        rate = np.maximum(model.circuit.slowest_charge(params.max_voltage), 1e-9)
        filling = (params.max_voltage / rate + params.charger_start + 2 * params.round_trip) * params.has_bank
        self._hold_start = params.network_stall + params.holds_by_pulses * (
            params.charger_start + 3 * params.round_trip
        )
        queue = filling.sum() if params.config.cell.supply_limit_w else filling
        self._longest_wait = RELEASE_TIMEOUT + RELEASE_TIME_CONSTANTS * slowest + 2 * queue
        self._longest_cooling = COOLING_TIMEOUT + COOLING_TIME_CONSTANTS * slowest

        self.state = np.zeros(params.size, dtype=np.int64)
        self._among: dict[tuple[State, ...], Flags] = {}
        self.since = params.full(0.0)
        self._changes: list[tuple[int, State, State]] = []
        self._slipped_at = params.full(np.nan)
        self.stopping = False
        self.may_heat = self.heating = self.on_trial = params.nothing()
        self.promised_until = (
            model.longest_time_left(params.ambient_high + params.ambient.error) * interrupted
        )
        self.open_for = params.full(np.inf)
        self._closing_fault = np.zeros(params.size, dtype=np.int64)
        """The fault that the coming close will latch, unless Clamp comes first."""

    def among(self, *states: State) -> Flags:
        """Read-only, since it is kept until a state changes."""
        if (which := self._among.get(states)) is None:
            which = self._among[states] = among(self.state, states)
            which.setflags(write=False)
        return which

    def take_changes(self) -> list[tuple[int, State, State]]:
        changes, self._changes = self._changes, []
        return changes

    def _enter(self, state: State, which: Flags, seen: Situation) -> None:
        if not some(which) or not some(which := which & ~self.among(state)):
            return
        for row in np.flatnonzero(which).tolist():
            before = State(self.state.item(row))
            if state not in TRANSITIONS[before]:
                raise AssertionError(f"no way to {state.label} from {before.label}")
            self._changes.append((row, before, state))
        self.state = np.where(which, state.value, self.state)
        self._among.clear()
        self.since = np.where(which, seen.inputs.time.now, self.since)
        if state not in (State.RELEASING, State.OPEN):
            self.heating = self.heating & ~which

    def needs_release(self, seen: Situation) -> Flags:
        """An Unclamp would start a new release: the clamp is closed, or too near closing to take up its hold."""
        take_up = HOLD_TAKE_UP + HOLD_TAKE_UP_SCANS * seen.inputs.time.scan + self._hold_start
        lapsing = seen.estimate.bounds.open_time_left < take_up
        lapsing &= self.among(State.OPEN) & self._params.holds & ~self.heating
        return self.among(State.CLAMPED, State.COOLING, State.EMPTY) | lapsing

    def unclamp(self, which: Flags, seconds: float, seen: Situation) -> None:
        """Start a release, or set anew how long one that is under way stays open."""
        starting = which & self.needs_release(seen)
        self._stop_heating(starting, seen)
        self._enter(State.CHARGING, starting, seen)
        opened = self.among(State.OPEN)
        self.open_for = np.where(which, seconds + (seen.inputs.time.now - self.since) * opened, self.open_for)
        self._closing_fault[which] = 0
        self.heating = self.heating | (which & opened & self._params.holds)

    def clamp(self, which: Flags, seen: Situation) -> None:
        self.promised_until = np.where(which, 0.0, self.promised_until)
        self._stop_heating(which, seen)

    def reset(self, which: Flags, seen: Situation) -> None:
        self._latches.reset(which)
        self._enter(State.COOLING, which & self.among(State.FAULT), seen)

    def stop(self, seen: Situation) -> None:
        """The service is ending. Nobody asked the clamps that it holds open to close."""
        held = self.among(State.RELEASING, State.OPEN) & self._params.holds & ~self.on_trial
        self._latches.latch(Trouble.CLOSED_UNASKED, held)
        self.stopping = True
        self._stop_heating(~held, seen)

    def note(self, began: Flags, heated_enough: Flags, seen: Situation) -> None:
        self._enter(State.RELEASING, began, seen)
        self.heating = (self.heating | began) & ~heated_enough

    def _stop_heating(self, which: Flags, seen: Situation) -> None:
        self._cancel(which, seen)
        self._enter(State.COOLING, which & self.among(State.RELEASING, State.OPEN), seen)

    def _cancel(self, which: Flags, seen: Situation) -> None:
        if some(pending := which & self.among(State.CHARGING)):
            clamped = _stays_clamped(seen)
            self._enter(State.CLAMPED, pending & clamped, seen)
            self._enter(State.COOLING, pending & ~clamped, seen)

    def advance(self, seen: Situation, awaiting_turn: Flags) -> Flags:
        """Returns the pending releases that lost their permit, or were blocked."""
        latches = self._latches
        self.may_heat = self._permitted(seen) & ~latches.has(STOPS_HEAT) & (not self.stopping)
        cancelled = self._params.nothing()
        self._enter(State.FAULT, latches.has(FAULTS), seen)
        if some(self.among(State.CHARGING, State.RELEASING, State.OPEN)):
            late = seen.inputs.time.now - self.since > self._longest_wait
            latches.latch(Trouble.RELEASE_FAILED, late & self.among(State.CHARGING, State.RELEASING))
            cancelled = self.among(State.CHARGING) & ~self.may_heat
            self._cancel(cancelled, seen)
            self._advance_releases(seen, awaiting_turn)
        self._advance_closing(seen)
        latches.supersede(Trouble.GRIP_LOST, by=FAULTS | Trouble.PART_LOST.bit)
        self._enter(State.FAULT, latches.has(FAULTS), seen)
        return cancelled

    def _permitted(self, seen: Situation) -> Flags:
        return seen.inputs.permits.granted & ~seen.inputs.permits.turning

    def _advance_releases(self, seen: Situation, awaiting_turn: Flags) -> None:
        params, time, jaw = self._params, seen.inputs.time, seen.verdicts.jaw
        time_left = seen.estimate.bounds.open_time_left
        stopped = self.among(State.RELEASING, State.OPEN) & ~self.may_heat & (self._closing_fault == 0)
        self._closing_fault[stopped & self.heating] = Trouble.CLOSED_UNASKED
        self._closing_fault[stopped & ~self._permitted(seen)] = Trouble.PERMIT_LOST
        self.heating = self.heating & self.may_heat

        self._enter(State.OPEN, self.among(State.RELEASING) & jaw.open, seen)
        opened = self.among(State.OPEN)
        promised = np.maximum(self.promised_until, time.uptime + time_left - 2 * time.scan)
        self.promised_until = np.where(opened, promised, self.promised_until)
        open_time = time.now - self.since
        enough = opened & (open_time + time_left >= self.open_for + LEAD_SCANS * time.scan)
        self.heating = self.heating & ~(enough & ~awaiting_turn)
        timed_out = opened & self.heating & params.holds & (open_time >= params.longest_hold)
        self._closing_fault[timed_out & np.isinf(self.open_for)] = Trouble.HOLD_TIMED_OUT
        self.heating = self.heating & ~timed_out

        # One pulse is all that a release gets. If that does not open it, more would only overheat it.
        heated = seen.estimate.pulse.firing | (self.heating & params.uses_heater)
        over = (opened & ~jaw.open) | (self.among(State.RELEASING) & ~heated & ~jaw.disputed)
        if some(over):
            self._close(over, seen, awaiting_turn)

    def _close(self, which: Flags, seen: Situation, awaiting_turn: Flags) -> None:
        if not self.stopping:
            fault = np.where(self.heating & self._params.holds, Trouble.CLOSED_UNASKED, 0)
            fault = np.where(seen.estimate.bounds.was_open, fault, Trouble.RELEASE_FAILED)
            fault = np.where(seen.verdicts.jaw.disputed, Trouble.CLOSED_UNASKED, fault * ~self.on_trial)
            fault = np.where(self._closing_fault != 0, self._closing_fault, fault)
            fault = np.where(awaiting_turn, Trouble.ORDER_NOT_KEPT, fault) * which
            for code in np.unique(fault[fault != 0]).tolist():
                self._latches.latch(Trouble(code), fault == code)
        self._enter(State.COOLING, which & ~self._latches.has(FAULTS), seen)

    def _advance_closing(self, seen: Situation) -> None:
        jaw, latches, now = seen.verdicts.jaw, self._latches, seen.inputs.time.now
        settled = seen.inputs.drive.settled
        clamped = _stays_clamped(seen) & settled & ~seen.verdicts.switch_in_doubt
        self._enter(State.CLAMPED, self.among(State.STARTING, State.COOLING) & clamped, seen)
        self._enter(State.COOLING, self.among(State.STARTING) & settled, seen)

        if some(slipped := self.among(State.CLAMPED) & ~jaw.clamped):
            warm = ~seen.estimate.bounds.gripping & ~self._params.force.fitted
            latches.latch(Trouble.TOO_WARM, slipped & warm)
            latches.latch(Trouble.GRIP_LOST, slipped & ~latches.has(FAULTS))
            self._enter(State.COOLING, slipped & ~latches.has(FAULTS), seen)
            self._slipped_at[slipped] = now
        if some(cooling := self.among(State.COOLING)):
            latches.latch(Trouble.PART_LOST, cooling & jaw.empty & (self._slipped_at == self.since))
            latches.latch(Trouble.TOO_WARM, cooling & (now - self.since > self._longest_cooling))
            self._enter(State.EMPTY, cooling & jaw.empty, seen)
        self._enter(State.COOLING, self.among(State.EMPTY) & jaw.clamped, seen)


def _stays_clamped(seen: Situation) -> Flags:
    """It is clamped, and no heat is on its way that a force sensor has yet to feel."""
    most, estimate = seen.inputs.drive.most, seen.estimate
    heated = estimate.pulse.firing | estimate.bank.in_shortfall | (most["fire"] + most["heater"] > 0)
    result: Flags = seen.verdicts.jaw.clamped & ~heated
    return result
