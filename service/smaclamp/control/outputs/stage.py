"""The outputs stage: charger, bleed resistor, fire switch, heater and air."""

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.estimate import Bounds, Estimate
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.outputs.air import AirControl
from smaclamp.control.outputs.charger import ChargeControl
from smaclamp.control.outputs.dosing import Dosing
from smaclamp.control.outputs.leak_test import LeakTest
from smaclamp.control.outputs.orders import Orders
from smaclamp.control.outputs.supply import Supply
from smaclamp.control.outputs.top_up import TopUp
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.latches import STOPS_HEAT
from smaclamp.control.sequencing.wants import Wants
from smaclamp.domain.process_image import Outputs
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some

HEATER_RESPONSE, HEATER_RESPONSE_SCANS = 0.3, 3
"""The heater makes up what the cold bound lacks in this time, or in this many scans if that is longer."""


class OutputStage:
    """Anything may be switched off at once. Nothing is switched on until the last write is confirmed."""

    def __init__(self, params: Parameters, model: Corners, dosing: Dosing) -> None:
        self._params, self._dosing = params, dosing
        self._supply, self._charge, self._top_up = (
            Supply(params),
            ChargeControl(params, model),
            TopUp(params, model),
        )
        self._air, self._leak_test = AirControl(params), LeakTest(params)

    def update(self, inputs: Measurements, estimate: Estimate, wants: Wants) -> Orders:
        params, link, drive, time = self._params, inputs.link, inputs.drive, inputs.time
        before, bounds = drive.ordered, estimate.bounds
        bank, dose = estimate.bank, self._dosing.dose(bounds, inputs.voltage.noise, wants.on_trial)
        level = self._charge.level(inputs, bank, dose)
        charged = np.where(params.has_bank, level.ready, link.fresh)

        pending = wants.among(State.CHARGING)
        releasing = wants.among(State.RELEASING, State.OPEN)
        waiting_since = np.where(pending, wants.since, np.inf)
        due = start = params.nothing()
        firing = estimate.pulse.firing & wants.may_heat
        if some(pending | releasing):
            ready = pending & charged & self._charge.has_finished(inputs, level, dose)
            ready = _together(ready & ~(inputs.air.may_flow_until > time.now), wants)
            ready = _together(self._supply.admit(ready, releasing, waiting_since), wants)
            top_up, urgent = self._top_up.due(inputs, level, dose, bounds, wants)
            due = (ready | top_up) & wants.may_heat
            # The voltage that is fired is known only once nothing moves it any more.
            last_switched = np.maximum.reduce(
                [drive.off_since(name) for name in ("charger", "bleed", "fire")]
            )
            known = (bank.high <= dose.allowed) & (level.precise | urgent) & (last_switched <= time.now)
            known &= level.full | ~pending
            start = _together(due & drive.settled & (known | ~params.has_bank) & ~firing, wants)
            releasing = releasing | start
        began, fired = start & pending, start & params.has_bank
        firing = firing | fired

        healthy = params.has_bank & link.fresh & ~wants.has(STOPS_HEAT) & (not wants.stopping)
        wants_charge = healthy & ~firing & ~due & (~releasing | params.holds_by_pulses)
        charger = wants_charge & self._charge.wants_charge(inputs, bank, bounds, level, dose)
        resting = self._leak_test.update(
            time.now, before["charger"] > 0, dose.target, wants.among(State.CLAMPED)
        )
        charger &= ~resting & ~bank.in_shortfall
        charger &= (drive.off_since("fire") <= time.now) & (drive.off_since("bleed") <= time.now)
        current, enough = self._heater_current((wants.heating | began) & ~firing, bounds, time)
        charger, heater = self._supply.share(charger, current > 0, releasing, waiting_since, inputs)

        empty = params.has_bank & ~healthy & link.ever_fresh
        bleed = ((healthy & self._charge.wants_bleed(inputs, level, dose)) | empty) & ~firing & ~charger
        # The resistor is not made to take a charger's whole current for long.
        bleed &= ~wants.has(Trouble.CHARGER_STUCK_ON.bit | Trouble.BLEED_FAILED.bit) | wants.stopping

        wanted = before.changed_to(
            charger=charger,
            fire=firing,
            bleed=bleed,
            air=self._air.update(inputs, bounds, wants, firing, dose, charged),
            heater=heater,
            charger_setpoint=self._charge.setpoint(inputs, level, dose) * charger,
            heater_setpoint=current * heater,
        )
        if wanted is not before and not drive.settled.all():
            values = np.where(drive.settled, wanted.values, before.values * (wanted.values > 0))
            wanted = Outputs(values, before.serial + (values != before.values).any(axis=0))
        return Orders(wanted, dose, charged, began, fired, firing, enough)

    def _heater_current(self, heating: Flags, bounds: Bounds, time: Timing) -> tuple[Floats, Flags]:
        params = self._params
        if not some(wanted := heating & params.uses_heater):
            return params.full(0.0), wanted
        done = wanted & ~params.holds & self._dosing.has_window(bounds)
        unattended = params.watchdog * time.stretch + 2 * time.scan + time.delay + params.output_delay
        current = self._dosing.heater_current(
            bounds, max(HEATER_RESPONSE, HEATER_RESPONSE_SCANS * time.scan), unattended
        )
        return current * (wanted & ~done), done


def _together(ready: Flags, wants: Wants) -> Flags:
    """Holds back the members of a fixture until all of them are ready."""
    for rows in wants.together:
        ready[rows] = ready[rows].all()
    return ready
