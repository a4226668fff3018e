"""Follows each bank between pulses: its voltage must do what the charger and the bleed resistor say.

Limits are carried forward from reading to reading, so that a slow drift is caught as surely as a jump.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class _Reading:
    """The voltage as read, with all that may have affected it."""

    seen: Flags
    least: Floats
    most: Floats
    """Without noise, spike and the drop across the ESR, it would have read between these."""
    interval: Floats
    """Since the last one."""
    blur: Floats
    """How much older than its reply the voltage that it shows may be."""
    charging: Flags
    bleeding: Flags
    firing: Flags
    """Each may have been on at some time that it or the last one shows."""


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
        params, drive, now = self._params, inputs.drive, inputs.time.now
        reading, times = self._interpret(inputs), (inputs.voltage.taken_after, inputs.readings.answered_at)
        seen, least, most = reading.seen, reading.least, reading.most
        rising = np.maximum(reading.charging * self._circuit.fastest_charge, self._recovery)
        falling = self._leak + reading.bleeding * TIRED * self._circuit.fastest_bleed
        floor = np.where(
            reading.firing, -np.inf, self._floor * np.maximum(np.exp(-falling * reading.interval), 1e-9)
        )
        ceiling = np.where(reading.firing, np.inf, self._ceiling + rising * reading.interval)

        shortfall = seen & (most < floor)
        fell = self._collapse.update((1 - COLLAPSE) * floor - most, seen, *times)
        overran = self._charge.overran(inputs, least, reading.charging, self._ceiling)
        rose = self._rise.update(least - ceiling, seen, *times) | overran
        ran_away = rose & (overran | ~reading.charging)
        lasting = self._leaking.update(
            shortfall | (~seen & (self._accounted > 0)), now, LEAK_TIME + reading.blur
        )
        leaks = lasting & shortfall & ~fell
        unexplained = self._account(shortfall, floor, most, seen | inputs.voltage.broken)
        if some(named := fell | rose | leaks):  # the limits start afresh from this reading
            floor[named], ceiling[named], self._accounted[named] = -np.inf, np.inf, 0.0
            self._ran_away_at[ran_away] = now

        sagged, rebounded = self._after_soaking(inputs, reading)
        lowest = np.maximum(floor, sagged * np.exp(-falling * reading.blur))
        highest = np.minimum(ceiling, rebounded + rising * reading.blur)
        np.copyto(self._floor, np.where(reading.firing, -np.inf, lowest), where=seen)
        np.copyto(self._ceiling, np.where(reading.firing, np.inf, highest), where=seen)
        lingers = self._follow_bleed(inputs, least, rebounded, reading.blur)
        stalled, fed = self._charge.update(inputs, sagged, reading.blur)
        np.copyto(self._answered_at, inputs.readings.answered_at, where=seen)
        np.copyto(self._taken_after, inputs.voltage.taken_after, where=seen)

        just_fired = now - drive.off_since("fire") < FED_TIME + params.charger_start + params.round_trip
        return Bank(
            *self._voltage.update(inputs),
            capacitance=self._charge.capacitance,
            unexplained=unexplained + fed,
            in_shortfall=self._accounted > 0,
            doubted=some(self._accounted) or self._rise.pending,
            holds_charge=self._holds_charge(inputs, reading) & ~shortfall,
            leaks=leaks,
            fell=fell,
            rose=rose,
            ran_away=ran_away,
            stalled=stalled,
            lingers=lingers,
            dumping=fell | (ran_away & just_fired & (drive.ordered_at("fire") > -np.inf)),
        )

    def _interpret(self, inputs: Measurements) -> _Reading:
        params, drive, voltage, answered_at = (
            self._params,
            inputs.drive,
            inputs.voltage,
            inputs.readings.answered_at,
        )
        seen, lag = voltage.new, params.voltage.lag
        with np.errstate(invalid="ignore"):
            interval = np.where(seen, np.fmax(answered_at - self._answered_at, 0.0), 0.0)
            blur = np.where(seen, answered_at - voltage.taken_after, 0.0) + lag
        earliest = np.fmin(self._taken_after, voltage.taken_after)
        charging = drive.off_since("charger") > earliest - SETTLING_LAGS * lag
        bleeding = drive.off_since("bleed") > earliest - SETTLING_LAGS * lag
        firing = drive.off_since("fire") > earliest - PULSE_LAGS * lag
        # A charger that runs unasked drops as much across the ESR, and the reading falls by that when it stops.
        current = (
            charging | (inputs.time.now - self._ran_away_at < FED_TIME + 2 * blur)
        ) * params.charge_current
        drop = TIRED * params.most_esr * (current + bleeding * params.max_voltage / params.bleed_resistance)
        noise = voltage.noise + voltage.spike
        least, most = voltage.value - noise - drop, voltage.value + noise + drop
        return _Reading(seen, least, most, interval, blur, charging, bleeding, firing)

    def _after_soaking(self, inputs: Measurements, reading: _Reading) -> tuple[Floats, Floats]:
        """How low the reading may yet sag after a charge, and how high it may rebound after a discharge."""
        params, drive = self._params, inputs.drive
        charged_until = np.maximum(drive.off_since("charger"), self._ran_away_at + 2 * reading.blur)
        drained_until = np.maximum(drive.off_since("fire"), drive.off_since("bleed"))
        taken = np.where(reading.seen, inputs.voltage.taken_after, inputs.time.now)
        sag = SOAK_MARGIN * params.sag * fading(taken - charged_until, SOAK_TIME)
        rebound = SOAK_MARGIN * params.sag * fading(taken - drained_until, SOAK_TIME) * params.max_voltage
        return reading.least * (1 - sag), reading.most + rebound

    def _holds_charge(self, inputs: Measurements, reading: _Reading) -> Flags:
        settled = inputs.voltage.taken_after - PROOF_TIME_CONSTANTS * self._circuit.longest_time_constant
        unfed = inputs.drive.off_since("charger") < settled
        enough = np.where(unfed, PROOF_SHARE * self._params.max_voltage, self._circuit.feed_voltage)
        result: Flags = reading.seen & ~reading.firing & (reading.least > enough)
        return result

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
