"""When an analog input was converted. A reading repeats exactly until the next conversion."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.electronics.trace import Trace
from smaclamp.physics.arrays import Floats

LEAST_CHANGES = 20
"""An input that changes less often is too quiet to show its conversions."""
ON_THE_BEAT = 0.95
"""The share of the changes that a steady converter's beat must explain."""
STEADY_MARGIN, UNSTEADY_MARGIN = 1.03, 1.25
_BIN = 0.002
"""Of the changes' times, in the search for their beat."""


@dataclass(frozen=True)
class Conversions:
    """Those that changed the reading."""

    period: float
    steady: bool
    """They keep a beat that the polling can resolve. If not, `period` is no less than their mean distance."""
    time: Floats
    doubt: Floats
    """The standard deviation of each time."""
    values: Floats

    @property
    def longest(self) -> float:
        return self.period * (STEADY_MARGIN if self.steady else UNSTEADY_MARGIN)


def conversions(trace: Trace, name: str) -> Conversions | None:
    values, poll = trace.inputs[name], trace.poll
    changed = np.flatnonzero(np.abs(np.diff(values)) > 0) + 1
    earliest, latest = trace.asked_at[changed - 1], trace.answered_at[changed]
    prompt = latest - earliest < 1.5 * (poll + trace.round_trip)
    if np.count_nonzero(both := prompt[1:] & prompt[:-1]) < LEAST_CHANGES:
        return None
    changed, earliest, latest, gaps = changed[prompt], earliest[prompt], latest[prompt], np.diff(latest)[both]
    # A gap is within one poll of the period, or of a multiple where a conversion gave the same value again.
    period = float(gaps[gaps <= np.quantile(gaps, 0.2) + 2 * poll].mean())
    middle = (earliest + latest) / 2
    if period > poll:
        beat, time = _beat(middle, period)
        if beat > poll and np.mean(np.abs(time - middle) <= (latest - earliest + _BIN) / 2) >= ON_THE_BEAT:
            time = np.clip(time, earliest, latest)
            return Conversions(beat, True, time, np.full(len(time), _BIN / 4), values[changed])
    window = np.minimum(latest - earliest, period + trace.round_trip)
    return Conversions(period, False, latest - window / 2, window / math.sqrt(12), values[changed])


def _beat(times: Floats, about: float) -> tuple[float, Floats]:
    """The period near `about` that the times keep best, and the beat that is nearest to each."""
    counts = np.bincount(((times - times[0]) / _BIN).astype(np.int64))
    size = 1 << (4 * len(counts)).bit_length()
    spectrum, frequency = np.fft.rfft(counts, size), np.fft.rfftfreq(size, _BIN)
    # Repeated values make `about` too long, never too short.
    peak = np.argmax(np.abs(spectrum) * ((frequency > 0.9 / about) & (frequency < 1.6 / about)))
    number = np.rint((times - times[0]) * frequency[peak] + np.angle(spectrum[peak]) / math.tau)
    period, first = np.polyfit(number, times, 1)
    return float(period), first + period * number
