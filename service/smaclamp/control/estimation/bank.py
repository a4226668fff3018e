"""Watches each bank between pulses: its voltage must do what the charger and the bleed resistor say."""

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.estimation.estimate import Bank
from smaclamp.control.estimation.slope import Slope
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some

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


class BankObserver:
    """Carries limits forward from reading to reading, so that a slow drift is caught as surely as a jump.

    `floor` and `ceiling` hold whatever may have been on. `charged` and `bled` hold what surely was.
    """

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params = params
        capacitance = model.capacitance
        self.fastest_charge, self.slowest_charge = model.fastest_charge, model.slowest_charge
        self._recovery = np.minimum(RECOVERY * params.max_voltage, MOST_RECOVERY * self.slowest_charge)
        self._fastest_bleed = TIRED / (params.bleed_resistance * capacitance[COLD.start])
        self._slowest_bleed = 1 / (params.bleed_resistance * capacitance[HOT.start])
        self._floor, self._charged = params.full(-np.inf), params.full(-np.inf)
        self._ceiling, self._bled = params.full(np.inf), params.full(np.inf)
        self._asked_at, self._fired_at = params.full(np.nan), params.full(-np.inf)
        self._maybe = {name: params.nothing() for name in ("charger", "fire", "bleed")}
        self._surely = {name: params.nothing() for name in ("charger", "bleed")}
        self._rise = Slope(params.size)
        self._ran_away_at = params.full(-np.inf)
        self._capacitance = params.full(np.nan)

    def update(self, inputs: Measurements) -> Bank:
        link, drive, nothing = inputs.link, inputs.drive, self._params.nothing()
        for name, maybe in self._maybe.items():
            maybe |= drive.most[name] > 0
        for name, surely in self._surely.items():
            surely &= (drive.least[name] > 0) & link.fresh
        np.copyto(self._fired_at, inputs.time.now, where=drive.most["fire"] > 0)
        voltage = np.where(link.fresh, inputs.readings["bank_voltage"], np.nan)
        if some(seen := link.new & ~np.isnan(voltage)):
            return self._judge(seen, inputs, voltage)
        return Bank(voltage, self._capacitance, *[nothing] * 6)

    def _judge(self, seen: Flags, inputs: Measurements, voltage: Floats) -> Bank:
        params, drive, now, readings = self._params, inputs.drive, inputs.time.now, inputs.readings
        charger, fire, bleed = self._maybe.values()
        charging, bleeding = self._surely["charger"], self._surely["bleed"]
        asked_at = readings.asked_at
        with np.errstate(invalid="ignore"):
            time = np.where(seen, np.fmax(asked_at - self._asked_at, 0.0), 0.0)
            blur = (
                np.where(seen, readings.answered_at - asked_at, 0.0) + inputs.time.delay + params.voltage.lag
            )
        rising, falling = charger * self.fastest_charge, LEAK_RATE + bleed * self._fastest_bleed
        # A charger that runs unasked drops as much across the ESR, and the reading falls by that when it stops.
        current = (charger | (now - self._ran_away_at < 1.0)) * params.charge_current
        drop = params.esr * (current + bleed * params.max_voltage / params.bleed_resistance)
        slack = params.voltage.noise + TIRED * drop
        # Not knowing when a reading was taken excuses a rise only by charging, and a fall only by bleeding.
        up, down = slack + blur * rising, slack + blur * falling * np.abs(voltage)

        floor = np.where(fire, -np.inf, self._floor * np.maximum(np.exp(-falling * time), 1e-9))
        ceiling = np.where(fire, np.inf, self._ceiling + np.maximum(rising, self._recovery) * time)
        limit = np.where(params.has_charger_setpoint, drive.least["charger_setpoint"], params.max_voltage)
        reach = TAPER * limit
        rate = self.slowest_charge * np.where(self._charged < reach, SLUGGISH, TAPERED)
        charged = np.minimum(self._charged + rate * time, limit - params.voltage.error - params.voltage.noise)
        charged = np.where(charging, charged, -np.inf)
        bled = self._bled * np.maximum(np.exp(-SLUGGISH * self._slowest_bleed * time), 1e-9)
        bled = np.where(bleeding, bled + self._recovery * time, np.inf)

        fell, rose = seen & (voltage + down < floor), seen & (voltage - up > ceiling)
        stalled = seen & (voltage + params.voltage.noise < charged)
        lingers = seen & (voltage - down > bled + params.voltage.error)
        was_on = charger.copy()
        # A charger that will not stop has also fed the pulse that has just ended.
        dumping = fell | (rose & ~charger & (now - self._fired_at < 1.0 + 5 * inputs.time.scan))
        if some(fell | rose | stalled | lingers):
            self._ran_away_at[rose & ~charger] = now
            for bound, unknown in ((floor, -np.inf), (ceiling, np.inf), (bled, np.inf)):
                bound[fell | rose | lingers] = unknown
        # What the bank reads under the pulse current says nothing about what it will read afterwards.
        sound = seen & ~(fire & ((drive.ordered["fire"] > 0) | ~drive.settled))
        np.copyto(self._floor, np.where(sound, np.maximum(floor, voltage - down), -np.inf), where=seen)
        np.copyto(self._ceiling, np.where(sound, np.minimum(ceiling, voltage + up), np.inf), where=seen)
        np.copyto(self._charged, np.maximum(charged, voltage - up), where=seen)
        np.copyto(self._bled, np.minimum(bled, voltage + down), where=seen)
        np.copyto(self._asked_at, asked_at, where=seen)
        if some(charging) or self._rise.begun:
            self._measure_capacitance(seen, charging & (voltage < reach), inputs, voltage)

        known = seen & drive.settled
        for name, maybe in self._maybe.items():
            np.copyto(maybe, drive.ordered[name] > 0, where=known)
        for name, surely in self._surely.items():
            np.copyto(surely, drive.ordered[name] > 0, where=known)
        return Bank(voltage, self._capacitance, fell, rose, stalled, lingers, was_on, dumping)

    def _measure_capacitance(
        self, seen: Flags, charging: Flags, inputs: Measurements, voltage: Floats
    ) -> None:
        params = self._params
        self._rise.forget(seen & ~charging)
        rate = self._rise.measure(seen & charging, inputs.readings, voltage, params.max_voltage / 4)
        self._capacitance = np.where(rate > 0, params.charge_current / rate, self._capacitance)
