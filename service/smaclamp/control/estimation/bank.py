"""Follows each bank between pulses: its voltage must do what the charger and the bleed resistor say.

Limits are carried forward from reading to reading, so that a slow drift is caught as surely as a jump.
"""

import numpy as np

from smaclamp.control.estimation.charging import ChargeProgress
from smaclamp.control.estimation.circuit import SLUGGISH, Circuit
from smaclamp.control.estimation.estimate import Bank
from smaclamp.control.estimation.voltage import VoltageEstimate, fading
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.control.timers import Confirmation, OnDelay
from smaclamp.physics.arrays import Flags, Floats, some

LEAK_MARGIN, LEAST_LEAK = 2.5, 0.005
"""A bank may lose this many times its declared leakage, as a warm one does, and always this share a second."""
SOAK_MARGIN, SOAK_TIME = 1.3, 1.2
"""Sag and rebound may be this much larger than declared, and have this time constant: dielectrics differ."""
RECOVERY, MOST_RECOVERY = 0.02, 0.1
"""An emptied dielectric goes on giving charge back: up to this share of the bank's top voltage in a second,
but no more than this share of what the charger gives, so that a stuck one still shows."""
TIRED = 2.2
"""An aged bank bleeds up to this much faster, and has this much more ESR. That is no stuck fire switch."""
COLLAPSE = 0.15
"""A closed fire switch takes the whole voltage. Losing this share of it is no sag, leak or noise."""
LEAK_TIME = 1.5
"""A smaller loss that lasts this long is a leak."""
PULSE_LAGS = 6
"""A pulse is a step, so the filter needs this many time constants to forget it."""
FED_TIME = 1.0
"""A charger that is found running this soon after a pulse has fed that pulse too."""
PROOF_SHARE, PROOF_TIME_CONSTANTS = 0.1, 3
"""A bank that keeps this share of its top voltage for this many of the pulse's time constants is not firing."""


