"""Follows each discharge: it must decay as the element's resistance and the bank's capacitance say."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, TYPICAL, Corners
from smaclamp.control.estimation.estimate import Bank, Pulse
from smaclamp.control.estimation.slope import Slope
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some

SPENT = 0.08
"""A pulse is over at this share of its first voltage, with 0.6 % of its energy left."""
DECAY_MARGIN = 1.03
SHORT_CIRCUIT = 2.2
"""A discharge this many times faster than any healthy one is a short, not a tired bank."""


@dataclass(frozen=True)
class Delivery:
    """What a step has shown of the pulses under way."""

    awaited: Floats
    """For how long heat may still be arriving."""
    least: Floats
    """The joules that were seen to leave the bank for the element."""
    age: Floats
    """How long ago they may have arrived."""


class DischargeObserver:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model = params, model
        self._esr_share = params.esr / (model.least_resistance + model.loop_resistance)
        self._firing = params.nothing()
        self._count = np.zeros(params.size, dtype=np.int64)
        self._first_voltage, self._seen_at = params.full(1.0), params.full(0.0)
        self._credited = np.zeros((2, params.size))
        # The least and the most that the logarithm of the voltage can have fallen, and up to when.
        self._least_decay, self._most_decay = params.full(0.0), params.full(0.0)
        self._least_until, self._most_until = params.full(0.0), params.full(0.0)
        self._rates = params.full(0.0), params.full(0.0)
        self._tail = Slope(params.size)
        self._resistance = params.full(np.nan)

    def start(self, which: Flags, now: float, voltage: Floats, martensite: Floats) -> None:
        self._firing, self._count = self._firing | which, self._count + which
        self._first_voltage[which] = voltage[which]
        self._seen_at[which] = self._most_until[which] = now
        self._least_until[which] = np.nan
        self._least_decay[which] = self._most_decay[which] = self._credited[:, which] = 0.0
        self._tail.forget(which)
        self._resistance = np.where(which, np.nan, self._resistance)
        for rate, present in zip(self._rates, self._decay_rates(martensite), strict=True):
            rate[which] = present[which]

    def end(self, which: Flags) -> None:
        self._firing = self._firing & ~which

    @property
    def pulse(self) -> Pulse:
        params = self._params
        return Pulse(self._firing, self._count, params.full(0.0), self._resistance, *[params.nothing()] * 4)

    def update(self, inputs: Measurements, bank: Bank, martensite: Floats) -> tuple[Pulse, Delivery | None]:
        if not some(self._firing):
            return self.pulse, None
        unconfirmed = self._firing & np.isnan(self._least_until)
        awaited = (inputs.time.elapsed + self._model.longest_time_constant) * unconfirmed
        seen = self._firing & inputs.link.new & inputs.drive.settled & ~np.isnan(bank.voltage)
        if not some(seen):
            return self.pulse, Delivery(awaited, self._params.full(0.0), self._params.full(0.0))
        voltage = np.where(seen, bank.voltage, self._first_voltage)
        too_slow, stood, too_fast, shorted = self._judge(seen, inputs, voltage, martensite)
        wrong = too_slow | too_fast
        least, typical, age = self._credit(seen & ~wrong, inputs, voltage)
        self._measure_resistance(seen & ~wrong, inputs, voltage, bank.capacitance)
        spent = voltage <= np.maximum(SPENT * self._first_voltage, 2 * self._params.voltage.error)
        self.end(wrong | (seen & spent))
        pulse = Pulse(
            self._firing, self._count, typical, self._resistance, too_slow, stood, too_fast, shorted
        )
        return pulse, Delivery(awaited, least, age)

    def _decay_rates(self, martensite: Floats) -> tuple[Floats, Floats]:
        model = self._model
        least, most = model.resistance_range(martensite)
        slowest = 1 / ((most + model.loop_resistance) * model.capacitance[HOT.start] * DECAY_MARGIN)
        fastest = DECAY_MARGIN / ((least + model.loop_resistance) * model.capacitance[COLD.start])
        return slowest, fastest

    def _judge(
        self, seen: Flags, inputs: Measurements, voltage: Floats, martensite: Floats
    ) -> tuple[Flags, Flags, Flags, Flags]:
        params, readings = self._params, inputs.readings
        slowest, fastest = self._decay_rates(martensite)
        rates = np.minimum(slowest, self._rates[0]), np.maximum(fastest, self._rates[1])
        np.copyto(self._rates[0], slowest, where=seen)
        np.copyto(self._rates[1], fastest, where=seen)
        began = readings.written_at + 2 * inputs.time.delay + params.voltage.lag
        np.copyto(self._least_until, began, where=seen & np.isnan(self._least_until))
        for decay, until, end, rate in (
            (self._least_decay, self._least_until, readings.asked_at, rates[0]),
            (self._most_decay, self._most_until, readings.answered_at, rates[1]),
        ):
            later = seen & (end > until)
            decay[later] += (end[later] - until[later]) * rate[later]
            until[later] = end[later]

        first, slack = self._first_voltage, params.voltage.error + params.voltage.noise
        too_slow = seen & (voltage - slack > first * np.exp(-self._least_decay))
        terminals = first * (1 - self._esr_share)
        too_fast = seen & (voltage + slack < terminals * np.exp(-self._most_decay))
        shorted = voltage - slack < terminals * np.exp(-SHORT_CIRCUIT * self._most_decay)
        return too_slow, too_slow & (voltage + slack > first), too_fast, too_fast & shorted

    def _credit(self, which: Flags, inputs: Measurements, voltage: Floats) -> tuple[Floats, Floats, Floats]:
        error, model = self._params.voltage.error, self._model
        left = voltage / (1 - self._esr_share)
        least = model.least_yield * (np.maximum(self._first_voltage - error, 0.0) ** 2 - (left + error) ** 2)
        total = np.array([least, model.typical_yield * (self._first_voltage**2 - left**2)])
        more = np.maximum(total - self._credited, 0.0) * which
        self._credited += more
        # It may all have arrived just after the last reading, and have been cooling ever since.
        unaccounted = np.maximum(inputs.time.now - inputs.time.elapsed - self._seen_at, 0.0)
        np.copyto(self._seen_at, inputs.readings.asked_at, where=which)
        return more[0], more[1], unaccounted

    def _measure_resistance(
        self, which: Flags, inputs: Measurements, voltage: Floats, measured: Floats
    ) -> None:
        model = self._model
        usable = which & (voltage < 0.5 * self._first_voltage) & (voltage > 20 * self._params.voltage.noise)
        rate = self._tail.measure(usable, inputs.readings, -np.log(np.maximum(voltage, 1e-3)), 1.0)
        capacitance = np.where(np.isnan(measured), model.capacitance[TYPICAL], measured)
        self._resistance = np.where(
            rate > 0, 1 / (rate * capacitance) - model.loop_resistance, self._resistance
        )
