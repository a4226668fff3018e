"""How fast the bank's voltage rose in a charge and fell in a pulse, as bounds between pairs of readings."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.bank import FASTER, Pulse, absorbed, discharge_time
from smaclamp.calibration.conversions import SETTLED, Conversions
from smaclamp.calibration.recording import Recording, runs
from smaclamp.physics.actuator import Actuator, Range
from smaclamp.physics.arrays import Floats, Ints, floats
from smaclamp.physics.circuit import Bank
from smaclamp.physics.electronics import ABSORPTION_TIME

MOST_CURVES, MOST_READINGS = 4, 24
"""Of the charges and of the pulses, and of the readings in each. More would say the same again."""
LEAST_CHANGE = 10.0
"""In errors of a reading. Two readings that are closer say little."""
SLOWEST_CHARGE = 0.3
"""In a log, the bank counts as charging while it rises at this share of the drawn rate."""


@dataclass(frozen=True)
class Slope:
    """Between two readings of a charge or of a pulse."""

    start: float
    end: float
    level: float
    """The mean voltage, as a share of the highest. It sets the capacitance that applies."""
    change: Range
    """What the voltage, or in a pulse its logarithm, would have changed by in an ideal circuit."""

    @property
    def doubt(self) -> float:
        return self.change.high / self.change.low


def at_level(rise: Floats | float, level: Floats | float) -> Floats:
    """dQ/dV over the declared capacitance, which is that at half voltage."""
    return np.asarray(1 + rise * (level - 0.5))


def charges(
    recording: Recording, bank: Bank, voltage: Conversions, most_current: float, warm: Sequence[Range]
) -> list[Slope]:
    """`change` is for the charger's whole current. `most_current` is the highest that this may be, in A.

    While the element is `warm` the service raises the set-point as it cools, and the bank only follows that.
    A log does not show the set-point, so its charges in those times are left out.
    """
    limits, values, error = recording.electronics, voltage.values, voltage.channel.worst_error
    branch, found = absorbed(voltage), []
    for inside in _full_current(recording, bank, voltage):
        if recording.charger is None and any(t.low < voltage.time[inside[0]] < t.high for t in warm):
            continue
        pairs = []
        for a, b in _pairs(inside):
            climb, duration = values[b] - values[a], voltage.time[b] - voltage.time[a]
            jitter = voltage.jitter[a] + voltage.jitter[b]
            if climb < LEAST_CHANGE * error or jitter > duration / 2:
                continue
            passed = np.linspace(values[a], values[b]) + error + climb / duration * voltage.channel.lag
            slower = np.maximum(passed * most_current / limits.charger_power, 1.0)
            limited = np.average(slower, weights=at_level(limits.capacitance_rise, passed / bank.max_voltage))
            # The drop across the ESR falls with the current, and hides some of the climb.
            hidden = limits.esr_factor * bank.esr * most_current * (1 - 1 / slower[-1])
            soaked = limits.sag / (1 - limits.sag) * max(branch[b] - branch[a], climb)
            leaked = limits.leakage * passed.mean() * duration
            most = (climb + 2 * error + hidden + soaked + leaked) * limited * duration / (duration - jitter)
            change = Range((climb - 2 * error) * duration / (duration + jitter), most)
            level = (values[a] + values[b]) / 2 / bank.max_voltage
            pairs.append(Slope(voltage.time[a], voltage.time[b], level, change))
        found += _tightest(pairs, limits.capacitance_rise)
    return found


def _full_current(recording: Recording, bank: Bank, voltage: Conversions) -> list[Ints]:
    """For the highest charges, the readings after the soft start and before the taper."""
    limits, values, channel = recording.electronics, voltage.values, voltage.channel
    usual, found = bank.charge_current / bank.capacitance, []
    for enabled, until in _charging(recording, usual, voltage):
        first = max(int(np.searchsorted(voltage.latest, enabled.low)) - 1, 0)
        run = np.arange(first, np.searchsorted(voltage.latest, until, "right"))
        if len(run) < 3:
            continue
        # A bank that has risen has been charging for some time, whatever the charger's delay may be.
        risen = (
            values[run] - values[first] - voltage.slack - limits.sag * bank.max_voltage * (values[first] > 1)
        )
        risen -= FASTER * bank.charge_current * bank.esr * limits.esr_factor
        since = (voltage.latest[run] - risen / (FASTER * usual))[risen > 0]
        started = since.min(initial=enabled.high + limits.charger_delay)
        steady = voltage.earliest[run] > started + limits.charger_ramp + SETTLED * channel.lag
        reached = values[run] + 2 * channel.worst_error + usual * channel.lag
        untapered = reached < (1 - limits.charger_taper) * _least_targets(recording, voltage, run)
        inside = run[steady][np.logical_and.accumulate(untapered[steady])]
        if len(inside) > 1:
            found.append(inside)
    return sorted(found, key=lambda inside: -np.ptp(values[inside]))[:MOST_CURVES]


def _least_targets(recording: Recording, voltage: Conversions, run: Ints) -> Floats:
    """The lowest that the charger may have aimed at, between each reading and the one before."""
    if recording.setpoint is None:
        return np.full(len(run), voltage.values[run[0] : run[-1] + 2].max())  # the bank got this high
    asked = (recording.setpoints(voltage.earliest[max(k - 1, 0)], voltage.latest[k]) for k in run)
    # A set-point of 0 goes with a charger that is off, which is outside the steady part of the run.
    least = floats(each[each > 0].min(initial=np.inf) for each in asked)
    return least * (1 - recording.electronics.charger_error)


def _charging(recording: Recording, usual: float, voltage: Conversions) -> list[tuple[Range, float]]:
    """When the charger was enabled, and until when it surely was."""
    if recording.charger is not None:
        return [(on, off.low) for on, off in recording.spans(recording.charger)]
    time, values = voltage.time, voltage.values
    span = min(max(1, math.ceil(4 * voltage.slack / usual / np.median(np.diff(time)))), len(time) // 2)
    slope = (values[span:] - values[:-span]) / (time[span:] - time[:-span])
    rising = [(first, last) for first, last in runs(slope > SLOWEST_CHARGE * usual) if last - first > span]
    return [(Range(time[first], math.inf), voltage.latest[last - 1]) for first, last in rising]


def discharges(
    recording: Recording, actuator: Actuator, voltage: Conversions, pulses: Sequence[Pulse]
) -> list[Slope]:
    """`change` is the time between the readings, in time constants of the discharge."""
    assert actuator.bank
    limits, values, channel = recording.electronics, voltage.values, voltage.channel
    error, found = channel.worst_error, []
    quickest = discharge_time(actuator) / FASTER
    if channel.lag > quickest / 2:
        return []  # the readings show the filter more than the pulse
    for pulse in pulses[:MOST_CURVES]:
        during = (voltage.earliest > pulse.start.high + SETTLED * channel.lag) & (
            voltage.latest < pulse.end.low
        )
        inside = np.flatnonzero(during & (values > max(LEAST_CHANGE * error, 1.2 * pulse.after)))
        pairs = []
        for a, b in _pairs(inside):
            duration, jitter = voltage.time[b] - voltage.time[a], voltage.jitter[a] + voltage.jitter[b]
            if values[a] - values[b] < LEAST_CHANGE * error or jitter > duration / 2:
                continue
            fall, unsure = math.log(values[a] / values[b]), error * (1 / values[a] + 1 / values[b])
            # A filter rounds the start of the pulse, and what is left of that flattens the curve.
            rounded = channel.lag / quickest * math.exp(-SETTLED * (1 - channel.lag / quickest))
            # The absorption branch feeds the bank, from no more than the voltage before the pulse.
            above = pulse.before * (1 / values[b] - 1 / values[a]) / fall - 1
            fed = limits.sag / (1 - limits.sag) * above * duration / ABSORPTION_TIME
            least = (fall - unsure - limits.leakage * duration) * duration / (duration + jitter)
            most = (fall + unsure + rounded + fed) * duration / (duration - jitter)
            level = (values[a] - values[b]) / fall / actuator.bank.max_voltage
            pairs.append(Slope(voltage.time[a], voltage.time[b], level, Range(least, most)))
        found += _tightest(pairs, limits.capacitance_rise)
    return found


def _pairs(indices: Ints) -> Iterable[tuple[int, int]]:
    picks = np.linspace(0, len(indices) - 1, min(len(indices), MOST_READINGS)).round().astype(int)
    return itertools.combinations(indices[picks].tolist(), 2)


def _tightest(slopes: Sequence[Slope], most_rise: float) -> list[Slope]:
    """Every pair's bounds hold, so those that count are the highest lower bound and the lowest upper one."""
    if not slopes:
        return []
    low, high, level, time = np.array(
        [(s.change.low, s.change.high, s.level, s.end - s.start) for s in slopes]
    ).T
    best = {int((high / low).argmin())}
    for rise in (0.0, most_rise):
        per_second = at_level(rise, level) / time
        best |= {int((low * per_second).argmax()), int((high * per_second).argmin())}
    return [slopes[index] for index in sorted(best)]
