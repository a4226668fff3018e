"""Watches the bank, its charger, its bleed resistor and the fire switch between pulses."""

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.estimate import Bank
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Flags, Ints, some


class BankMonitor:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        self._doubt_until = params.full(-np.inf)

    def update(self, inputs: Measurements, bank: Bank, latched: Ints) -> list[Finding]:
        params, time = self._params, inputs.time
        if some(stuck := has(latched, Trouble.FIRE_SWITCH_STUCK_ON.bit) | bank.fell):
            proof = 4 * self._model.longest_time_constant + 10 * time.scan * params.scans_per_change
            np.copyto(self._doubt_until, time.now + proof, where=stuck)
        blind = params.has_bank & inputs.link.fresh & np.isnan(bank.voltage)
        return [
            Finding(Trouble.VOLTAGE_SENSOR_OPEN, blind, Status.PRESENT),
            # A charger that feeds a closed fire switch looks dead. Once it is cut, the bank empties and tells.
            Finding(Trouble.CHARGER_DEAD, bank.stalled),
            Finding(Trouble.FIRE_SWITCH_STUCK_ON, bank.fell),
            Finding(Trouble.CHARGER_DEAD, bank.fell, Status.DISPROVED),
            Finding(Trouble.BANK_AGED, bank.rose & bank.charger_was_on),
            Finding(Trouble.CHARGER_STUCK_ON, bank.rose & ~bank.charger_was_on),
            Finding(Trouble.BLEED_FAILED, bank.lingers & ~bank.rose),
        ]

    def switch_in_doubt(self, now: float) -> Flags:
        return now < self._doubt_until
