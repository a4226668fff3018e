"""Brings each bank to its dose, with the charger and the bleed resistor."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.circuit import Circuit
from smaclamp.control.estimation.corners import HOT, Corners, warmest_model
from smaclamp.control.estimation.estimate import Bank, Bounds
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.outputs.dosing import READY_BAND, TOP_UP_BAND, Dose
from smaclamp.control.outputs.orders import SAFE_VOLTAGE
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats, smaller, some

SURPLUS = 0.05
"""A bank this share over its target is bled, though the element could take it."""
SETPOINT_STEP = 0.003
"""The set-point follows the target in steps of this share, which spares the module a write on every scan."""
ARRIVED, ARRIVAL_TIME_CONSTANTS = 0.3, 3
"""A charger that has been inside this last share of its taper for this many time constants has ended."""
TRIM_GAIN = 0.8
"""The share of a charger's error that one charge corrects. Less than all, so that noise cannot overshoot."""
AVERAGING_TIME = 0.06
MOST_ROOM = 0.7
"""The charger never waits for more room in the element than this share of its whole range."""
CLOSING_SHARE = 0.005
"""What a bank may sag, of its voltage, between the charger's stop and the pulse."""


@dataclass(frozen=True)
class Level:
    """Where each bank stands against its dose."""

    reading: Floats
    """The least that it would read with no noise."""
    ready: Flags
    """It has its dose, as far as it is known. The charger may still be on."""
    full: Flags
    """The readings show that now."""
    precise: Flags
    """Its voltage is known as well as a reading can tell."""
    surplus: Flags


class SetpointTrim:
    """Learns what to ask of each charger for the reading that is wanted. It begins on the low side."""

    def __init__(self, params: Parameters, circuit: Circuit) -> None:
        self._params = params
        self._error = params.charger_error + params.voltage.bias / np.maximum(params.max_voltage / 2, 1.0)
        self._taper_time = params.charger_taper / np.maximum(circuit.slowest_charge(params.max_voltage), 1e-9)
        self.factor = 1 / (1 + self._error)
        self._arrived, self._asked, self._ended_at = OnDelay(), params.full(0.0), params.full(np.nan)

    def update(self, inputs: Measurements, average: Floats) -> None:
        params, drive, reading, now = self._params, inputs.drive, inputs.voltage, inputs.time.now
        asked, before = drive.ordered["charger_setpoint"], self._asked
        self._asked = asked
        self._ended_at = np.where(asked > 0, asked, self._ended_at)
        near = average >= asked * (1 - self._error - ARRIVED * params.charger_taper) - reading.noise
        running = drive.on_since("charger") + params.charger_start < now
        dwell = ARRIVAL_TIME_CONSTANTS * self._taper_time * asked + params.round_trip + 2 * AVERAGING_TIME
        short = self._arrived.update(near & running & (asked == before), now, dwell)
        # A charge that went over shows it as soon as the readings have settled.
        over = (
            (self._ended_at > 0)
            & (drive.off_since("charger") + params.round_trip + 3 * AVERAGING_TIME < now)
            & (reading.spike == 0)
        )
        if some(known := (short & (reading.spike == 0) & (asked > 0)) | over):
            found = self._ended_at / np.maximum(average, SAFE_VOLTAGE)
            known &= (self._ended_at > params.max_voltage / 4) & ((found < self.factor) | ~over)
            factor = np.clip(
                self.factor + TRIM_GAIN * (found - self.factor), 1 / (1 + self._error), 1 / (1 - self._error)
            )
            self.factor = np.where(known, factor, self.factor)
            self._ended_at[over] = np.nan


