"""Says whether each clamp is clamped, open or empty: the bounds and every sensor must agree."""

import numpy as np

from smaclamp.config.base import MM
from smaclamp.control.board import Board, Patience
from smaclamp.control.corners import HOT
from smaclamp.control.estimator import Estimator
from smaclamp.control.evidence import Evidence
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Ints, some

SETTLING_TIME = 0.3
"""How long a sensor may disagree with the bounds before that is a fault."""


class Jaw:
    """A comparison with a missing reading (NaN) is false, so a sensor that is not fitted objects to nothing."""

    def __init__(
        self, fleet: Fleet, link: Link, estimator: Estimator, evidence: Evidence, board: Board
    ) -> None:
        self._fleet, self._link, self._estimator = fleet, link, estimator
        self._evidence, self._board = evidence, board
        self._grip_temperature = estimator.grip_temperature[HOT.start]
        self._grip_heat = estimator.model.heat_on_cooling(estimator.grip_martensite)[HOT.start]
        self._no_force = np.maximum(3 * fleet.force.error, 0.05 * fleet.min_force)
        self._sees_seat = fleet.position.fitted | fleet.has_closed_switch
        self._lag = 5 * np.maximum(fleet.position.lag, fleet.force.lag)
        self._not_open, self._not_clamped = Patience(fleet.size), Patience(fleet.size)
        self._never_parted = fleet.nothing()
        self._was_releasing = fleet.nothing()
        self.clamped = self.open = self.empty = fleet.nothing()
        self.disputed = fleet.nothing()
        """The cold bound is open, but a sensor says otherwise."""

    def judge(self, state: Ints) -> None:
        fleet, link, estimator, board = self._fleet, self._link, self._estimator, self._board
        readings = link.readings
        position, force = readings["position"] * MM, readings["force"]
        blind = (fleet.position.fitted & np.isnan(position)) | (fleet.force.fitted & np.isnan(force))
        board.show(Trouble.SENSOR_OPEN, link.fresh & blind)
        no_temperature = fleet.temperature.fitted & np.isnan(readings["temperature"])
        no_ambient = fleet.ambient.fitted & np.isnan(readings["ambient"])
        board.show(Trouble.THERMOMETER_OPEN, link.fresh & (no_temperature | no_ambient))
        sighted = link.fresh & ~blind

        was_clamped = state == State.CLAMPED
        threshold = fleet.min_force + fleet.force.error + 2 * fleet.force.noise * ~was_clamped
        weak = force < threshold
        above = (position > fleet.seat_window) | (readings["open_switch"] == 1)
        beyond = position < -fleet.seat_window
        off_seat = above | beyond | (readings["closed_switch"] == 0)
        self.clamped = sighted & self._sensors_agree(weak, off_seat) & self._holds(was_clamped)

        # Open begins only once noise cannot end it again.
        opening = 2.0 * (state == State.RELEASING)
        short = position < fleet.clear_gap + (fleet.position.error + opening * fleet.position.noise) * MM
        short |= (readings["open_switch"] == 0) | (readings["closed_switch"] == 1)
        pressing = force > self._no_force - opening * fleet.force.noise
        self.disputed = sighted & estimator.open & (short | pressing)
        self.open = sighted & self._stays_open() & ~self.disputed & ~self._evidence.too_cold

        patience = SETTLING_TIME + self._lag + 2 * link.scan
        releasing = (state == State.RELEASING) | (state == State.OPEN)
        # A thermometer below the cold bound casts doubt on Open, but none on the hold.
        board.latch(Trouble.SENSOR_FROZEN, self._evidence.too_cold & estimator.open & releasing)
        stuck = self._not_open.exceeded(self.disputed & releasing & link.settled, link.now, patience)
        closing = (state == State.COOLING) | (state == State.EMPTY) | was_clamped
        overdue = sighted & closing & estimator.gripping & (weak | off_seat)
        overdue = self._not_clamped.exceeded(overdue, link.now, patience)
        no_part = ~above & ~pressing & (beyond | ~self._sees_seat | (off_seat & ~fleet.position.fitted))
        self.empty = sighted & closing & no_part & (overdue | (position < -2 * fleet.seat_window))

        shut = (np.abs(position) <= fleet.seat_window) | (readings["closed_switch"] == 1) | pressing
        self._check_cold_bound(releasing, sighted & shut, stuck)
        if some(fallen := self.disputed & (state == State.OPEN)):
            # Only a parted element lets a hot clamp shut between two readings.
            board.latch(Trouble.BROKEN_WIRE, fallen & shut)
        if some(stuck):
            contradicted = fleet.force.fitted & self._sees_seat & (short != pressing) & (~pressing | above)
            frozen = contradicted & (pressing | ~off_seat)
            board.latch(Trouble.SENSOR_FROZEN, stuck & frozen)
            board.latch(Trouble.JAW_JAMMED, stuck & ~frozen)
        if some(wrong := overdue & ~no_part):
            frozen = (off_seat & pressing) | (~off_seat & ~pressing & fleet.force.fitted)
            board.latch(Trouble.SENSOR_FROZEN, wrong & frozen)
            board.latch(Trouble.JAW_JAMMED, wrong & ~frozen & off_seat)
            board.latch(Trouble.WEAK_SPRING, wrong & ~frozen & ~off_seat)

    def _check_cold_bound(self, releasing: Flags, shut: Flags, stuck: Flags) -> None:
        """A heating supply can fail unseen. Heat that the sensors belie must not count in the next release."""
        self._never_parted = (self._never_parted | (releasing & ~self._was_releasing)) & shut
        failed = self._was_releasing & ~releasing & self._never_parted
        self._was_releasing = releasing
        self._estimator.withdraw_heat(stuck | failed | (self._evidence.too_cold & ~releasing))
        # Every clamp that has only just shut has this much left.
        self._estimator.withdraw_heat(shut & ~releasing, keep=self._grip_heat)

    def _sensors_agree(self, weak: Flags, off_seat: Flags) -> Flags:
        return ~weak & ~off_seat

    def _holds(self, was_clamped: Flags) -> Flags:
        """The hot bound grips, or a force sensor that is known to be alive shows it first."""
        fleet, evidence = self._fleet, self._evidence
        # Surroundings hotter than declared show on the thermometer before they contradict the bound.
        warm = self._link.readings["temperature"] + fleet.temperature.error > self._grip_temperature
        by_model = self._estimator.gripping & (was_clamped | ~(warm | evidence.doubted))
        result: Flags = by_model | (fleet.force.fitted & evidence.force_is_alive)
        return result

    def _stays_open(self) -> Flags:
        """The cold bound is open, and will be until this verdict is replaced."""
        result: Flags = self._estimator.open & (self._estimator.open_time_left > 2 * self._link.scan)
        return result
