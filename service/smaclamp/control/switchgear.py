"""Works out the outputs: charger, bleed resistor, fire switch, heater and air."""

from collections.abc import Callable

import numpy as np

from smaclamp.control.bank import BankWatch
from smaclamp.control.board import STOPS_HEAT, Board
from smaclamp.control.dosing import Dosing
from smaclamp.control.drives import Drives
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.pulse import PulseWatch
from smaclamp.control.sequencer import Sequencer
from smaclamp.control.supply import Supply
from smaclamp.domain.process_image import Outputs
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some

AIR_RUN_ON = 3.0
"""Air stays on this long after Clamped, to carry the force well past its minimum."""
SAFE_VOLTAGE = 1.0


class Switchgear:
    """Anything may be switched off at once. Nothing is switched on until the last write is confirmed."""

    def __init__(
        self,
        fleet: Fleet,
        link: Link,
        estimator: Estimator,
        dosing: Dosing,
        drives: Drives,
        bank: BankWatch,
        pulse: PulseWatch,
        sequencer: Sequencer,
        board: Board,
    ) -> None:
        self._fleet, self._link, self._estimator, self._dosing = fleet, link, estimator, dosing
        self._bank, self._pulse, self._sequencer, self._board = bank, pulse, sequencer, board
        self._drives = drives
        self._supply = Supply(fleet, link)
        self._air_until = fleet.full(-np.inf)
        self.dose = dosing.dose()
        self.charged = fleet.nothing()
        """A release could start now, as far as the bank and the element go."""

    def switch(self, together: Callable[[Flags], Flags]) -> Outputs:
        """`together` holds back the members of a fixture until all of them are ready."""
        fleet, link, sequencer, pulse = self._fleet, self._link, self._sequencer, self._pulse
        before = link.outputs
        self.dose = dose = self._dosing.dose()
        voltage, band = self._bank.voltage, 2 * fleet.voltage.error
        safe = self._within_limit(voltage)
        full = voltage >= np.maximum(0.98 * dose.target, dose.needed) - band
        self.charged = np.where(fleet.has_bank, safe & full & dose.possible, link.fresh)

        pending = sequencer.among(State.CHARGING)
        releasing = sequencer.among(State.RELEASING, State.OPEN)
        waiting_since = np.where(pending, sequencer.since, np.inf)
        due = fleet.nothing()
        pulse.abort(~sequencer.may_heat)
        if some(pending | releasing):
            ready = together(pending & self.charged & ~self._drives.draughty)
            ready = together(self._supply.admit(ready, releasing, waiting_since))
            due = (ready | (self._needs_top_up(voltage) & safe & (voltage > 10 * band))) & sequencer.may_heat
            start = due & self._bank_is_quiet() & ~pulse.firing
            sequencer.begin_release(start & pending)
            if some(fire := start & fleet.has_bank):
                pulse.start(fire)
            releasing = releasing | start

        healthy = fleet.has_bank & link.fresh & ~self._board.has(STOPS_HEAT) & (not sequencer.stopping)
        free = ~pulse.firing & ~due
        wants_charge = healthy & free & (~releasing | fleet.holds_by_pulses)
        charger = wants_charge & self._is_low(voltage) & (link.most["fire"] * ~link.settled == 0)
        charger &= (before["fire"] == 0) & (before["bleed"] == 0)
        current = self._heater_current()
        charger, heater = self._supply.share(charger, current > 0, releasing, waiting_since)

        surplus = ~safe | (voltage > 1.05 * dose.target + band + self._overshoot())
        empty = fleet.has_bank & ~healthy & link.ever_fresh
        bleed = ((healthy & surplus & (voltage > SAFE_VOLTAGE)) | empty) & ~pulse.firing & ~charger
        # The resistor is not made to take a charger's whole current for long.
        bleed &= (
            ~self._board.has(Trouble.CHARGER_STUCK_ON.bit | Trouble.BLEED_FAILED.bit) | sequencer.stopping
        )

        wanted = before.changed_to(
            charger=charger,
            fire=pulse.firing,
            bleed=bleed,
            air=self._air(),
            heater=heater,
            charger_setpoint=self._setpoint() * charger,
            heater_setpoint=current * heater,
        )
        if wanted is before or link.settled.all():
            return wanted
        values = np.where(link.settled, wanted.values, before.values * (wanted.values > 0))
        return Outputs(values, before.serial + (values != before.values).any(axis=0))

    def _within_limit(self, voltage: Floats) -> Flags:
        return voltage <= self.dose.allowed

    def _bank_is_quiet(self) -> Flags:
        """The reading was taken with charger and bleed resistor off, so it is the voltage that will be fired."""
        outputs = self._link.outputs
        result: Flags = self._link.settled & (outputs["charger"] + outputs["bleed"] + outputs["fire"] == 0)
        return result

    def _needs_top_up(self, voltage: Floats) -> Flags:
        fleet, sequencer = self._fleet, self._sequencer
        beat, left = self._link.scan * fleet.beat, self._estimator.open_time_left
        soon = left < np.minimum(0.5 * fleet.window + 15 * beat, 0.8 * fleet.window)
        # A small pulse takes as long as a large one, so a run of them would only fall further behind.
        worthwhile = (voltage > 0.85 * self.dose.target) | (left < 0.2 + 6 * beat)
        holding = sequencer.heating & fleet.holds_by_pulses & sequencer.among(State.OPEN)
        result: Flags = holding & soon & worthwhile
        return result

    def _overshoot(self) -> Floats:
        """How far a charger with no set-point runs on if the next scan is one scan late."""
        late = 2 * self._link.scan + 2 * self._link.delay + self._fleet.voltage.lag
        result: Floats = self._bank.fastest_charge * late * ~self._fleet.has_charger_setpoint
        return result

    def _is_low(self, voltage: Floats) -> Flags:
        """The charger starts a little under the target and stops at it, or where it might pass the limit."""
        dose, error = self.dose, self._fleet.voltage.error
        enough = np.maximum(0.99 * dose.target, np.minimum(dose.needed, dose.target)) - 1.5 * error
        running = self._link.outputs["charger"] > 0
        stop = np.minimum(dose.target - 1.2 * error, dose.allowed - self._overshoot())
        result: Flags = (voltage < np.where(running, stop, enough)) & (dose.target > SAFE_VOLTAGE)
        return result

    def _setpoint(self) -> Floats:
        """It follows the target in steps, which spares the module a write on every scan."""
        before, target = self._link.outputs["charger_setpoint"], self.dose.target
        near = np.abs(target - before) < 0.1 * self._fleet.voltage.error
        far_off = (self._bank.voltage + 3 * self._bank.fastest_charge * self._link.scan < before) & (
            before < target
        )
        return np.where(near | far_off, before, target)

    def _heater_current(self) -> Floats:
        fleet, link, sequencer = self._fleet, self._link, self._sequencer
        wanted = sequencer.heating & fleet.uses_heater & ~self._pulse.firing
        if not some(wanted):
            return fleet.full(0.0)
        done = wanted & ~fleet.holds & self._dosing.has_window()
        sequencer.heating = sequencer.heating & ~done
        unattended = fleet.watchdog * link.stretch + 2 * link.scan + link.delay
        return self._dosing.heater_current(max(0.3, 3 * link.scan), unattended) * (wanted & ~done)

    def _air(self) -> Flags:
        link, sequencer = self._link, self._sequencer
        cooling = (
            sequencer.among(State.COOLING) & ~self._pulse.firing & (link.age >= sequencer.promised_until)
        )
        self._air_until = np.where(cooling, link.now + AIR_RUN_ON, self._air_until)
        running_on = sequencer.among(State.CLAMPED, State.EMPTY) & (link.now < self._air_until)
        result: Flags = (
            self._fleet.has_air
            & ~self._fleet.air_withheld
            & (cooling | running_on)
            & (not sequencer.stopping)
        )
        return result