class BankObserver:
    def __init__(self, params: Parameters, circuit: Circuit) -> None:
        self._params, self._circuit = params, circuit
        self._voltage, self._charge = VoltageEstimate(params, circuit), ChargeProgress(params, circuit)
        slowest = circuit.slowest_charge(params.max_voltage)
        self._recovery = np.minimum(RECOVERY * params.max_voltage, MOST_RECOVERY * slowest)
        self._leak = np.maximum(LEAK_MARGIN * params.leakage, LEAST_LEAK)
        self._floor, self._ceiling = params.full(-np.inf), params.full(np.inf)
        """They hold for every later conversion, whatever may have been on."""
        self._bled = params.full(np.inf)
        """The same for a bleed resistor that surely was."""
        self._answered_at, self._taken_after = np.full((2, params.size), np.nan)
        self._accounted = params.full(0.0)
        """The joules of the present shortfall that the hot bound has had."""
        self._collapse, self._rise, self._linger = (Confirmation(params.voltage.spike) for _ in range(3))
        self._leaking = OnDelay()
        self._ran_away_at = params.full(-np.inf)

    def update(self, inputs: Measurements) -> Bank:
        params, circuit, drive, reading = self._params, self._circuit, inputs.drive, inputs.voltage
        now, voltage, seen, answered_at = (
            inputs.time.now,
            reading.value,
            reading.new,
            inputs.readings.answered_at,
        )
        with np.errstate(invalid="ignore"):
            time = np.where(seen, np.fmax(answered_at - self._answered_at, 0.0), 0.0)
            # The filter remembers a little further back than the conversion.
            blur = np.where(seen, answered_at - reading.taken_after, 0.0) + params.voltage.lag
        earliest = np.fmin(self._taken_after, reading.taken_after)
        charger, bleed = (
            drive.off_since(name) > earliest - SETTLING_LAGS * params.voltage.lag
            for name in ("charger", "bleed")
        )
        fire = drive.off_since("fire") > earliest - PULSE_LAGS * params.voltage.lag
        rising = np.maximum(charger * circuit.fastest_charge, self._recovery)
        falling = self._leak + bleed * TIRED * circuit.fastest_bleed
        # A charger that runs unasked drops as much across the ESR, and the reading falls by that when it stops.
        current = (charger | (now - self._ran_away_at < FED_TIME + 2 * blur)) * params.charge_current
        drop = TIRED * params.most_esr * (current + bleed * params.max_voltage / params.bleed_resistance)
        noise = reading.noise + reading.spike
        least, most = voltage - noise - drop, voltage + noise + drop

        floor = np.where(fire, -np.inf, self._floor * np.maximum(np.exp(-falling * time), 1e-9))
        ceiling = np.where(fire, np.inf, self._ceiling + rising * time)
        shortfall = seen & (most < floor)
        fell = self._collapse.update((1 - COLLAPSE) * floor - most, seen, reading.taken_after, answered_at)
        rose = self._rise.update(least - ceiling, seen, reading.taken_after, answered_at)
        overran = self._charge.overran(inputs, least, charger, self._ceiling)
        rose, charger_to_blame = rose | overran, overran | ~charger
        leaks = (
            self._leaking.update(shortfall | (~seen & (self._accounted > 0)), now, LEAK_TIME + blur)
            & shortfall
        )
        unexplained = self._account(shortfall, floor, most, seen)
        if some(explained := fell | rose | leaks):
            floor[explained], ceiling[explained], self._accounted[explained] = -np.inf, np.inf, 0.0
            self._ran_away_at[rose & charger_to_blame] = now

        # What it reads now may yet sag after a charge, or rebound after a discharge.
        charged_until = np.maximum(drive.off_since("charger"), self._ran_away_at + 2 * blur)
        drained_until = np.maximum(drive.off_since("fire"), drive.off_since("bleed"))
        taken = np.where(seen, reading.taken_after, now)
        sag = SOAK_MARGIN * params.sag * fading(taken - charged_until, SOAK_TIME)
        rebound = SOAK_MARGIN * params.sag * fading(taken - drained_until, SOAK_TIME) * params.max_voltage
        lowest = np.where(fire, -np.inf, np.maximum(floor, least * (1 - sag) * np.exp(-falling * blur)))
        highest = np.where(fire, np.inf, np.minimum(ceiling, most + rebound + rising * blur))
        np.copyto(self._floor, lowest, where=seen)
        np.copyto(self._ceiling, highest, where=seen)

        lingers = self._follow_bleed(inputs, least, most + rebound, blur)
        low, high = self._voltage.update(inputs)
        stalled, fed = self._charge.update(inputs, least * (1 - sag), blur)
        np.copyto(self._answered_at, answered_at, where=seen)
        np.copyto(self._taken_after, reading.taken_after, where=seen)

        unfed = drive.off_since("charger") < taken - PROOF_TIME_CONSTANTS * circuit.longest_time_constant
        enough = np.where(unfed, PROOF_SHARE * params.max_voltage, circuit.feed_voltage)
        just_fired = now - drive.off_since("fire") < FED_TIME + params.charger_start + params.round_trip
        return Bank(
            low=low,
            high=high,
            capacitance=self._charge.capacitance,
            unexplained=unexplained + fed,
            in_shortfall=self._accounted > 0,
            doubted=some(self._accounted) or self._rise.pending,
            holds_charge=seen & ~fire & ~shortfall & (least > enough),
            leaks=leaks & ~fell,
            fell=fell,
            rose=rose,
            stalled=stalled,
            lingers=lingers,
            charger_was_on=~charger_to_blame,
            dumping=fell | (rose & charger_to_blame & just_fired & (drive.ordered_at("fire") > -np.inf)),
        )

    def _account(self, shortfall: Flags, floor: Floats, most: Floats, seen: Flags) -> Floats:
        """The joules that have gone missing, and that the hot bound has not had yet."""
        missing = self._params.full(0.0)
        if some(shortfall):
            before, after = np.where(shortfall, floor, 0.0), np.where(shortfall, np.maximum(most, 0.0), 0.0)
            missing = self._circuit.most_energy(before) - self._circuit.most_energy(after)
        more = np.maximum(missing - self._accounted, 0.0)
        self._accounted = (self._accounted + more) * (shortfall | ~seen)
        return more

    def _follow_bleed(self, inputs: Measurements, least: Floats, most: Floats, blur: Floats) -> Flags:
        reading, since = inputs.voltage, inputs.drive.on_since("bleed") + self._params.voltage.lag
        self._bled = np.where(since < np.inf, self._bled, np.inf)
        if not some(seen := reading.new & (reading.taken_after > since)):
            return seen
        rate = SLUGGISH * self._circuit.slowest_bleed
        time = np.where(
            seen, reading.taken_after - np.fmax(self._taken_after, np.where(seen, since, 0.0)), 0.0
        )
        bled = self._bled * np.maximum(np.exp(-rate * time), 1e-9) + self._recovery * time
        excess = least - bled - self._params.voltage.bias
        lingers = self._linger.update(excess, seen, reading.taken_after, inputs.readings.answered_at)
        np.copyto(
            self._bled, np.minimum(np.where(lingers, np.inf, bled), most * np.exp(rate * blur)), where=seen
        )
        return lingers
