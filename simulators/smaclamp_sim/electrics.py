"""The simulated bank, bleed resistor, fire switch and heating supply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.process_image import Outputs
from smaclamp.physics.actuator import Actuator
from smaclamp.physics.arrays import Flags, Floats, flags, floats, some
from smaclamp.physics.electronics import ABSORPTION_TIME
from smaclamp_sim import faults as severity
from smaclamp_sim.charger import Charger
from smaclamp_sim.faults import Faults

_LEAST_LEAKAGE = 1e-6
"""Keeps the bank's time constant finite."""


class Curve(NamedTuple):
    """The terminal voltage while no contact moves: an exponential from `first` to `last`."""

    duration: Floats | float
    first: Floats
    last: Floats
    rate: Floats
    """One over its time constant."""


class _Circuit(NamedTuple):
    """What holds for a whole step."""

    capacitance: Floats
    esr: Floats
    load: Floats
    """The conductance of the element and of any short across it."""


class Electrics:
    def __init__(
        self,
        clamps: Sequence[ClampConfig],
        actuators: Sequence[Actuator],
        drawn: dict[str, Floats],
        faults: Faults,
    ) -> None:
        self._faults, self._charger = faults, Charger(clamps, drawn)
        banks = [actuator.bank for actuator in actuators]
        self.capacitance = floats(b.capacitance if b else 1.0 for b in banks) * drawn["capacitance"]
        """dQ/dV at half the highest voltage, without the absorption branch."""
        self.max_voltage = floats(b.max_voltage if b else 0.0 for b in banks)
        # dQ/dV = capacitance × (empty + slope × V)
        self._empty = 1 - drawn["capacitance_rise"] / 2
        self._slope = drawn["capacitance_rise"] / floats(b.max_voltage if b else 1.0 for b in banks)
        # A step sags by branch / (branch + dQ/dV), which is most where the bank is empty.
        self._branch = self._empty * drawn["sag"] / (1 - drawn["sag"])
        self._leakage = np.maximum(drawn["leakage"], _LEAST_LEAKAGE)
        declared_esr = floats(b.esr if b else 0.0 for b in banks)
        self._esr = declared_esr * drawn["esr_factor"]
        self._wiring = floats(a.loop_resistance for a in actuators) - declared_esr
        self._bleed = floats(1 / b.bleed_resistance if b else 0.0 for b in banks)
        self._heater_current = floats(a.heater_current for a in actuators)
        self._no_heater_relay = flags(not c.io.heater for c in clamps)
        self._no_heater_setpoint = flags(not c.io.heater_setpoint for c in clamps)
        self._current_error = drawn["current"]
        self.voltage = np.zeros(len(banks))
        """A bank whose voltage is set from outside has stood at it for long, and does not sag."""
        self._left_at, self._absorbed = np.zeros(len(banks)), np.zeros(len(banks))
        """The voltage as the last step left it, and that of the absorption branch."""
        self.terminal_voltage = np.zeros(len(banks))
        self.supply_power = np.zeros(len(banks))

    def run(
        self,
        spans: Sequence[tuple[Floats | float, Outputs]],
        resistance: Floats,
        intact: Floats,
        interlock_closed: Flags,
    ) -> tuple[Floats, list[Curve]]:
        """Returns the joules that went into the element, and a curve for each span of `Relays.advance`.

        `resistance` is that of the unbroken element.
        """
        faults, capacitance, esr = self._faults, self.capacitance, self._esr
        np.copyto(self._absorbed, self.voltage, where=self.voltage != self._left_at)
        if some(aged := faults["bank_aged"]):
            capacitance = capacitance * np.where(aged, severity.AGED_CAPACITANCE, 1.0)
            esr = esr * np.where(aged, severity.AGED_ESR, 1.0)
        load = element = intact / resistance
        if some(shorted := faults["shorted_element"]):
            load = element + shorted / (severity.SHORT_SHARE * resistance)
        circuit = _Circuit(capacitance, esr, np.maximum(load, 1e-12))
        asked = np.where(self._no_heater_setpoint, np.inf, spans[0][1]["heater_setpoint"])
        heater = np.minimum(asked, self._heater_current) * self._current_error
        heater_squared = heater * heater * (interlock_closed & ~faults["heater_dead"] & (load > 1e-9))

        amp_squares, curves = np.zeros(len(load)), []
        for duration, contacts in spans:
            heating = heater_squared * np.maximum(contacts["heater"], self._no_heater_relay)
            fire = np.logical_and(contacts["fire"], interlock_closed) & ~faults["fire_switch_stuck_off"]
            pulse, curve = self._run_bank(duration, contacts, fire | faults["fire_switch_stuck_on"], circuit)
            amp_squares += pulse + heating * duration
            curves.append(curve)
        self.supply_power = self.supply_power + heating / circuit.load
        self.terminal_voltage, self._left_at = curve.last, self.voltage.copy()
        return amp_squares * element / circuit.load**2, curves

    def _run_bank(
        self, duration: Floats | float, contacts: Outputs, closed: Flags, circuit: _Circuit
    ) -> tuple[Floats | float, Curve]:
        """Returns the integral of the square of the current through the fire switch, and the curve."""
        faults, before, firing = self._faults, self.voltage, some(closed)
        outside = contacts["bleed"] * self._bleed
        if firing:
            loop = closed / (1 / circuit.load + self._wiring + circuit.esr)
            outside = outside + loop
        capacitance = circuit.capacitance * (self._empty + self._slope * before)
        if discharging := some(outside):
            # The capacitance that gives the true energy between two voltages is that at this mean of them.
            left = np.exp(-outside * duration / capacitance)
            mean = before * (2 / 3) * (left + 1 / (1 + left))
            capacitance = circuit.capacitance * (self._empty + self._slope * mean)
        # Over one span the absorption branch is a conductance to a fixed voltage.
        soaked = -np.expm1(duration / -ABSORPTION_TIME)
        branch = circuit.capacitance * self._branch * (soaked / duration)
        drain = outside + self._leakage * capacitance + branch

        # The exact solution of C dV/dt = I − G V, and of the integrals of V and V² along it.
        rate = drain / capacitance
        lives = rate * duration
        gone = -np.expm1(-lives)
        final = branch * self._absorbed / drain
        after = before + (final - before) * gone
        stuck_on = faults["charger_stuck_on"]
        if charging := some(enabled := np.logical_or(contacts["charger"], stuck_on)):
            target = self._charger.target(contacts["charger_setpoint"], stuck_on)
            enabled &= ~faults["charger_dead"]
            current = self._charger.current(duration, enabled, target, after, capacitance)
            final = final + current / drain
            after = before + (final - before) * gone
        else:
            self._charger.rest()
        excess = (before - final) * gone / lives
        mean = final + excess
        squares = final * (mean + excess) + excess * (before - final) * (1 - gone / 2) if firing else 0.0

        first, last = before, after
        if discharging:
            divider = 1 - circuit.esr * outside
            first, last = before * divider, after * divider
        if charging:
            if some(arrived := (current > 0) & (after > target)):
                highest = np.where(arrived, np.maximum(before, target), np.inf)
                mean, squares = np.minimum(mean, highest), np.minimum(squares, highest**2)
                first, last = np.where(arrived, before, first), np.where(arrived, target, last)
                after, current = np.where(arrived, target, after), current * ~arrived
            drop = circuit.esr * current
            first, last, self.supply_power = first + drop, last + drop, current * after
        else:
            self.supply_power = np.zeros(len(before))
        self._absorbed += (mean - self._absorbed) * soaked
        self.voltage = after
        return squares * loop**2 * duration if firing else 0.0, Curve(duration, first, last, rate)
