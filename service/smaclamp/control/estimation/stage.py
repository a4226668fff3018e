"""The estimation stage. Its observers return what they see, and it alone changes the bounds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from smaclamp.control.estimation.bank import BankObserver
from smaclamp.control.estimation.corners import COLD, HOT, TYPICAL, Corners
from smaclamp.control.estimation.discharge import DischargeObserver
from smaclamp.control.estimation.estimate import Bank, Estimate, MissingHeat, Pulse, Thermometer
from smaclamp.control.estimation.jaw import JawObserver
from smaclamp.control.estimation.liveness import HeatTotals
from smaclamp.control.estimation.thermal import ThermalBounds
from smaclamp.control.estimation.thermometer import ThermometerObserver
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import Memory
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Flags, Floats, Ints, flags, some

UNKNOWN_HEAT = 30.0
"""How far above the declared range the air is taken to be, once the element shows that it is above it."""


class EstimationStage:
    _last: Estimate

    def __init__(self, params: Parameters, model: Corners, memories: Sequence[Memory]) -> None:
        self._params, self._model = params, model
        self._thermal = thermal = ThermalBounds(params, model)
        # A restart assumes the hottest state, unless the journal knows better.
        unknown = flags(memory.rest is None for memory in memories)
        thermal.assume_worst(unknown, overdosed=False)
        for row, memory in enumerate(memories):
            if memory.rest:
                thermal.recall(row, memory.rest)
        thermal.refresh()

        self._bank, self._discharge = BankObserver(params, model.circuit), DischargeObserver(params, model)
        # A first reading counts without moving where the journal knows of no unfinished release.
        # A thermometer may have frozen before the last cycle, so the journal's word goes before its first.
        undisturbed = flags(not memory.disturbed for memory in memories)
        self._jaw = JawObserver(params, undisturbed, self._totals())
        self._thermometer = ThermometerObserver(params, model, undisturbed & unknown, unknown, self._totals())
        self._doubts = Thermometer(*[params.nothing()] * 4)
        self._voltage = params.full(np.nan)
        self._no_current = np.zeros_like(thermal.heat)
        self._ambient_varies = some(params.ambient.fitted | params.temperature.fitted)

    def update(self, inputs: Measurements, latched: Ints) -> Estimate:
        """`latched` has the bits of the faults and warnings that await a Reset."""
        thermal, link, time = self._thermal, inputs.link, inputs.time
        bank = self._bank.update(inputs)
        pulsing = self._discharge.pulse.firing | (inputs.drive.most["fire"] > 0)
        pulse = self._follow_discharge(inputs, bank, has(latched, Trouble.FIRE_SWITCH_STUCK_ON.bit))
        if some(~link.ever_fresh):  # the last service may have left the heat on
            thermal.await_pulse(np.where(link.ever_fresh, 0.0, time.elapsed))
        if self._ambient_varies:
            self._follow_ambient(inputs, has(latched, Trouble.HOT_AMBIENT.bit))
        current_squared = self._current_squared(inputs)
        thermal.advance(
            time.elapsed, current_squared, self._air(inputs, has(latched, Trouble.AIR_FAILED.bit))
        )
        self._narrow(inputs, pulsing)
        if some(bank.unexplained):
            thermal.credit_hot(bank.unexplained)
        heated_unasked = bank.dumping | (inputs.readings.foreign & link.fresh)
        thermal.assume_worst(heated_unasked)
        bounds = thermal.refresh()
        power = current_squared[TYPICAL] * self._model.resistance(bounds.martensite)[TYPICAL]
        alive = self._jaw.force_is_alive(self._totals())
        self._last = Estimate(bounds, bank, pulse, self._doubts, alive, power, heated_unasked)
        return self._last

    def withdraw(self, missing: MissingHeat) -> Estimate:
        """What diagnosis has found, so that it does not count in the next dose."""
        self._thermal.withdraw_heat(missing.all_of_it)
        self._thermal.withdraw_heat(missing.beyond_grip, keep=self._model.grip_heat[HOT.start])
        self._last = replace(self._last, bounds=self._thermal.bounds)
        return self._last

    def note(self, now: float, began: Flags, fired: Flags, firing: Flags) -> Estimate:
        """What has just been ordered: releases that began, pulses that began, and all that are under way."""
        last, thermal = self._last, self._thermal
        if not some(began | fired | (firing != last.pulse.firing)):
            return last
        self._discharge.end(~firing)
        thermal.forget_opening(began)
        if some(fired):
            thermal.begin_pulse(fired, self._model.most_pulse(np.where(fired, last.bank.high, 0.0)))
            self._discharge.start(fired, now, last.bank)
        self._last = replace(last, bounds=thermal.bounds, pulse=self._discharge.pulse)
        return self._last

    def _totals(self) -> HeatTotals:
        return HeatTotals(self._thermal.gained, self._thermal.lost)

    def _follow_discharge(self, inputs: Measurements, bank: Bank, stuck_on: Flags) -> Pulse:
        thermal, voltage = self._thermal, inputs.voltage.value
        if some(stuck := stuck_on | bank.fell):
            dumped = np.fmax(self._voltage**2 - voltage**2, 0.0) * stuck
            thermal.credit_cold(self._params.full(0.0), self._model.circuit.typical_yield * dumped)
        # A collapse is confirmed some readings after it began, and then counts whole.
        self._voltage = np.where(
            stuck, np.fmin(self._voltage, voltage), np.where(bank.in_shortfall, self._voltage, voltage)
        )
        pulse, delivery = self._discharge.update(inputs, bank, thermal.martensite)
        if delivery:
            thermal.await_pulse(delivery.awaited)
            thermal.assume_worst(pulse.too_slow | pulse.too_fast)
            thermal.credit_cold(delivery.least, pulse.delivered, delivery.age)
            if some(delivery.whole):
                thermal.reach_peak(delivery.whole, delivery.share_left)
        return pulse

    def _follow_ambient(self, inputs: Measurements, too_warm: Flags) -> None:
        params = self._params
        low, high = params.ambient_low, params.ambient_high + UNKNOWN_HEAT * too_warm
        reading, error = inputs.ambient.steady, inputs.ambient.error
        if some(known := inputs.link.fresh & ~np.isnan(reading)):
            low, high = np.where(known, reading - error, low), np.where(known, reading + error, high)
        self._thermal.expect_ambient(low, high)

    def _current_squared(self, inputs: Measurements) -> Floats:
        params, drive = self._params, inputs.drive
        if not some(most := drive.most["heater_setpoint"]):
            return self._no_current
        ordered, least = drive.ordered["heater_setpoint"], drive.least["heater_setpoint"]
        doubtful, fresh = drive.doubtful_share, inputs.link.fresh
        result = np.empty_like(self._no_current)
        result[HOT] = (doubtful * most**2 + (1 - doubtful) * ordered**2) * params.current_high**2
        result[COLD] = (doubtful * least**2 + (1 - doubtful) * ordered**2) * params.current_low**2 * fresh
        result[TYPICAL] = ordered**2
        return result

    def _air(self, inputs: Measurements, failed: Flags) -> Flags:
        air, time = inputs.air, inputs.time
        result = np.empty(self._no_current.shape, dtype=np.bool_)
        result[HOT] = air.proven
        result[COLD] = time.now - time.elapsed < air.may_flow_until
        result[TYPICAL] = (inputs.drive.ordered["air"] > 0) & (air.flowing | ~(failed | air.disagrees))
        return result

    def _narrow(self, inputs: Measurements, pulsing: Flags) -> None:
        thermal, totals = self._thermal, self._totals()
        if some(self._params.temperature.fitted):
            evidence = self._thermometer.update(inputs, thermal.bounds, totals, pulsing)
            self._doubts = evidence.thermometer
            thermal.assume_heat(evidence.thermometer.too_hot, evidence.heat_read)
            if evidence.cap and evidence.floor:
                thermal.cap(evidence.cap)
                thermal.floor(evidence.floor)
        for limit in self._jaw.update(inputs, thermal.was_open, totals, pulsing):
            self._thermometer.forget_pending(thermal.cap(limit))
