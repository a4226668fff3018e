"""Says whether each clamp is clamped, open or empty: the bounds and every sensor must agree."""

import numpy as np

from smaclamp.config.base import MM
from smaclamp.control.diagnosis.findings import Finding, Jaw, Status
from smaclamp.control.diagnosis.force import ForceMonitor
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Estimate, MissingHeat
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, Ints, some

SETTLING_TIME, SETTLING_LAGS = 0.3, 5
"""How long a sensor may disagree with the bounds before that is a fault, and how many of its time constants."""
NO_FORCE_ERRORS, NO_FORCE_SHARE = 3, 0.05
"""A jaw presses if the force is this many times the load cell's error, and this share of the minimum."""
DISTURBED_CONVERSIONS = 3
"""A reading that pulses may be disturbing is believed once this many conversions in a row agree."""


class JawMonitor:
    """A comparison with a missing reading (NaN) is false, so a sensor that is not fitted objects to nothing."""

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params = params
        self._grip_temperature = model.grip_temperature[HOT.start]
        error = params.force.error + params.zero_drift
        self._no_force = np.maximum(NO_FORCE_ERRORS * error, NO_FORCE_SHARE * params.min_force)
        self._sees_seat = params.position.fitted | params.has_closed_switch
        age = np.maximum(params.position.age, params.force.age)
        self._latency = age + SETTLING_LAGS * np.maximum(params.position.lag, params.force.lag)
        self._agreeing = DISTURBED_CONVERSIONS * np.maximum(age, params.scan)
        self._bounce = params.limit(lambda e: e.bounce)
        self._force = ForceMonitor(params)
        self._not_open, self._not_clamped, self._narrow, self._switched_off = (OnDelay() for _ in range(4))
        self._never_parted = params.nothing()
        self._was_releasing = params.nothing()

    @property
    def mean_force(self) -> Floats:
        return self._force.mean

    def update(
        self, inputs: Measurements, estimate: Estimate, state: Ints
    ) -> tuple[Jaw, MissingHeat, list[Finding]]:
        params, link, time, switches = self._params, inputs.link, inputs.time, inputs.switches
        bounds, too_cold = estimate.bounds, estimate.thermometer.too_cold
        position, force = inputs.position, inputs.tared_force
        blind = position.broken | force.broken
        found = [Finding(Trouble.SENSOR_OPEN, blind, Status.PRESENT)]
        sighted = link.fresh & ~blind

        # A verdict begins only on readings that are sure, and ends only on readings that are sure of the opposite.
        was_clamped, was_open = state == State.CLAMPED, state == State.OPEN
        grip = self._force.update(inputs, was_clamped | bounds.gripping)
        gap, spike = position.value * MM, position.spike * MM
        above = (gap - spike > params.seat_window) | (switches.open == 1)
        beyond = gap + spike < -params.seat_window
        # One reading of an open contact may be a shock from the cut.
        switched_off = self._switched_off.update(switches.closed == 0, time.now, self._bounce * was_clamped)
        off_seat = above | beyond | switched_off
        unseated = ~was_clamped & (np.abs(position.steady) * MM > params.seat_window)
        weak = grip.weak | (grip.unproven & ~was_clamped)
        clamped = (
            sighted
            & self._sensors_agree(weak, off_seat | unseated)
            & self._holds(inputs, estimate, was_clamped)
        )

        short, pressing = self._not_clear(inputs, was_open, state == State.RELEASING)
        disputed = sighted & bounds.open & (short | pressing)
        # The cold bound must stay open until this verdict is replaced.
        opened = sighted & bounds.open & (bounds.open_time_left > 2 * time.scan) & ~disputed & ~too_cold
        opened &= was_open | ~estimate.pulse.unvetted

        patience = SETTLING_TIME + self._latency + params.network_stall + 2 * time.scan
        releasing = (state == State.RELEASING) | (state == State.OPEN)
        # A thermometer below the cold bound casts doubt on Open, but none on the hold.
        found.append(Finding(Trouble.SENSOR_FROZEN, too_cold & bounds.open & releasing))
        stuck = self._not_open.update(
            disputed & releasing & ((spike == 0) | (gap + spike < params.clear_gap) | pressing),
            time.now,
            patience,
        )
        closing = (state == State.COOLING) | (state == State.EMPTY) | was_clamped
        overdue = sighted & closing & (bounds.gripping | was_clamped) & (grip.weak | off_seat)
        overdue = self._not_clamped.update(overdue, time.now, patience)
        no_part = ~above & ~pressing & (beyond | ~self._sees_seat | (off_seat & ~params.position.fitted))
        empty = sighted & closing & no_part & (overdue | (gap + spike < -2 * params.seat_window))

        shut = (np.abs(gap) <= params.seat_window) | (switches.closed == 1) | pressing
        missing = self._missing_heat(releasing, sighted & shut, stuck, too_cold)
        if some(fallen := disputed & was_open):
            # Only a parted element lets a hot clamp shut between two readings.
            found.append(Finding(Trouble.BROKEN_WIRE, fallen & shut))
        if some(stuck):
            contradicted = params.force.fitted & self._sees_seat & (short != pressing) & (~pressing | above)
            frozen = contradicted & (pressing | ~off_seat)
            found.append(Finding(Trouble.SENSOR_FROZEN, stuck & frozen))
            found.append(Finding(Trouble.JAW_JAMMED, stuck & ~frozen))
        if some(wrong := overdue & ~no_part):
            frozen = (off_seat & pressing) | (~off_seat & ~pressing & params.force.fitted)
            found.append(Finding(Trouble.SENSOR_FROZEN, wrong & frozen))
            found.append(Finding(Trouble.JAW_JAMMED, wrong & ~frozen & off_seat))
            found.append(Finding(Trouble.WEAK_SPRING, wrong & ~frozen & ~off_seat))

        return (
            Jaw(
                clamped, opened, empty, disputed, some(was_clamped & (grip.doubted | (switches.closed == 0)))
            ),
            missing,
            found,
        )

    def _not_clear(self, inputs: Measurements, was_open: Flags, opening: Flags) -> tuple[Flags, Flags]:
        """Where the gap is short of the clearance, and where the jaw presses on something."""
        params, position, force, switches = self._params, inputs.position, inputs.tared_force, inputs.switches
        # Open begins only once noise cannot end it again.
        needed = params.clear_gap / MM + params.position.error + 2 * position.noise * opening
        sure = np.maximum(position.value - position.spike, np.minimum(position.value, position.steady))
        lasting = self._narrow.update(position.value < needed, inputs.time.now, self._agreeing)
        short = np.where(was_open, lasting | (position.value + position.spike < needed), sure < needed)
        pressing = force.value - force.spike * ~opening > self._no_force - 2 * force.noise * opening
        return short | (switches.open == 0) | (switches.closed == 1), pressing

    def _missing_heat(self, releasing: Flags, shut: Flags, stuck: Flags, too_cold: Flags) -> MissingHeat:
        """A heating supply can fail unseen. Heat that the sensors belie must not count in the next release."""
        self._never_parted = (self._never_parted | (releasing & ~self._was_releasing)) & shut
        failed = self._was_releasing & ~releasing & self._never_parted
        self._was_releasing = releasing
        return MissingHeat(stuck | failed | (too_cold & ~releasing), shut & ~releasing)

    def _sensors_agree(self, weak: Flags, off_seat: Flags) -> Flags:
        return ~weak & ~off_seat

    def _holds(self, inputs: Measurements, estimate: Estimate, was_clamped: Flags) -> Flags:
        """The hot bound grips, or a force sensor that is known to be alive shows it first."""
        params = self._params
        # Surroundings hotter than declared show on the thermometer before they contradict the bound.
        warm = inputs.temperature.steady + inputs.temperature.error > self._grip_temperature
        by_model = estimate.bounds.gripping & (was_clamped | ~(warm | estimate.thermometer.doubted))
        result: Flags = by_model | (params.force.fitted & (estimate.force_is_alive | was_clamped))
        return result
