"""The diagnosis stage."""

import numpy as np

from smaclamp.control.diagnosis.air import CoolingTimeMonitor, check_flow_switch
from smaclamp.control.diagnosis.bank import BankMonitor
from smaclamp.control.diagnosis.findings import Finding, Verdicts
from smaclamp.control.diagnosis.jaw import JawMonitor
from smaclamp.control.diagnosis.link import check_link
from smaclamp.control.diagnosis.pulse import PulseMonitor
from smaclamp.control.diagnosis.spindle import SpindleMonitor
from smaclamp.control.diagnosis.thermometers import ThermometerMonitor
from smaclamp.control.diagnosis.upkeep import check_upkeep
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Bounds, Estimate
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import Upkeep
from smaclamp.domain.states import State
from smaclamp.physics.arrays import Ints, some


class DiagnosisStage:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        self._bank, self._pulse = BankMonitor(params, model), PulseMonitor(params)
        self._jaw, self._spindle = JawMonitor(params, model), SpindleMonitor(params)
        self._thermometers = ThermometerMonitor(params, model)
        self._cooling_time = CoolingTimeMonitor(params, model)
        self._least_force = model.force[HOT.start]
        self._upkeep: tuple[Upkeep | None, list[Finding]] = None, []

    def update(
        self, inputs: Measurements, estimate: Estimate, state: Ints, latched: Ints, upkeep: Upkeep
    ) -> Verdicts:
        """`state` and `latched` are as the sequencer left them. Causes come before what they lead to."""
        params, measured = self._params, inputs.tared_force
        if upkeep is not self._upkeep[0]:
            self._upkeep = upkeep, check_upkeep(upkeep)
        jaw, missing_heat, of_jaw = self._jaw.update(inputs, estimate, state)
        force = np.where(
            params.force.fitted, measured.value, self._least_force(estimate.bounds.least_martensite)
        )
        grip = np.where(params.force.fitted, np.fmax(self._jaw.mean_force - measured.error, 0.0), force)
        clamped = state == State.CLAMPED
        lost_grip = clamped & ~jaw.clamped & ~estimate.bounds.gripping
        self._cooling_time.update(inputs)
        top_speed, overspeed = self._spindle.update(inputs, grip, clamped)
        findings = (
            *check_link(inputs, latched),
            *self._bank.update(inputs, estimate.bank, estimate.pulse.firing, lost_grip, latched),
            *self._pulse.update(estimate.pulse, measured.low),
            *check_flow_switch(inputs.air),
            *self._thermometers.update(inputs, estimate.thermometer, latched),
            *of_jaw,
            overspeed,
            *self._upkeep[1],
        )
        found = tuple(finding for finding in findings if some(finding.which))
        return Verdicts(
            jaw, self._bank.switch_in_doubt(inputs.time.now), force, top_speed, found, missing_heat
        )

    def follow(
        self, row: int, before: State, after: State, time: Timing, bounds: Bounds, air_held_back: float
    ) -> list[Finding]:
        """What shows in how long a clamp stayed in a state."""
        return self._cooling_time.follow(row, before, after, time, bounds, air_held_back)
