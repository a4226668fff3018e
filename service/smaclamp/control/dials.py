"""The values that the faces show, and the warnings that come from watching them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from smaclamp.config.base import MM
from smaclamp.config.mechanisms import RPM
from smaclamp.control.bank import BankWatch
from smaclamp.control.board import FAULTS, Board
from smaclamp.control.corners import COLD, HOT, TYPICAL
from smaclamp.control.dosing import Dosing
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.permits import Permits
from smaclamp.control.sequencer import Sequencer
from smaclamp.control.switchgear import Switchgear
from smaclamp.domain.messages import Upkeep
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Floats, Ints, larger, smaller, some
from smaclamp.physics.mechanisms import top_speed

Columns = dict[str, NDArray[Any]]

_MESSAGES = np.full(max(Trouble) + 1, "", dtype=object)
_MESSAGES[list(Trouble)] = [trouble.message for trouble in Trouble]


class Dials:
    def __init__(
        self,
        fleet: Fleet,
        link: Link,
        estimator: Estimator,
        dosing: Dosing,
        bank: BankWatch,
        permits: Permits,
        sequencer: Sequencer,
        switchgear: Switchgear,
        board: Board,
    ) -> None:
        self._fleet, self._link, self._estimator, self._dosing = fleet, link, estimator, dosing
        self._bank, self._permits, self._sequencer = bank, permits, sequencer
        self._switchgear, self._board = switchgear, board
        self._working_grip = fleet.drawn(lambda a: a.mechanism.working_grip)
        self._unbalance = fleet.drawn(lambda a: a.mechanism.unbalance)
        self._least_force, self._typical_gap = estimator.model.force[HOT.start], estimator.model.gap[TYPICAL]
        self._rated_speed = fleet.drawn(lambda a: a.mechanism.rated_speed)
        self._sees_cooling = fleet.temperature.fitted | fleet.force.fitted
        self._air_counts = fleet.has_air & (self._sees_cooling | fleet.has_flow_switch)
        self._air_deadline = fleet.full(np.nan)
        self._upkeep: Upkeep | None = None
        self._life = fleet.full(100.0)
        self._upkeep_bits = np.zeros(fleet.size, dtype=np.int64)
        self._force = self._top_speed = fleet.full(0.0)
        self._min_force = fleet.min_force.copy()

    def warn(self, upkeep: Upkeep) -> None:
        fleet, estimator = self._fleet, self._estimator
        if upkeep is not self._upkeep:
            self._upkeep, self._life = upkeep, np.array(upkeep.remaining_life_pct, dtype=np.float64)
            self._upkeep_bits = (
                np.array(upkeep.worn) * Trouble.WORN.bit + np.array(upkeep.drifted) * Trouble.DRIFT.bit
            )
            self._upkeep_bits += upkeep.journal_failed * Trouble.JOURNAL_FAILED.bit
        self._board.present |= self._upkeep_bits

        least = self._least_force(estimator.least_martensite)
        self._force = np.where(fleet.force.fitted, self._link.readings["force"], least)
        clamped = self._sequencer.among(State.CLAMPED)
        grip = np.fmax(self._force - fleet.force.error, 0.0)
        self._top_speed = top_speed(grip, self._working_grip, self._unbalance, self._rated_speed) / RPM
        self._board.show(
            Trouble.OVERSPEED, self._link.fresh & (self._permits.speed_rpm > self._top_speed * clamped)
        )

    def follow(self, row: int, before: State, after: State) -> None:
        """With no flow switch, failed air shows as a clamp that a sensor confirms later than air allows."""
        fleet, now = self._fleet, self._link.now
        if after == State.COOLING and before == State.OPEN:
            if fleet.has_air[row] and self._sees_cooling[row] and not fleet.has_flow_switch[row]:
                wait = self._estimator.time_to_grip(fleet.has_air)[row]
                lag = max(fleet.temperature.lag[row], fleet.force.lag[row])
                still = max(self._sequencer.promised_until[row] - self._link.age, 0.0)
                self._air_deadline[row] = now + still + 1.2 * wait + 1.0 + 10 * self._link.scan + 8 * lag
            return
        if after == State.CLAMPED and not np.isnan(self._air_deadline[row]):
            which = np.arange(fleet.size) == row
            mark = self._board.latch if now > self._air_deadline[row] else self._board.withdraw
            mark(Trouble.AIR_FAILED, which)
        self._air_deadline[row] = np.nan

    def expected_time(self, command: Command) -> Floats:
        """About how long each clamp needs to finish what the command asks."""
        if command != Command.UNCLAMP:
            return self._time_to_clamped()
        fleet, estimator, dosing = self._fleet, self._estimator, self._dosing
        dose, rest = self._switchgear.dose, dosing.dose_at_rest()
        short = (
            np.fmax(np.maximum(dose.target, dose.needed) - self._bank.voltage, 0.0)
            * ~self._switchgear.charged
        )
        charging = short / np.maximum(self._bank.slowest_charge, 1e-9)
        # A warm element may first have to cool until the dose that it needs is one that it can take.
        excess = dosing.most_yield * (np.minimum(dose.needed, rest.target) ** 2 - dose.target**2)
        loss = smaller((estimator.still_loss * estimator.model.capacity)[HOT])
        cooling = 1.5 * np.maximum(excess, 0.0) / np.maximum(loss, 1e-3) * ~dose.possible
        pulsed = np.maximum(charging, cooling) + 1.5 * dosing.longest_time_constant
        energy = larger((dosing.held_heat - estimator.heat[COLD]) * estimator.model.capacity[COLD])
        direct = (
            1.3
            * np.maximum(energy, 0.0)
            / np.maximum(fleet.heater_current**2 * dosing.least_resistance, 1e-9)
        )
        wait: Floats = np.where(fleet.has_bank, pulsed, direct) + 2 * self._link.scan
        return wait * ~self._sequencer.among(State.OPEN)

    def _time_to_clamped(self) -> Floats:
        waiting = ~self._sequencer.among(State.CLAMPED, State.EMPTY)
        if not some(waiting):
            return self._fleet.full(0.0)
        air = self._air_counts & ~self._board.has(Trouble.AIR_FAILED.bit | FAULTS)
        # It is 0 only when there is nothing left to wait for.
        return np.maximum(self._estimator.time_to_grip(air), 0.1) * waiting

    def columns(self, interlocks: Ints, cycles: Ints) -> Columns:
        fleet, link, estimator, sequencer = self._fleet, self._link, self._estimator, self._sequencer
        readings, outputs, board = link.readings, link.outputs, self._board
        clamped, opened = sequencer.among(State.CLAMPED), sequencer.among(State.OPEN)
        time_left = np.maximum(estimator.open_time_left - 2 * link.scan, 0.0)
        time_left *= opened & ~sequencer.awaiting_turn
        hold_left = sequencer.hold_time_left()
        closing = opened & (np.maximum(time_left, hold_left) <= fleet.warning_time + 2 * link.scan)
        # A hold that the heat limit starves is about to end too.
        closing |= opened & (time_left <= np.minimum(fleet.warning_time, fleet.window / 4) + link.scan)
        closing |= opened & (~sequencer.may_heat | sequencer.awaiting_turn | sequencer.needs_release())
        closing |= sequencer.among(State.COOLING, State.CHARGING, State.FAULT) & ~estimator.seated
        closed = sequencer.among(State.CLAMPED, State.COOLING, State.EMPTY)
        warning = board.first_warning()
        estimate = np.minimum(
            np.maximum(estimator.temperature[TYPICAL], estimator.coldest), estimator.hottest
        )
        gap = self._typical_gap(estimator.martensite[TYPICAL]) / MM
        return {
            "state": sequencer.state,
            "clamped": clamped,
            "open": opened,
            "ready_to_release": closed & self._switchgear.charged & (interlocks == Result.ACCEPTED.value),
            "closing_soon": closing,
            "fault": sequencer.among(State.FAULT),
            "warning": warning != 0,
            "release_permit": self._permits.granted,
            "empty": sequencer.among(State.EMPTY),
            "fault_code": board.first_fault.copy(),
            "warning_code": warning,
            "temperature_c": np.where(fleet.temperature.fitted, readings["temperature"], estimate),
            "temperature_low_c": estimator.coldest,
            "temperature_high_c": estimator.hottest,
            "bank_voltage_v": np.where(fleet.has_bank, readings["bank_voltage"], 0.0),
            "force_n": self._force,
            "min_force_n": self._min_force,
            "gap_mm": np.where(fleet.position.fitted, readings["position"], gap),
            "time_to_clamped_s": self._time_to_clamped(),
            "open_time_left_s": time_left,
            "hold_time_left_s": hold_left,
            "max_spindle_speed_rpm": self._top_speed * clamped,
            "cycle_count": cycles,
            "remaining_life_pct": self._life,
            "fresh": link.fresh,
            "troubles": board.active,
            "release_result": interlocks,
            "heating": outputs["fire"] + outputs["heater"] > 0,
            "charging": outputs["charger"] > 0,
            "air": outputs["air"] > 0,
        }

    @staticmethod
    def add_texts(columns: Columns) -> Columns:
        return columns | {
            "fault_text": _MESSAGES[columns["fault_code"]],
            "warning_text": _MESSAGES[columns["warning_code"]],
        }
