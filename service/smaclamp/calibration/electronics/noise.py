"""The peak of an input's noise and hum, from readings of a steady signal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2, norm

from smaclamp.calibration.electronics.conversions import Conversions
from smaclamp.calibration.electronics.limit import VAGUE, WORST, Limit
from smaclamp.physics.arrays import Floats, Ints

PEAK = 4.5
"""Gaussian noise passes so many standard deviations in one reading of 150,000."""
SURETY = 3.3
"""Standard errors of the variance and of the kurtosis. Both must be off at once to make a peak too low."""
TREND_DEGREE = 4
"""A polynomial of this degree takes out a minute's drift or cooling."""
MAINS_HZ = (50.0, 60.0)
HIDDEN_HUM = 0.003
"""Of the full scale: that of a poor installation. Conversions in step with the mains turn it into an offset."""
MARGIN, ROUNDING = 1.05, 1 / 4096
"""Rounding bends the distribution of noise that is about one count, so one count of 12 bits is added."""
VAGUE_BELOW = 0.9
"""A limit above the worst usual noise is put down to few readings if the noise may be under this share of it."""
LEAST_READINGS = 30
# The excess kurtosis of a sine, and of a uniform distribution. Gaussian noise has none.
_OF_HUM, _OF_UNIFORM = -1.5, -1.2


@dataclass(frozen=True)
class Noise:
    """Peaks beyond the sensor's declared noise, as shares of its full scale."""

    least: float
    most: float
    shows_hum: bool


def detrended(time: Floats, values: Floats) -> Floats:
    result: Floats = values - np.polynomial.Legendre.fit(time, values, TREND_DEGREE)(time)
    return result


def noise(scatter: Floats, count: float, declared: float, full_scale: float, shows_hum: bool) -> Noise:
    """`scatter` holds `count` independent readings.

    It is taken as the sum of Gaussian noise, hum, and uniform noise up to the `declared` peak. Of all the
    mixtures whose variance and kurtosis agree with it, those with the least and the most peak count.
    """
    scatter = scatter - scatter.mean()
    variance, freedom = float(np.mean(scatter**2)), count - TREND_DEGREE - 1
    if variance < (1e-9 * full_scale) ** 2:
        return Noise(0.0, 0.0, shows_hum)
    unit = scatter / math.sqrt(variance)
    kurtosis = float(np.mean(unit**4))
    influence = unit**4 - 2 * kurtosis * unit**2
    # Few readings understate their own tails, so the error is never taken below that of few Gaussian ones.
    error = SURETY * math.sqrt(float(influence.var()) / count + (24 / count) ** 2)
    tail = norm.sf(SURETY)
    low, high = variance * count / chi2.isf([tail, 1 - tail], freedom)

    peaks = []
    for total in (low, high):
        hum, uniform = np.meshgrid(
            np.linspace(0, 1, 201), np.linspace(0, min(declared**2 / 3 / total, 1), 21)
        )
        gaussian = 1 - hum - uniform
        off = np.abs(3 + _OF_HUM * hum**2 + _OF_UNIFORM * uniform**2 - kurtosis) + 9 * (gaussian < -1e-9)
        peak = PEAK * np.sqrt(np.abs(gaussian)) + np.sqrt(2 * hum) + np.sqrt(3 * uniform)
        peaks.append(peak[off <= off.min() + error] * math.sqrt(total))
    seen = float(np.abs(scatter).max())
    least, most = max(float(peaks[0].min()), seen), max(float(peaks[1].max()), seen)
    return Noise(max(least - declared, 0.0) / full_scale, max(most - declared, 0.0) / full_scale, shows_hum)


def levelled(stretch: Ints, values: Floats) -> Floats:
    """About the mean of each stretch, and scaled to make up for what that takes of the variance."""
    count = np.bincount(stretch)[stretch]
    result: Floats = (values - np.bincount(stretch, values)[stretch] / count) * np.sqrt(count / (count - 1))
    return result


def shows_hum(converted: Conversions | None, time: Floats, flatten: Callable[[Floats], Floats]) -> bool:
    """False if conversions at `time` meet the mains at so few phases that `flatten` takes out much of a hum."""
    if not converted or not converted.steady:
        return True
    for hertz in MAINS_HZ:
        beats = np.floor((time - converted.time[0]) / converted.period + 0.01)
        angle = math.tau * hertz * converted.period * beats
        waves = [flatten(wave(angle)) for wave in (np.sin, np.cos)]
        if np.linalg.eigvalsh(np.cov(waves))[0] < 0.7 / 2:  # a whole sine has a variance of 1/2
            return False
    return True


def worst_noise(inputs: Sequence[Noise]) -> Limit:
    """The inputs share a converter, so the one that shows it best counts, unless another is surely worse."""
    clear = [each for each in inputs if each.shows_hum]
    # An input that never moves may be held at the end of its range, and says nothing about the others.
    best = min([each.most for each in clear or inputs if each.most] or [0.0]) + HIDDEN_HUM * (not clear)
    worst = max([best, *(each.most for each in inputs if each.least > best)])
    worst, cap = 100 * (MARGIN * worst + ROUNDING), WORST["noise_pct"]
    least = 100 * max(each.least for each in inputs)
    if least < VAGUE_BELOW * cap and worst > cap:
        return Limit(cap, "bounded")
    return Limit(worst, "measured" if clear and worst - least <= VAGUE * cap else "bounded")
