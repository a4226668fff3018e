"""The simulated bank, charger, bleed resistor, fire switch and heating supply."""

from collections.abc import Sequence

import numpy as np

from smaclamp.physics.actuator import Actuator
from smaclamp.physics.arrays import Flags, Floats, floats
from smaclamp_sim import faults as severity
from smaclamp_sim.faults import Faults

LEAK_RATE = 2e-4
"""The share of its voltage that a bank loses in a second."""


class Electrics:
    def __init__(self, actuators: Sequence[Actuator], drawn: dict[str, Floats], faults: Faults) -> None:
        self._faults = faults
        banks = [actuator.bank for actuator in actuators]
        self.capacitance = floats(b.capacitance if b else 1.0 for b in banks) * drawn["capacitance"]
        self.max_voltage = floats(b.max_voltage if b else 0.0 for b in banks)
        self._charge_current = floats(b.charge_current if b else 0.0 for b in banks) * drawn["current"]
        self._esr = floats(b.esr if b else 0.0 for b in banks)
        self._wiring = floats(a.loop_resistance for a in actuators) - self._esr
        self._bleed = floats(1 / b.bleed_resistance if b else 0.0 for b in banks)
        self._current_error = drawn["current"]
        self.voltage = np.zeros(len(banks))
        self.terminal_voltage = np.zeros(len(banks))
        self.supply_power = np.zeros(len(banks))

    def run(
        self,
        duration: float,
        resistance: Floats,
        intact: Floats,
        charge_to: Floats,
        fire: Flags,
        bleed: Flags,
        heater_current: Floats,
    ) -> Floats:
        """Returns the joules that went into the element. `resistance` is that of the unbroken element."""
        faults = self._faults
        aged = faults["bank_aged"]
        capacitance = self.capacitance * np.where(aged, severity.AGED_CAPACITANCE, 1.0)
        esr = self._esr * np.where(aged, severity.AGED_ESR, 1.0)
        element = intact / resistance
        load = np.maximum(element + faults["shorted_element"] / (severity.SHORT_SHARE * resistance), 1e-12)
        closed = (fire & ~faults["fire_switch_stuck_off"]) | faults["fire_switch_stuck_on"]
        loop = closed / (1 / load + self._wiring + esr)
        drain = loop + bleed * self._bleed + LEAK_RATE * capacitance

        charge_to = (
            np.where(faults["charger_stuck_on"], self.max_voltage, charge_to) * ~faults["charger_dead"]
        )
        coasting = self.voltage * np.exp(-drain * duration / capacitance)
        current = self._charge_current * (coasting < charge_to)
        # The exact solution of C dV/dt = I − G V, and of the integral of V² along it.
        final, tau = current / drain, capacitance / drain
        start, gone = self.voltage - final, -np.expm1(-duration / tau)
        after = self.voltage - start * gone
        squares = (
            final**2 * duration + 2 * final * start * tau * gone + start**2 * tau * gone * (2 - gone) / 2
        )
        limited = (current > 0) & (after > charge_to)
        squares = np.where(
            limited, np.minimum(squares, np.maximum(self.voltage, charge_to) ** 2 * duration), squares
        )
        self.voltage = np.where(limited, charge_to, after)
        self.terminal_voltage = self.voltage + esr * (current - self.voltage * drain) * ~limited

        heating = (heater_current * self._current_error) ** 2 * (load > 1e-9)
        self.supply_power = current * self.voltage * ~limited + heating / load
        joules: Floats = (squares * loop**2 + heating * duration) * element / load**2
        return joules
