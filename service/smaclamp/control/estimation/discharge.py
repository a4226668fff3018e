"""Follows each pulse: what it has given the element so far, whether it is healthy, and when it is over."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.curve import DecayLimits
from smaclamp.control.estimation.estimate import Bank, Pulse
from smaclamp.control.estimation.time_constant import TimeConstant
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import Confirmation
from smaclamp.physics.arrays import Flags, Floats, some

SPENT = 0.08
"""A pulse is over at this share of its first voltage, with 0.6 % of its energy left."""
STANDING = 0.8
"""Above this share of its first voltage, the bank has not begun to discharge in earnest."""
VETTING = 1.1
"""A short or a tired bank has shown after this many of the longest time constants."""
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
    """How long ago they may have begun to arrive."""
    whole: Floats
    """The least joules of each pulse that has just been seen to advance."""
    share_left: Floats
    """Of its first voltage."""


class DischargeObserver:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._circuit = params, model.circuit
        self._time_to_peak = model.time_to_peak
        self._limits, self._time_constant = (
            DecayLimits(params, model),
            TimeConstant(params, model.circuit.shortest_time_constant),
        )
        self._slow, self._fast = Confirmation(params.voltage.spike), Confirmation(params.voltage.spike)
        self._firing = self._too_fast = self._vetted = params.nothing()
        self._count = np.zeros(params.size, dtype=np.int64)
        self._low, self._high, self._left = np.ones((3, params.size))
        """The voltage at the start, and the most that the bank can still have."""
        self._typical_left, self._stood_at = np.ones((2, params.size))
        self._resistance = params.full(np.nan)

    def start(self, which: Flags, now: float, bank: Bank) -> None:
        self._firing, self._count = self._firing | which, self._count + which
        self._too_fast, self._vetted = self._too_fast & ~which, self._vetted & ~which
        self._low[which] = self._left[which] = np.maximum(bank.low[which], 1e-3)
        self._high[which], self._stood_at[which] = bank.high[which], now
        self._typical_left[which] = (bank.low + bank.high)[which] / 2
        self._resistance = np.where(which, np.nan, self._resistance)
        for part in (self._slow, self._fast):
            part.forget(which)
        self._limits.start(which, now)
        self._time_constant.start(which)

    def end(self, which: Flags) -> None:
        self._firing = self._firing & ~which

    @property
    def pulse(self) -> Pulse:
        params = self._params
        return Pulse(
            self._firing,
            self._firing & ~self._vetted,
            self._count,
            params.full(0.0),
            self._resistance,
            *[params.nothing()] * 4,
        )

    def update(self, inputs: Measurements, bank: Bank, martensite: Floats) -> tuple[Pulse, Delivery | None]:
        if not some(self._firing):
            return self.pulse, None
        params, circuit, reading, time = self._params, self._circuit, inputs.voltage, inputs.time
        closed_at = inputs.drive.on_since("fire")
        awaited = (time.elapsed + self._time_to_peak) * (self._firing & (closed_at > time.now - time.elapsed))
        if not some(seen := self._firing & reading.new & (closed_at < np.inf)):
            return self.pulse, Delivery(awaited, *np.zeros((4, params.size)))

        spent_at = np.maximum(SPENT * self._low, 2 * reading.error) + circuit.absorbed_share * self._high
        too_slow, stood, too_fast, shorted = self._judge(inputs, seen, reading.value <= spent_at, martensite)
        sound = seen & ~(too_slow | self._too_fast)
        left = np.where(sound, reading.value / (1 - circuit.esr_share), np.inf)
        least, typical, age = self._credit(inputs, left + reading.spike, sound)
        delivery = Delivery(
            awaited, least, age, circuit.least_energy(self._low) * (least > 0), self._left / self._low
        )
        watched_for = reading.changed_after - np.where(seen, closed_at, 0.0)
        self._vetted = np.where(
            seen, sound & (watched_for > VETTING * circuit.longest_time_constant), self._vetted
        )

        self._time_constant.update(inputs, sound, self._low)
        # A disturbed reading leaves too much uncredited, so a clean one is awaited for a while.
        overdue = watched_for > -np.log(SPENT) * circuit.longest_time_constant + params.round_trip
        if some(spent := sound & (reading.value <= spent_at) & ((reading.spike < spent_at / 4) | overdue)):
            slower, faster = self._time_constant.compare(spent)
            too_slow, too_fast = too_slow | slower, too_fast | faster
            capacitance = np.where(np.isnan(bank.capacitance), circuit.capacitance.typical, bank.capacitance)
            resistance = self._time_constant.well_timed / capacitance - circuit.loop.typical
            self._resistance = np.where(spent, resistance, self._resistance)
        self._time_constant.forget(too_slow | too_fast)
        self.end(too_slow | too_fast | spent)
        pulse = Pulse(
            self._firing,
            self._firing & ~self._vetted,
            self._count,
            typical,
            self._resistance,
            too_slow,
            stood,
            too_fast,
            shorted,
        )
        return pulse, delivery

    def _judge(
        self, inputs: Measurements, seen: Flags, empty: Flags, martensite: Floats
    ) -> tuple[Flags, Flags, Flags, Flags]:
        """A pulse that is too fast runs to its end, since how long it takes tells a short from a tired bank."""
        reading, answered_at, params = inputs.voltage, inputs.readings.answered_at, self._params
        above, below = self._limits.update(inputs, seen, self._low, self._high, martensite)
        too_slow = self._slow.update(above, seen, reading.taken_after, answered_at)
        too_fast = self._fast.update(below, seen, reading.taken_after, answered_at)
        self._too_fast = self._too_fast | too_fast | (seen & empty & (below > 0))
        standing = reading.value > STANDING * self._low
        np.copyto(self._stood_at, answered_at, where=seen & standing)
        emptying = np.log(STANDING / SPENT) * self._circuit.shortest_time_constant / SHORT_CIRCUIT
        in_time = answered_at - self._stood_at <= emptying + params.voltage.age / 2 + inputs.time.scan
        named = seen & self._too_fast & (empty | ~in_time)
        return too_slow, too_slow & standing, named, named & in_time

    def _credit(self, inputs: Measurements, left: Floats, sound: Flags) -> tuple[Floats, Floats, Floats]:
        """The least and the typical joules since the last reading, and how long ago they may have come."""
        circuit, time = self._circuit, inputs.time
        before, self._left = self._left, np.fmin(self._left, np.maximum(left + inputs.voltage.error, 1e-3))
        least = circuit.least_energy(before) - circuit.least_energy(self._left)
        typical_before, self._typical_left = self._typical_left, np.fmin(self._typical_left, left)
        typical = circuit.typical_yield * (typical_before**2 - self._typical_left**2)
        earliest = inputs.drive.ordered_at("fire") + circuit.shortest_time_constant * np.log(
            self._low / before
        )
        age = np.where(sound, np.maximum(time.now - time.elapsed - earliest, 1e-6), 0.0)
        return least, typical, age
