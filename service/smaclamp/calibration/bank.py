"""Finds the pulses in a record of the bank's voltage, and bounds the energy of each."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.conversions import SETTLED, Conversions, conversions
from smaclamp.calibration.recording import Recording, runs
from smaclamp.errors import UserError
from smaclamp.physics.actuator import Actuator, Range
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.circuit import Bank
from smaclamp.physics.electronics import ABSORPTION_TIME

DISTINCT = 2.5
"""A discharge is told from a bleed by its rate only if their time constants differ by this factor."""
LONGEST_PERIOD = 0.11
FASTER = 1.5
"""The bank is taken to charge and bleed no more than this many times as fast as drawn."""
LEAST_FALL = 10.0
"""In errors of the sensor. A smaller fall is no pulse."""
_SLOPE_TIME = 0.3
"""How far back a charge's last slope is looked for, in s."""


@dataclass(frozen=True)
class Pulse:
    start: Range
    """When the fire switch closed."""
    end: Range
    before: float
    after: float
    """The bank's voltage with no load, at those two times."""
    dose: Range
    """Its energy, over what the bank's capacitance holds between those voltages."""


def bank_voltage(recording: Recording) -> Conversions | None:
    if recording.voltage is None:
        return None
    read = recording.time[np.isfinite(recording.voltage.values)]
    if len(read) < 10:
        raise UserError("There are hardly any readings of the bank's voltage. Check that channel.")
    # The service knows when it charged and fired, so its own readings may be slow.
    if recording.charger is None and (period := float(np.median(np.diff(read)))) > LONGEST_PERIOD:
        raise UserError(
            f"The bank's voltage was read every {period:.3g} s, too seldom to tell a pulse's energy. "
            "Log 10 readings a second or more, and check the unit of the time."
        )
    return conversions(recording, recording.voltage)


def discharge_time(actuator: Actuator) -> float:
    """The time constant of a pulse, as drawn."""
    assert actuator.bank
    return (actuator.element.resistance(0.5) + actuator.loop_resistance) * actuator.bank.capacitance


def absorbed(voltage: Conversions) -> Floats:
    """The voltage of the bank's absorption branch at each conversion."""
    time, values = voltage.time, voltage.values
    lags = np.maximum(np.diff(time), 1e-9) / ABSORPTION_TIME
    behind = [0.0]
    added = np.diff(values) * np.expm1(-lags) / lags
    for kept, more in zip(np.exp(-lags).tolist(), added.tolist(), strict=True):
        behind.append(behind[-1] * kept + more)
    branch: Floats = values + np.array(behind)
    return branch


def pulses(recording: Recording, actuator: Actuator, voltage: Conversions) -> list[Pulse]:
    found: list[Pulse] = []
    branch, channel = absorbed(voltage), voltage.channel
    for start, end in (
        _falls(voltage, actuator) if recording.fire is None else recording.spans(recording.fire)
    ):
        first = int(np.searchsorted(voltage.latest, start.low, "right")) - 1
        # With no record of the switch, the lowest reading is all that marks the end.
        opened = end.low if recording.fire is None else end.high + SETTLED * channel.lag
        last = min(int(np.searchsorted(voltage.latest, opened, "right")), len(branch) - 1)
        while recording.fire is not None and voltage.earliest[last] < opened and last < len(branch) - 1:
            last += 1
        overlaps = found and start.high < found[-1].end.low
        if first < 0 or overlaps or voltage.values[first] - voltage.values[last] < LEAST_FALL * channel.error:
            continue
        before = _before(recording, actuator, voltage, first, start, branch[first])
        after = _after(recording, actuator, voltage, last, end, before.high)
        dose = _dose(recording, actuator, before, after, branch[first])
        found.append(Pulse(start, end, before.middle, after.middle, dose))
    return found


def _falls(voltage: Conversions, actuator: Actuator) -> list[tuple[Range, Range]]:
    """The start and the end of each pulse, from the voltage alone."""
    values, found = voltage.values, []
    for first, last in runs(_fall_like_a_pulse(voltage, actuator)):
        # The switch may have closed within the interval before, and opened within the one after.
        first = max(first - 1, 0)
        last = first + int(values[first : last + 2].argmin())
        inside = values[first : last + 1]
        first += int(np.flatnonzero(inside >= inside.max() - voltage.slack)[-1])
        if last > first:
            start = Range(voltage.latest[first], voltage.latest[first + 1])
            found.append((start, Range(voltage.latest[last - 1], voltage.latest[last])))
    return found


