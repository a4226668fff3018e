"""Watches the bank, its charger, its bleed resistor and the fire switch between pulses."""

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Bank
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Flags, Ints, some

BLOCKS_CHARGING = sum(trouble.bit for trouble in Trouble if trouble.blocks_release and not trouble.is_fault)
COLLAPSE_TIME_CONSTANTS = 2
"""Once its charger is cut, a bank on a closed fire switch has shown that within this many."""


class BankMonitor:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._collapse = params, COLLAPSE_TIME_CONSTANTS * model.circuit.longest_time_constant
        # A switch may weld in any pulse. Where the charger could then open the clamp, it must prove itself first.
        feed = model.circuit.feed_power * model.circuit.feed_time / model.capacity[HOT.start]
        self._weld_would_open = (
            feed > (model.heat_on_heating(model.grip_martensite) - model.grip_heat)[HOT.start]
        )
        self._unproven, self._doubt_until = params.nothing(), params.full(-np.inf)

    def update(
        self, inputs: Measurements, bank: Bank, firing: Flags, lost_grip: Flags, latched: Ints
    ) -> list[Finding]:
        """`lost_grip` are the clamps that were Clamped, and whose bounds no longer show it."""
        stuck = bank.fell | ((bank.in_shortfall | (bank.unexplained > 0)) & lost_grip)
        self._unproven = (
            (self._unproven & ~bank.holds_charge)
            | (firing & self._weld_would_open)
            | stuck
            | has(latched, Trouble.FIRE_SWITCH_STUCK_ON.bit)
        )
        # No heat can come through it while a warning keeps the charger off.
        if some(charging := self._unproven & ~has(latched, BLOCKS_CHARGING) & ~inputs.voltage.broken):
            until = inputs.time.now + self._collapse + 2 * self._params.round_trip * inputs.time.stretch
            self._doubt_until = np.where(charging, until, self._doubt_until)
        return [
            Finding(Trouble.VOLTAGE_SENSOR_OPEN, inputs.voltage.broken, Status.PRESENT),
            # A charger that feeds a closed fire switch looks dead. Once it is cut, the bank empties and tells.
            Finding(Trouble.CHARGER_DEAD, bank.stalled),
            Finding(Trouble.FIRE_SWITCH_STUCK_ON, stuck),
            Finding(Trouble.CHARGER_DEAD, stuck, Status.DISPROVED),
            Finding(Trouble.BANK_LEAKS, bank.leaks),
            Finding(Trouble.BANK_AGED, bank.rose & ~bank.ran_away),
            Finding(Trouble.CHARGER_STUCK_ON, bank.ran_away),
            Finding(Trouble.BLEED_FAILED, bank.lingers & ~bank.rose),
            Finding(Trouble.BLEED_FAILED, bank.ran_away, Status.DISPROVED),
        ]

    def switch_in_doubt(self, now: float) -> Flags:
        return self._unproven & (now < self._doubt_until)
