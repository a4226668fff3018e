"""Watches each bank between pulses: its voltage must do what the charger and the bleed resistor say."""

import numpy as np

from smaclamp.control.board import Board
from smaclamp.control.corners import COLD, HOT
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.control.slope import Slope
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, some

LEAK_RATE = 0.005
"""The share of its voltage that a healthy bank may lose in a second."""
RECOVERY, MOST_RECOVERY = 0.02, 0.1
"""An emptied dielectric gives some charge back: up to this share of the bank's top voltage in a second,
but no more than this share of what the charger gives, so that a stuck one still shows."""
TIRED = 2.2
"""An aged bank bleeds up to this much faster, and has this much more ESR. That is no stuck fire switch."""
SLUGGISH = 0.5
"""A charger or a bleed resistor that works at less than this share of its rate has failed."""
TAPER, TAPERED = 0.9, 0.15
"""Above this share of its set-point a charger may slow down, to this share of its rate."""


class BankWatch:
    """Carries limits forward from reading to reading, so that a slow drift is caught as surely as a jump.

    `floor` and `ceiling` hold whatever may have been on. `charged` and `bled` hold what surely was.
    """

    def __init__(self, fleet: Fleet, link: Link, estimator: Estimator, board: Board) -> None:
        self._fleet, self._link, self._board = fleet, link, board
        capacitance = estimator.model.capacitance
        self.fastest_charge = 1.02 * fleet.charge_current * fleet.current_high / capacitance[COLD.start]
        self.slowest_charge = fleet.charge_current * fleet.current_low / capacitance[HOT.start]
        self._recovery = np.minimum(RECOVERY * fleet.max_voltage, MOST_RECOVERY * self.slowest_charge)
        self._fastest_bleed = TIRED / (fleet.bleed_resistance * capacitance[COLD.start])
        self._slowest_bleed = 1 / (fleet.bleed_resistance * capacitance[HOT.start])
        self._floor, self._charged = fleet.full(-np.inf), fleet.full(-np.inf)
        self._ceiling, self._bled = fleet.full(np.inf), fleet.full(np.inf)
        self._asked_at, self._fired_at = fleet.full(np.nan), fleet.full(-np.inf)
        self._maybe = {name: fleet.nothing() for name in ("charger", "fire", "bleed")}
        self._surely = {name: fleet.nothing() for name in ("charger", "bleed")}
        self._rise = Slope(fleet.size)
        self._ran_away_at = fleet.full(-np.inf)
        self.voltage = fleet.full(np.nan)
        """NaN unless fresh and in range."""
        self.capacitance = fleet.full(np.nan)
        """From the slope of the last long charge."""
        self.dumping = fleet.nothing()
        """The element has just been given heat that nobody ordered."""
        self.voltage_before = self.voltage
        """As the step before this one read it."""

    def update(self) -> None:
        fleet, link = self._fleet, self._link
        for name, maybe in self._maybe.items():
            maybe |= link.most[name] > 0
        for name, surely in self._surely.items():
            surely &= (link.least[name] > 0) & link.fresh
        np.copyto(self._fired_at, link.now, where=link.most["fire"] > 0)
        self.voltage_before = self.voltage
        self.voltage = np.where(link.fresh, link.readings["bank_voltage"], np.nan)
        broken = np.isnan(self.voltage)
        self._board.show(Trouble.VOLTAGE_SENSOR_OPEN, fleet.has_bank & link.fresh & broken)
        self.dumping = fleet.nothing()
        if some(seen := link.new & ~broken):
            self._judge(seen)

    def _judge(self, seen: Flags) -> None:
        fleet, link, voltage = self._fleet, self._link, self.voltage
        charger, fire, bleed = self._maybe.values()
        charging, bleeding = self._surely["charger"], self._surely["bleed"]
        asked_at = link.readings.asked_at
        with np.errstate(invalid="ignore"):
            time = np.where(seen, np.fmax(asked_at - self._asked_at, 0.0), 0.0)
            blur = np.where(seen, link.readings.answered_at - asked_at, 0.0) + link.delay + fleet.voltage.lag
        rising, falling = charger * self.fastest_charge, LEAK_RATE + bleed * self._fastest_bleed
        # A charger that runs unasked drops as much across the ESR, and the reading falls by that when it stops.
        current = (charger | (link.now - self._ran_away_at < 1.0)) * fleet.charge_current
        drop = fleet.esr * (current + bleed * fleet.max_voltage / fleet.bleed_resistance)
        slack = fleet.voltage.noise + TIRED * drop
        # Not knowing when a reading was taken excuses a rise only by charging, and a fall only by bleeding.
        up, down = slack + blur * rising, slack + blur * falling * np.abs(voltage)

        floor = np.where(fire, -np.inf, self._floor * np.maximum(np.exp(-falling * time), 1e-9))
        ceiling = np.where(fire, np.inf, self._ceiling + np.maximum(rising, self._recovery) * time)
        limit = np.where(fleet.has_charger_setpoint, link.least["charger_setpoint"], fleet.max_voltage)
        reach = TAPER * limit
        rate = self.slowest_charge * np.where(self._charged < reach, SLUGGISH, TAPERED)
        charged = np.minimum(self._charged + rate * time, limit - fleet.voltage.error - fleet.voltage.noise)
        charged = np.where(charging, charged, -np.inf)
        bled = self._bled * np.maximum(np.exp(-SLUGGISH * self._slowest_bleed * time), 1e-9)
        bled = np.where(bleeding, bled + self._recovery * time, np.inf)

        fell, rose = seen & (voltage + down < floor), seen & (voltage - up > ceiling)
        stalled = seen & (voltage + fleet.voltage.noise < charged)
        lingers = seen & (voltage - down > bled + fleet.voltage.error)
        wrong = fell | rose | stalled | lingers
        if some(wrong):
            self._name_the_cause(fell, rose, stalled, lingers)
            for bound, unknown in ((floor, -np.inf), (ceiling, np.inf), (bled, np.inf)):
                bound[fell | rose | lingers] = unknown
        # What the bank reads under the pulse current says nothing about what it will read afterwards.
        sound = seen & ~(fire & ((link.outputs["fire"] > 0) | ~link.settled))
        np.copyto(self._floor, np.where(sound, np.maximum(floor, voltage - down), -np.inf), where=seen)
        np.copyto(self._ceiling, np.where(sound, np.minimum(ceiling, voltage + up), np.inf), where=seen)
        np.copyto(self._charged, np.maximum(charged, voltage - up), where=seen)
        np.copyto(self._bled, np.minimum(bled, voltage + down), where=seen)
        np.copyto(self._asked_at, asked_at, where=seen)
        if some(charging) or self._rise.begun:
            self._measure_capacitance(seen, charging & (voltage < reach))

        known = seen & link.settled
        for name, maybe in self._maybe.items():
            np.copyto(maybe, link.outputs[name] > 0, where=known)
        for name, surely in self._surely.items():
            np.copyto(surely, link.outputs[name] > 0, where=known)

    def _name_the_cause(self, fell: Flags, rose: Flags, stalled: Flags, lingers: Flags) -> None:
        """A charger that feeds a closed fire switch looks dead. Once it is cut, the bank empties and tells."""
        board, charger = self._board, self._maybe["charger"]
        # A charger that will not stop has also fed the pulse that has just ended.
        self.dumping = fell | (
            rose & ~charger & (self._link.now - self._fired_at < 1.0 + 5 * self._link.scan)
        )
        board.latch(Trouble.CHARGER_DEAD, stalled)
        board.latch(Trouble.FIRE_SWITCH_STUCK_ON, fell)
        board.withdraw(Trouble.CHARGER_DEAD, fell)
        board.latch(Trouble.BANK_AGED, rose & charger)
        board.latch(Trouble.CHARGER_STUCK_ON, rose & ~charger)
        self._ran_away_at[rose & ~charger] = self._link.now
        board.latch(Trouble.BLEED_FAILED, lingers & ~rose)

    def _measure_capacitance(self, seen: Flags, charging: Flags) -> None:
        fleet = self._fleet
        self._rise.forget(seen & ~charging)
        rate = self._rise.measure(seen & charging, self._link.readings, self.voltage, fleet.max_voltage / 4)
        np.copyto(self.capacitance, fleet.charge_current / rate, where=rate > 0)