def _fall_like_a_pulse(voltage: Conversions, actuator: Actuator) -> Flags:
    """For each interval, whether the bank fell faster than its bleed resistor can take it."""
    assert actuator.bank
    time, values = voltage.time, voltage.values
    firing, bleeding = discharge_time(actuator), actuator.bank.bleed_resistance * actuator.bank.capacitance
    if bleeding < DISTINCT * firing:
        raise UserError(
            "This bank bleeds about as fast as it fires, so its voltage does not tell which it did. "
            'Log the fire switch too, in a column "fire".'
        )
    # Over enough readings that a pulse's fall stands clear of the noise.
    span = min(max(1, int(0.25 * firing / np.median(np.diff(time)))), len(time) // 2)
    bled = values[:-span] * np.exp((time[:-span] - time[span:]) / math.sqrt(firing * bleeding))
    falling: Flags = np.convolve(values[span:] < bled - voltage.slack, np.ones(span)) > 0
    return falling


def _charging_time(recording: Recording, since: float, until: float) -> float:
    """The longest that the charger may have been enabled between two times."""
    if recording.charger is None:
        return until - since
    spans = recording.spans(recording.charger)
    return sum(max(min(off.high, until) - max(on.low, since), 0.0) for on, off in spans)


def _fastest_charge(bank: Bank) -> float:
    return FASTER * bank.charge_current / bank.capacitance


def _before(
    recording: Recording, actuator: Actuator, voltage: Conversions, first: int, start: Range, branch: float
) -> Range:
    """The voltage when the switch closed. Since the last reading the bank may have charged on, or sagged."""
    bank, limits, channel = actuator.bank, recording.electronics, voltage.channel
    assert bank
    level, taken = voltage.values.item(first), voltage.earliest.item(first)
    # A charge that is under way only slows down, so no slope is steeper than the one before it.
    slope = _fastest_charge(bank)
    back = min(int(np.searchsorted(voltage.time, taken - _SLOPE_TIME)), max(first - 1, 0))
    if not _starts_between(recording, voltage.earliest[back], start.high):
        climbs = np.abs(level - voltage.values[back:first]) + voltage.slack
        slope = (climbs / np.maximum(taken - voltage.latest[back:first], 1e-9)).min(initial=slope)
    # What the filter has yet to pass on of a ramp is its slope times the time constant.
    charged = _charging_time(recording, taken, start.high)
    filtered = min(_charging_time(recording, taken - SETTLED * channel.lag, taken), channel.lag)
    drop = slope * bank.capacitance * bank.esr * limits.esr_factor * (charged + filtered > 0)
    unseen = start.high - taken + channel.lag
    sag = limits.sag * max(level - branch, 0.0) * min(unseen / ABSORPTION_TIME, 1.0)
    low = level - channel.worst_error - drop - sag - limits.leakage * level * unseen
    gained = slope * (charged + filtered)
    if recording.setpoint is not None:
        asked = recording.setpoints(taken - SETTLED * channel.lag - limits.output_delay, start.high)
        gained = min(gained, max(asked.max() * (1 + limits.charger_error) - level - channel.worst_error, 0.0))
    return Range(low, level + channel.worst_error + gained)


def _starts_between(recording: Recording, since: float, until: float) -> bool:
    """Whether the charger's current may still have been rising."""
    starting = recording.electronics.charger_delay + recording.electronics.charger_ramp
    spans = [] if recording.charger is None else recording.spans(recording.charger)
    return any(on.low < until and on.high + starting > since for on, _ in spans)


def _after(
    recording: Recording, actuator: Actuator, voltage: Conversions, last: int, end: Range, before: float
) -> Range:
    """The voltage when the switch opened. By the next reading the bank may have bled, rebounded or charged."""
    bank, limits, channel = actuator.bank, recording.electronics, voltage.channel
    assert bank
    level, taken = voltage.values.item(last), voltage.latest.item(last)
    unseen = max(taken - end.low, 0.0)
    rebound = limits.sag * before * min(unseen / ABSORPTION_TIME, 1.0)
    recharge = _fastest_charge(bank) * _charging_time(recording, end.low, end.low + unseen)
    bled = math.exp(min(FASTER * unseen / (bank.bleed_resistance * bank.capacitance), SETTLED))
    loaded = 1 + limits.esr_factor * bank.esr * bank.capacitance / discharge_time(actuator)
    low = max(level - channel.worst_error - rebound - recharge, 0.0)
    high = (max(level, 0.0) + channel.worst_error) * bled * loaded
    # The element takes a bank down faster than that, however slow the readings are.
    return Range(low, max(min(high, (level + before) / 2), low))


def _dose(recording: Recording, actuator: Actuator, before: Range, after: Range, branch: float) -> Range:
    limits, firing = recording.electronics, FASTER * discharge_time(actuator)
    # The absorption branch gives up this share of its energy within a pulse. One that is not full takes some.
    given = limits.sag / (1 - limits.sag) * firing / (firing + ABSORPTION_TIME)
    lost = given * 2 * max(1 - branch / before.middle, 0.0) + limits.leakage * firing
    usual = before.middle**2 - after.middle**2
    least, most = (before.low**2 - after.high**2) / usual, (before.high**2 - after.low**2) / usual
    return Range(max(least * (1 - lost), 0.1), most * (1 + given))
