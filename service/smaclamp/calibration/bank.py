"""Finds the pulses and the charging ramps in a record of the bank's voltage."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.recording import Channel, Recording
from smaclamp.errors import UserError
from smaclamp.physics.actuator import Actuator, Range
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.circuit import Bank

DISTINCT = 2.5
"""A discharge is told from a bleed by its rate only if their time constants differ by this factor."""
LONGEST_PERIOD = 0.11
_STANDS_FOR = 0.1


@dataclass(frozen=True)
class Pulse:
    time: Floats
    voltage: Floats
    """From the last reading before the pulse to the first after it."""
    doubt: float
    """The share by which its energy may differ from what the first and last readings say."""


def pulses(recording: Recording, actuator: Actuator) -> list[Pulse]:
    channel, bank = recording.voltage, actuator.bank
    if channel is None or bank is None:
        return []
    time, voltage = _readings(recording, channel)
    period = float(np.median(np.diff(time)))
    if period > LONGEST_PERIOD:
        raise UserError(
            f"The bank's voltage was read every {period:.3g} s, too seldom to tell a pulse's energy. "
            "Log 10 readings a second or more, and check the unit of the time."
        )
    if recording.fire is None:
        falling = _fall_like_a_pulse(time, voltage, channel, actuator, bank)
    else:
        switch = np.interp(time, recording.time, recording.fire) > 0
        falling = switch[:-1]
    found: list[Pulse] = []
    for first, last in _runs(falling):
        first, last = _whole_fall(voltage, first, last, channel)
        overlaps = found and time[first] < found[-1].time[-1]
        if voltage[first] - voltage[last] >= 10 * channel.error and not overlaps:
            found.append(_pulse(time, voltage, first, last, channel, bank))
    return found


def _readings(recording: Recording, channel: Channel) -> tuple[Floats, Floats]:
    known = np.isfinite(channel.values)
    if known.sum() < 10:
        raise UserError("There are hardly any readings of the bank's voltage. Check that channel.")
    return recording.time[known], channel.values[known]


def _fall_like_a_pulse(
    time: Floats, voltage: Floats, channel: Channel, actuator: Actuator, bank: Bank
) -> Flags:
    """For each interval, whether the bank fell faster than its bleed resistor can take it."""
    loop = actuator.element.resistance(0.5) + actuator.loop_resistance
    if bank.bleed_resistance < DISTINCT * loop:
        raise UserError(
            "This bank bleeds about as fast as it fires, so its voltage does not tell which it did. "
            'Log the fire switch too, in a column "fire".'
        )
    fastest_bleed = 1 / (math.sqrt(bank.bleed_resistance * loop) * bank.capacitance)
    # Over enough readings that a pulse's fall stands clear of the noise.
    span = max(1, int(0.25 * loop * bank.capacitance / np.median(np.diff(time))))
    span = min(span, len(time) // 2)
    bled = voltage[:-span] * np.exp(-fastest_bleed * (time[span:] - time[:-span]))
    faster = voltage[span:] < bled - _slack(channel)
    falling: Flags = np.convolve(faster, np.ones(span)) > 0
    return falling


def _slack(channel: Channel) -> float:
    return 5 * channel.noise + channel.resolution


def _runs(flags: Flags) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _whole_fall(voltage: Floats, first: int, last: int, channel: Channel) -> tuple[int, int]:
    """The switch may have closed within the interval before, and opened within the one after."""
    slack = _slack(channel)
    last = min(last + 1, len(voltage) - 1)
    first = max(first - 1, 0)
    last = first + int(voltage[first : last + 1].argmin())
    inside = voltage[first : last + 1]
    return first + int(np.flatnonzero(inside >= inside.max() - slack)[-1]), last


def _pulse(time: Floats, voltage: Floats, first: int, last: int, channel: Channel, bank: Bank) -> Pulse:
    before = voltage[np.searchsorted(time, time[first] - _STANDS_FOR) : first + 1]
    standing = before[np.abs(before - voltage[first]) <= 2 * _slack(channel)]
    curve = np.minimum.accumulate(np.concatenate([[np.median(standing)], voltage[first + 1 : last + 1]]))
    start, end = curve[0], curve[-1]
    # A bank that was still charging, or was charged again at once, went further than any reading shows.
    unseen = 1.5 * bank.charge_current / bank.capacitance
    late = 0.0 if len(standing) > 1 else unseen * (time[first + 1] - time[first])
    early = min(unseen * (time[last] - time[last - 1]), abs(end))
    doubt = 2 * (start * (channel.error + late) + abs(end) * (channel.error + early)) / (start**2 - end**2)
    return Pulse(time[first : last + 1], curve, float(doubt))


def charging_rate(recording: Recording, bank: Bank) -> Range | None:
    """The voltage's slope in V/s over the longest charge at full current, if one is long enough."""
    channel = recording.voltage
    if channel is None:
        return None
    time, voltage = _readings(recording, channel)
    usual = bank.charge_current / bank.capacitance
    span = min(max(1, math.ceil(4 * _slack(channel) / usual / np.median(np.diff(time)))), len(time) // 2)
    slope = (voltage[span:] - voltage[:-span]) / (time[span:] - time[:-span])
    runs = _runs(slope > 0.3 * usual)
    best = None
    for first, last in sorted(runs, key=lambda run: voltage[run[0]] - voltage[run[1]])[:4]:
        # The charger takes a moment to start, and tapers off near its set-point.
        inside = np.arange(first + span, last - 1)
        rise = voltage[inside] - voltage[first]
        inside = inside[(rise > 0.05 * rise.max(initial=0)) & (rise < 0.9 * rise.max(initial=0))]
        if len(inside) < 5 or (climb := np.ptp(voltage[inside])) < 40 * channel.error:
            continue
        line = np.polynomial.Polynomial.fit(time[inside], voltage[inside], 1).convert()
        crooked = float(np.abs(line(time[inside]) - voltage[inside]).max())
        rate = Range.around(line.coef[1], line.coef[1] * 2 * (channel.error + crooked) / climb)
        if best is None or rate.high / rate.low < best.high / best.low:
            best = rate
    return best if best and best.low > 0.8 * best.high else None