class ChargeControl:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model, self._circuit = params, model, model.circuit
        self._trim, self._too_high = SetpointTrim(params, model.circuit), OnDelay()
        self._ready, self._average = params.nothing(), params.full(0.0)
        whole = (params.max_temperature - params.ambient_high) * model.capacity[HOT.start]
        limit = params.max_temperature
        latent = model.heat(limit, warmest_model(params).most_martensite_at(limit)) - model.jammed.heat(
            limit, model.jammed.most_martensite_at(limit)
        )
        self._jam_allowance = latent[0] * model.capacity[HOT.start]
        """The joules that the dose limit keeps in hand for a jammed jaw. They serve for a welded switch instead."""
        self._most_room = MOST_ROOM * whole

    def level(self, inputs: Measurements, bank: Bank, dose: Dose) -> Level:
        params, error, noise = self._params, inputs.voltage.error, inputs.voltage.noise
        reading = np.minimum(bank.low + error, (bank.low + bank.high) / 2)
        over = (reading + np.minimum(error, bank.high - reading) > dose.allowed) | (
            reading > (1 + SURPLUS) * dose.target + 2 * error + self._overshoot(dose)
        )
        confirming = 2 * params.voltage.age + 2 * inputs.time.scan
        surplus = self._too_high.update(over & (reading > SAFE_VOLTAGE), inputs.time.now, confirming)
        full = (
            (bank.low >= dose.needed)
            & (dose.needed <= dose.allowed)
            & (reading >= (1 - READY_BAND) * dose.target - noise)
        )
        # A top-up blurs the voltage, but takes nothing away.
        topping_up = inputs.drive.off_since("charger") + params.round_trip > inputs.time.now
        self._ready = full | (self._ready & topping_up & (reading > (1 - 2 * READY_BAND) * dose.target))
        self._ready = self._ready & ~surplus
        return Level(reading, self._ready, full, bank.high - bank.low < 2 * error + 2 * noise, surplus)

    def _overshoot(self, dose: Dose) -> Floats:
        return np.where(self._params.has_charger_setpoint, 0.0, dose.allowed - dose.target)

    def has_finished(self, inputs: Measurements, level: Level, dose: Dose) -> Flags:
        """A charger that is stopped now leaves a bank that is still ready when it is fired."""
        least = np.maximum(dose.needed + inputs.voltage.error, (1 - READY_BAND) * dose.target)
        stopped = inputs.drive.ordered["charger"] == 0
        result: Flags = stopped | (level.reading >= least + CLOSING_SHARE * dose.target)
        return result

    def wants_charge(
        self, inputs: Measurements, bank: Bank, bounds: Bounds, level: Level, dose: Dose
    ) -> Flags:
        """The charger starts a little under the target, and stops at it."""
        params, circuit, reading = self._params, self._circuit, inputs.voltage
        weight = -np.expm1(-inputs.time.elapsed / AVERAGING_TIME)
        self._average = self._average + weight * np.nan_to_num(reading.steady - self._average)
        self._trim.update(inputs, self._average)
        running = inputs.drive.ordered["charger"] > 0
        # Where a set-point stops it anyway, there is time to average out the noise.
        arrived = (
            np.where(params.has_charger_setpoint, np.minimum(self._average, reading.high), reading.value)
            >= (1 - SETPOINT_STEP) * dose.target
        )
        least = np.minimum(dose.needed + reading.error + reading.noise, dose.target - reading.noise / 2)
        low = (bank.low + bank.high) / 2 < np.maximum((1 - TOP_UP_BAND) * dose.target - reading.noise, least)
        low &= bank.high - reading.error < dose.target
        # The readings must first show what the last charge has left.
        unsettled = inputs.drive.off_since("charger") + 2 * params.round_trip > inputs.time.now
        low &= ~unsettled | (bank.high < (1 - 2 * READY_BAND) * dose.target)

        # A fire switch that welded in the last pulse would pass the whole current, so the element must have room.
        net = circuit.feed_power - smaller((bounds.still_loss * self._model.capacity)[HOT])
        needed = np.minimum(net * circuit.feed_time - self._jam_allowance, self._most_room)
        room = (bank.low > circuit.feed_voltage) | (circuit.most_energy(dose.allowed) >= needed)
        result: Flags = np.where(running, ~arrived & ~np.isnan(bank.low), low & room) & (
            dose.target > SAFE_VOLTAGE
        )
        return result

    def setpoint(self, inputs: Measurements, level: Level, dose: Dose) -> Floats:
        before = inputs.drive.ordered["charger_setpoint"]
        asked = np.minimum(dose.target * self._trim.factor, self._params.max_voltage)
        near = np.abs(asked - before) < SETPOINT_STEP * asked
        # While the bank is far below, a higher set-point would change nothing.
        reach = (
            level.reading + 2 * self._circuit.fastest_charge * self._params.round_trip * inputs.time.stretch
        )
        far_off = (reach < before * (1 - self._params.charger_taper)) & (before < asked)
        return np.where(near | far_off, before, asked)

    def wants_bleed(self, inputs: Measurements, level: Level, dose: Dose) -> Flags:
        """Once ordered it stays on until its relay has surely closed, and goes off before the bank is too low."""
        drive, time = inputs.drive, inputs.time
        runs_on = np.exp(-self._circuit.fastest_bleed * (time.scan + time.delay + self._params.output_delay))
        going = (drive.on_since("bleed") > time.now) | (
            level.reading * runs_on > np.maximum(dose.target, SAFE_VOLTAGE)
        )
        return np.where(drive.ordered["bleed"] > 0, going, level.surplus)
