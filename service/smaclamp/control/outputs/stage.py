"""The outputs stage: charger, bleed resistor, fire switch, heater and air."""

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.estimate import Bounds, Estimate
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.outputs.dosing import Dose, Dosing
from smaclamp.control.outputs.orders import SAFE_VOLTAGE, Orders
from smaclamp.control.outputs.supply import Supply
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.latches import STOPS_HEAT
from smaclamp.control.sequencing.wants import Wants
from smaclamp.domain.process_image import Outputs
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some

AIR_RUN_ON = 3.0
"""Air stays on this long after Clamped, to carry the force well past its minimum."""


class OutputStage:
    """Anything may be switched off at once. Nothing is switched on until the last write is confirmed."""

    def __init__(self, params: Parameters, model: Corners, dosing: Dosing) -> None:
        self._params, self._model, self._dosing = params, model, dosing
        self._supply = Supply(params)
        self._air_until = params.full(-np.inf)

    def update(self, inputs: Measurements, estimate: Estimate, wants: Wants) -> Orders:
        params, link, drive, time = self._params, inputs.link, inputs.drive, inputs.time
        before, bounds = drive.ordered, estimate.bounds
        dose = self._dosing.dose(bounds, wants.on_trial)
        voltage, band = estimate.bank.voltage, 2 * params.voltage.error
        safe = voltage <= dose.allowed
        full = voltage >= np.maximum(0.98 * dose.target, dose.needed) - band
        charged = np.where(params.has_bank, safe & full & dose.possible, link.fresh)

        pending = wants.among(State.CHARGING)
        releasing = wants.among(State.RELEASING, State.OPEN)
        waiting_since = np.where(pending, wants.since, np.inf)
        due = start = params.nothing()
        firing = estimate.pulse.firing & wants.may_heat
        if some(pending | releasing):
            ready = _together(pending & charged & ~(inputs.air.may_flow_until > time.now), wants)
            ready = _together(self._supply.admit(ready, releasing, waiting_since), wants)
            top_up = self._needs_top_up(voltage, dose, bounds, time, wants) & safe & (voltage > 10 * band)
            due = (ready | top_up) & wants.may_heat
            quiet = drive.settled & (before["charger"] + before["bleed"] + before["fire"] == 0)
            start = due & quiet & ~firing
            releasing = releasing | start
        began, fired = start & pending, start & params.has_bank
        firing = firing | fired

        healthy = params.has_bank & link.fresh & ~wants.has(STOPS_HEAT) & (not wants.stopping)
        wants_charge = healthy & ~firing & ~due & (~releasing | params.holds_by_pulses)
        charger = (
            wants_charge & self._is_low(voltage, dose, inputs) & (drive.most["fire"] * ~drive.settled == 0)
        )
        charger &= (before["fire"] == 0) & (before["bleed"] == 0)
        current, enough = self._heater_current((wants.heating | began) & ~firing, bounds, time)
        charger, heater = self._supply.share(charger, current > 0, releasing, waiting_since, inputs)

        surplus = ~safe | (voltage > 1.05 * dose.target + band + self._overshoot(time))
        empty = params.has_bank & ~healthy & link.ever_fresh
        bleed = ((healthy & surplus & (voltage > SAFE_VOLTAGE)) | empty) & ~firing & ~charger
        # The resistor is not made to take a charger's whole current for long.
        bleed &= ~wants.has(Trouble.CHARGER_STUCK_ON.bit | Trouble.BLEED_FAILED.bit) | wants.stopping

        wanted = before.changed_to(
            charger=charger,
            fire=firing,
            bleed=bleed,
            air=self._air(time, wants, firing),
            heater=heater,
            charger_setpoint=self._setpoint(voltage, dose, inputs) * charger,
            heater_setpoint=current * heater,
        )
        if wanted is not before and not drive.settled.all():
            values = np.where(drive.settled, wanted.values, before.values * (wanted.values > 0))
            wanted = Outputs(values, before.serial + (values != before.values).any(axis=0))
        return Orders(wanted, dose, charged, began, fired, firing, enough)

    def _needs_top_up(self, voltage: Floats, dose: Dose, bounds: Bounds, time: Timing, wants: Wants) -> Flags:
        params = self._params
        beat, left = time.scan * params.scans_per_change, bounds.open_time_left
        soon = left < np.minimum(0.5 * params.window + 15 * beat, 0.8 * params.window)
        # A small pulse takes as long as a large one, so a run of them would only fall further behind.
        worthwhile = (voltage > 0.85 * dose.target) | (left < 0.2 + 6 * beat)
        result: Flags = wants.heating & params.holds_by_pulses & wants.among(State.OPEN) & soon & worthwhile
        return result

    def _overshoot(self, time: Timing) -> Floats:
        """How far a charger with no set-point runs on if the next scan is one scan late."""
        late = 2 * time.scan + 2 * time.delay + self._params.voltage.lag
        result: Floats = self._model.fastest_charge * late * ~self._params.has_charger_setpoint
        return result

    def _is_low(self, voltage: Floats, dose: Dose, inputs: Measurements) -> Flags:
        """The charger starts a little under the target and stops at it, or where it might pass the limit."""
        error = self._params.voltage.error
        enough = np.maximum(0.99 * dose.target, np.minimum(dose.needed, dose.target)) - 1.5 * error
        running = inputs.drive.ordered["charger"] > 0
        stop = np.minimum(dose.target - 1.2 * error, dose.allowed - self._overshoot(inputs.time))
        result: Flags = (voltage < np.where(running, stop, enough)) & (dose.target > SAFE_VOLTAGE)
        return result

    def _setpoint(self, voltage: Floats, dose: Dose, inputs: Measurements) -> Floats:
        """It follows the target in steps, which spares the module a write on every scan."""
        before, target = inputs.drive.ordered["charger_setpoint"], dose.target
        near = np.abs(target - before) < 0.1 * self._params.voltage.error
        far_off = (voltage + 3 * self._model.fastest_charge * inputs.time.scan < before) & (before < target)
        return np.where(near | far_off, before, target)

    def _heater_current(self, heating: Flags, bounds: Bounds, time: Timing) -> tuple[Floats, Flags]:
        params = self._params
        if not some(wanted := heating & params.uses_heater):
            return params.full(0.0), wanted
        done = wanted & ~params.holds & self._dosing.has_window(bounds)
        unattended = params.watchdog * time.stretch + 2 * time.scan + time.delay
        current = self._dosing.heater_current(bounds, max(0.3, 3 * time.scan), unattended)
        return current * (wanted & ~done), done

    def _air(self, time: Timing, wants: Wants, firing: Flags) -> Flags:
        cooling = wants.among(State.COOLING) & ~firing & (time.uptime >= wants.promised_until)
        self._air_until = np.where(cooling, time.now + AIR_RUN_ON, self._air_until)
        running_on = wants.among(State.CLAMPED, State.EMPTY) & (time.now < self._air_until)
        result: Flags = (
            self._params.has_air & ~wants.air_withheld & (cooling | running_on) & (not wants.stopping)
        )
        return result


def _together(ready: Flags, wants: Wants) -> Flags:
    """Holds back the members of a fixture until all of them are ready."""
    for rows in wants.together:
        ready[rows] = ready[rows].all()
    return ready
