"""The test of one clamp, step by step. It has no means to order the fire switch or the heater."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

from smaclamp.calibration.electronics.guards import VoltageGuard, does_not_bleed, does_not_charge
from smaclamp.calibration.electronics.plan import (
    SETPOINT_ERROR,
    SLOWEST_INPUT,
    SLOWEST_START,
    Plan,
)
from smaclamp.config.clamp import ClampConfig

TEST_TIME = 50.0
"""No further round of bleeding and charging starts after so many seconds."""
LEAST_ROUNDS = 2
LEAK_TIME = 7.0
LISTEN_TIME = 40.0
"""How long the inputs of a clamp with no bank are read."""
SLOWEST_FLOW = 5.0
FLOW_SETTLING = 0.3
EMPTY = 1.0
"""A bank counts as bled below so many volts."""
ARRIVED = 0.85
"""Of the set-point. Even a charger that stops low passes this."""
LONGEST_BLEED = 10.0
"""Of one round, in s, so that a large resistor does not draw the test out."""
SLOWEST_BLEED = 3.0
"""Over the declared time."""
_LEFT_AFTER_BLEEDING = (0.3, 0.5, 0.4)
_CHOPS = (0.13, 0.31, 0.19, 0.41, 0.11, 0.23, 0.17)
"""Seconds on or off. They are uneven, so that slow conversions fall at every age of a switching."""


class Order(NamedTuple):
    charger: bool = False
    charger_setpoint: float = 0.0
    bleed: bool = False
    air: bool = False


OFF, BLEED = Order(), Order(bleed=True)
Steps = Iterator[Order]


class Sequence:
    """Its generators give the order for each new reading. They raise `Stopped`."""

    def __init__(self, clamp: ClampConfig, plan: Plan | None, cooling_time: float) -> None:
        self._clamp, self._plan, self._cooling_time = clamp, plan, cooling_time
        self._guard = plan and VoltageGuard(plan)
        self._chops = itertools.cycle(_CHOPS)
        self._now, self._volts, self._flow = 0.0, math.nan, False
        self._lost_time = 0.0
        """What the charger's start costs of a timed charge."""
        self._reference = 0.0
        """With no set-point: the volts of the charge that showed `_lost_time`."""
        self._charged = False
        self.label, self.began = "Waiting for the permit", math.inf
        """`began` is when the air was done with and the element cool."""
        self.expected_time = cooling_time + (TEST_TIME + 15 if plan else LISTEN_TIME)

    def see(self, now: float, volts: float, flow: bool) -> None:
        self._now, self._flow = now, flow
        if not math.isnan(volts):
            self._volts = volts

    def watch(self, volts: float, order: Order) -> None:
        if self._guard:
            self._guard.watch(volts, self._now, order.bleed)

    def test(self) -> Steps:
        cool_at, plan = self._now + self._cooling_time, self._plan
        if self._clamp.io.air_flow:
            yield from self._test_air()
        if not plan or not self._guard:
            self.label, self.began = "Reading the inputs", self._now
            yield from self._hold(OFF, LISTEN_TIME)
            return
        yield from self._empty(plan)
        self._guard.ceiling = plan.probe
        self.label = "Letting the element cool"
        yield from self._hold(BLEED, cool_at - self._now)
        yield from self._hold(OFF, SLOWEST_INPUT)
        self.label, self.began = "Testing the charger and bank", self._now
        yield from self._hold(OFF, 2.0)
        yield from self._test_bank(plan, self._guard)
        yield from self._empty(plan)

    def make_safe(self) -> Steps:
        """After a stop. The voltage sensor may be what failed, so a bank that was charged is bled by time too."""
        if plan := self._plan:
            self.label = "Bleeding the bank"
            blind = plan.bleed_time * math.log(max(plan.limit / EMPTY, 1.0)) * self._charged
            yield from self._hold(BLEED, max(blind, SLOWEST_INPUT))
            yield from self._empty(plan)

    def _test_air(self) -> Steps:
        self.label = "Timing the flow switch"
        for air in (True, False, True, False):
            order = Order(air=air, bleed=bool(self._plan))
            if not (yield from self._until(order, partial(self._flows, air), SLOWEST_FLOW)):
                return
            yield from self._hold(order, FLOW_SETTLING)

    def _test_bank(self, plan: Plan, guard: VoltageGuard) -> Steps:
        regulated, self._charged = bool(self._clamp.io.charger_setpoint), True
        guard.ceiling = SETPOINT_ERROR * plan.probe if regulated else plan.limit
        yield from self._charge_to(plan, plan.probe) if regulated else self._find_start(plan)
        guard.ceiling = plan.limit
        yield from self._bleed(plan, 0.5)
        fill = self._charge_to if regulated else self._charge_by_time
        yield from fill(plan, plan.top)
        yield from self._hold(OFF, LEAK_TIME)
        for done, left in enumerate(itertools.cycle(_LEFT_AFTER_BLEEDING)):
            if done >= LEAST_ROUNDS and self._now > self.began + TEST_TIME:
                return
            yield from self._bleed(plan, left)
            if regulated:
                yield from self._interrupt_charge(plan)
            yield from fill(plan, plan.top)

    def _charge_to(self, plan: Plan, volts: float) -> Steps:
        order = Order(True, self._setpoint(volts))
        patience = plan.time_to_charge(volts)
        if not (yield from self._until(order, lambda: self._volts > ARRIVED * volts, patience)):
            raise does_not_charge()
        # Long enough for the taper to end, and for a slow input to show where.
        yield from self._charge(order, 0.7 + 0.6 * volts / plan.rate)

    def _interrupt_charge(self, plan: Plan) -> Steps:
        """A cut at full current shows the ESR and the sag."""
        before = self._volts
        seconds = self._lost_time + 0.6 * max(plan.top - before, 0.0) / plan.rate
        yield from self._charge(Order(True, self._setpoint(plan.top)), seconds)
        self._lost_time = min(max(seconds - (self._volts - before) / plan.rate, 0.0), SLOWEST_START)

    def _find_start(self, plan: Plan) -> Steps:
        """With no set-point, ever longer charges of the empty bank find out how late the charger starts."""
        step, seconds, fed = 0.45 * plan.top / plan.fastest, 0.0, 0.0
        while True:
            seconds += step
            fed += seconds
            if seconds > SLOWEST_START + 2 * step or (seconds > step and fed > plan.longest_feed + step):
                raise does_not_charge()
            before = self._volts
            yield from self._charge(Order(True), seconds)
            gain = self._volts - before
            if gain > 2 * plan.margin:
                # A longer charge adds at most the fastest rate to what this one gave.
                self._reference = gain + 2 * plan.margin
                self._lost_time = max(seconds - self._reference / plan.fastest, 0.0)
                return
            # A dead sensor would hide a charge, and the next one must not add to it.
            yield from self._hold(BLEED, min(plan.bleed_time, LONGEST_BLEED))
            yield from self._hold(OFF, SLOWEST_INPUT)

    def _charge_by_time(self, plan: Plan, volts: float) -> Steps:
        """A reading may be too old to stop by, so each charge is too short to pass `volts`."""
        for attempt in range(2):
            before = self._volts
            room = volts - before - plan.margin
            if room < self._reference:
                return
            yield from self._charge(Order(True), self._lost_time + room / plan.fastest)
            if not attempt and self._volts < before + plan.margin:
                raise does_not_charge()

    def _charge(self, order: Order, seconds: float) -> Steps:
        """The set-point outlasts the enable, so that it is the relay that ends the charge."""
        yield from self._hold(order, seconds)
        yield from self._hold(order._replace(charger=False), SLOWEST_INPUT)

    def _bleed(self, plan: Plan, left: float) -> Steps:
        """In short bursts: each switching shows the delays and the ESR."""
        before, seconds = self._volts, min(-plan.bleed_time * math.log(left), LONGEST_BLEED)
        chopped = 0.0
        while chopped < min(seconds, 2.0):
            chop = min(next(self._chops), seconds - chopped)
            yield from self._hold(BLEED, chop)
            yield from self._hold(OFF, next(self._chops))
            chopped += chop
        yield from self._hold(BLEED, seconds - chopped)
        yield from self._hold(OFF, SLOWEST_INPUT)
        if self._volts > before * math.exp(-seconds / (SLOWEST_BLEED * plan.bleed_time)) + plan.margin:
            raise does_not_bleed()

    def _empty(self, plan: Plan) -> Steps:
        self.label = "Bleeding the bank"
        while not self._volts < EMPTY + plan.margin / 2:
            goal = max(self._volts / 2, EMPTY + plan.margin / 2)
            patience = SLOWEST_INPUT + SLOWEST_BLEED * plan.bleed_time * math.log(2)
            if not (yield from self._until(BLEED, partial(self._below, goal), patience)):
                raise does_not_bleed()
        # Noise may have shown it empty early.
        yield from self._hold(BLEED, min(plan.bleed_time, LONGEST_BLEED))

    def _flows(self, expected: bool) -> bool:
        return self._flow == expected

    def _below(self, volts: float) -> bool:
        return self._volts < volts

    def _setpoint(self, volts: float) -> float:
        """The nearest that its register can hold."""
        register = self._clamp.io.charger_setpoint
        assert register
        return round((volts - register.offset) / register.scale) * register.scale + register.offset

    def _hold(self, order: Order, seconds: float) -> Steps:
        yield from self._until(order, lambda: False, seconds)

    def _until(
        self, order: Order, reached: Callable[[], bool], seconds: float
    ) -> Generator[Order, None, bool]:
        end = self._now + seconds
        while not reached():
            if self._now >= end:
                return False
            yield order
        return True
