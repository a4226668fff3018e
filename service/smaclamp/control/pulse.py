"""Follows each discharge: it must decay as the element's resistance and the bank's capacitance say."""

import numpy as np

from smaclamp.control.bank import BankWatch
from smaclamp.control.board import Board
from smaclamp.control.corners import COLD, HOT, TYPICAL
from smaclamp.control.dosing import SPENT, Dosing
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.slope import Slope
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some

DECAY_MARGIN = 1.03
SHORT_CIRCUIT = 2.2
"""A discharge this many times faster than any healthy one is a short, not a tired bank."""


class PulseWatch:
    def __init__(
        self, fleet: Fleet, link: Link, estimator: Estimator, dosing: Dosing, bank: BankWatch, board: Board
    ) -> None:
        self._fleet, self._link, self._estimator = fleet, link, estimator
        self._dosing, self._bank, self._board = dosing, bank, board
        self._esr_share = fleet.esr / (dosing.least_resistance + estimator.model.loop_resistance)
        self._unloaded_force = fleet.drawn(lambda a: a.spring.seated_force * a.mechanism.force_ratio)
        self._cold_force = fleet.drawn(lambda a: a.cold_force)
        self.firing = fleet.nothing()
        self.count = np.zeros(fleet.size, dtype=np.int64)
        self._first_voltage, self._seen_at = fleet.full(1.0), fleet.full(0.0)
        self._doubt_until = fleet.full(-np.inf)
        self._credited = np.zeros((2, fleet.size))
        # The least and the most that the logarithm of the voltage can have fallen, and up to when.
        self._least_decay, self._most_decay = fleet.full(0.0), fleet.full(0.0)
        self._least_until, self._most_until = fleet.full(0.0), fleet.full(0.0)
        self._rates = fleet.full(0.0), fleet.full(0.0)
        self._tail = Slope(fleet.size)
        self.resistance = fleet.full(np.nan)
        """The element's, from the tail of the last discharge that the scan was fast enough to see."""
        self.delivered = fleet.full(0.0)
        """The joules that a typical element got in this step."""

    def start(self, which: Flags) -> None:
        fleet, now = self._fleet, self._link.now
        voltage = np.where(which, self._bank.voltage + fleet.voltage.error, 0.0)
        self._estimator.credit_hot(self._dosing.most_yield * voltage**2)
        self.firing = self.firing | which
        self.count += which
        self._first_voltage[which] = self._bank.voltage[which]
        self._seen_at[which] = self._most_until[which] = now
        self._least_until[which] = np.nan
        self._least_decay[which] = self._most_decay[which] = self._credited[:, which] = 0.0
        self._tail.forget(which)
        self.resistance[which] = np.nan
        for rate, present in zip(self._rates, self._decay_rates(), strict=True):
            rate[which] = present[which]

    def abort(self, which: Flags) -> None:
        self.firing = self.firing & ~which

    @property
    def switch_in_doubt(self) -> Flags:
        """A stuck fire switch has just been reset. If it was not mended, the charger is about to show that."""
        return self._link.now < self._doubt_until

    def update(self) -> None:
        self.delivered = self._fleet.full(0.0)
        link, voltage = self._link, self._bank.voltage
        if some(stuck := self._board.has(Trouble.FIRE_SWITCH_STUCK_ON.bit)):
            proof = 4 * self._dosing.longest_time_constant + 10 * link.scan * self._fleet.beat
            np.copyto(self._doubt_until, link.now + proof, where=stuck)
            dumped = np.nan_to_num(self._bank.voltage_before**2 - voltage**2) * stuck
            self._estimator.credit_cold(self.delivered, self._dosing.typical_yield * dumped)
        if not some(self.firing):
            return
        unconfirmed = self.firing & np.isnan(self._least_until)
        self._estimator.await_pulse((link.elapsed + self._dosing.longest_time_constant) * unconfirmed)
        seen = self.firing & link.new & link.settled & ~np.isnan(voltage)
        if not some(seen):
            return
        voltage = np.where(seen, voltage, self._first_voltage)
        wrong = self._judge(seen, voltage)
        self._estimator.assume_worst(wrong)
        self._credit(seen & ~wrong, voltage)
        self._measure_resistance(seen & ~wrong, voltage)
        spent = voltage <= np.maximum(SPENT * self._first_voltage, 2 * self._fleet.voltage.error)
        self.abort(wrong | (seen & spent))

    def _decay_rates(self) -> tuple[Floats, Floats]:
        model = self._estimator.model
        least, most = self._estimator.resistance_range()
        slowest = 1 / ((most + model.loop_resistance) * model.capacitance[HOT.start] * DECAY_MARGIN)
        fastest = DECAY_MARGIN / ((least + model.loop_resistance) * model.capacitance[COLD.start])
        return slowest, fastest

    def _judge(self, seen: Flags, voltage: Floats) -> Flags:
        fleet, readings, board = self._fleet, self._link.readings, self._board
        slowest, fastest = self._decay_rates()
        rates = np.minimum(slowest, self._rates[0]), np.maximum(fastest, self._rates[1])
        np.copyto(self._rates[0], slowest, where=seen)
        np.copyto(self._rates[1], fastest, where=seen)
        began = readings.written_at + 2 * self._link.delay + fleet.voltage.lag
        np.copyto(self._least_until, began, where=seen & np.isnan(self._least_until))
        for decay, until, end, rate in (
            (self._least_decay, self._least_until, readings.asked_at, rates[0]),
            (self._most_decay, self._most_until, readings.answered_at, rates[1]),
        ):
            later = seen & (end > until)
            decay[later] += (end[later] - until[later]) * rate[later]
            until[later] = end[later]

        first, slack = self._first_voltage, fleet.voltage.error + fleet.voltage.noise
        too_slow = seen & (voltage - slack > first * np.exp(-self._least_decay))
        terminals = first * (1 - self._esr_share)
        too_fast = seen & (voltage + slack < terminals * np.exp(-self._most_decay))
        if some(too_slow | too_fast):
            stood = too_slow & (voltage + slack > first)
            # Without the element's drag, the whole spring is on the part.
            parted = readings["force"] > (self._cold_force + self._unloaded_force) / 2
            board.latch(Trouble.BROKEN_WIRE, too_slow & parted)
            board.latch(Trouble.NO_DISCHARGE, stood & ~parted)
            board.latch(Trouble.BROKEN_STRAND, too_slow & ~stood & ~parted)
            shorted = voltage - slack < terminals * np.exp(-SHORT_CIRCUIT * self._most_decay)
            board.latch(Trouble.SHORTED_ELEMENT, too_fast & shorted)
            board.latch(Trouble.WEAK_PULSE, too_fast & ~shorted)
        wrong: Flags = too_slow | too_fast
        return wrong

    def _credit(self, which: Flags, voltage: Floats) -> None:
        error, dosing = self._fleet.voltage.error, self._dosing
        left = voltage / (1 - self._esr_share)
        least = dosing.least_yield * (np.maximum(self._first_voltage - error, 0.0) ** 2 - (left + error) ** 2)
        total = np.array([least, dosing.typical_yield * (self._first_voltage**2 - left**2)])
        more = np.maximum(total - self._credited, 0.0) * which
        self._credited += more
        self.delivered = more[1]
        # It may all have arrived just after the last reading, and have been cooling ever since.
        link = self._link
        unaccounted = np.maximum(link.now - link.elapsed - self._seen_at, 0.0)
        np.copyto(self._seen_at, link.readings.asked_at, where=which)
        self._estimator.credit_cold(more[0], more[1], unaccounted)

    def _measure_resistance(self, which: Flags, voltage: Floats) -> None:
        model, measured = self._estimator.model, self._bank.capacitance
        usable = which & (voltage < 0.5 * self._first_voltage) & (voltage > 20 * self._fleet.voltage.noise)
        rate = self._tail.measure(usable, self._link.readings, -np.log(np.maximum(voltage, 1e-3)), 1.0)
        capacitance = np.where(np.isnan(measured), model.capacitance[TYPICAL], measured)
        np.copyto(self.resistance, 1 / (rate * capacitance) - model.loop_resistance, where=rate > 0)
