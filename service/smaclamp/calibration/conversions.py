"""A channel's conversions, each once and with the time when it was made, from reads that repeat them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smaclamp.calibration.recording import Channel, Recording
from smaclamp.physics.arrays import Floats

NOISE_DEVIATIONS = 4.0
SETTLED = 3.0
"""After so many time constants a lag has all but 5 % of a change behind it."""


@dataclass(frozen=True)
class Conversions:
    channel: Channel
    earliest: Floats
    latest: Floats
    """Each was made between these two times."""
    values: Floats

    @cached_property
    def time(self) -> Floats:
        return (self.earliest + self.latest) / 2

    @cached_property
    def jitter(self) -> Floats:
        return (self.latest - self.earliest) / 2

    @cached_property
    def noise(self) -> float:
        """The standard deviation of the sensor's own noise, from how each value differs from its neighbours."""
        channel = self.channel
        if len(self.values) < 10:
            return min(channel.error, channel.most_noise / NOISE_DEVIATIONS)
        # Second differences have √6 times the scatter, and nine in ten lie within 1.645 deviations.
        scatter = np.quantile(np.abs(np.diff(self.values, 2)), 0.9) / (1.645 * np.sqrt(6))
        return min(float(scatter), channel.error / 2, channel.most_noise / NOISE_DEVIATIONS)

    @cached_property
    def resolution(self) -> float:
        steps = np.diff(np.unique(self.values))
        return min(float(steps.min()), self.channel.error) if len(steps) else self.channel.error

    @property
    def slack(self) -> float:
        """How far two conversions of a steady signal may lie apart."""
        return 5 * self.noise + self.resolution + 2 * self.channel.interference


def conversions(recording: Recording, channel: Channel) -> Conversions:
    """A value that differs from the read before was converted since that read. Any other is up to `age` old.

    Those that may hold a spike are left out.
    """
    known = np.isfinite(channel.values)
    read, values = recording.time[known], channel.values[known]
    changed = np.diff(values, prepend=np.nan) != 0
    oldest = np.where(changed, np.minimum(np.diff(read, prepend=-np.inf), channel.age), channel.age)
    kept = np.ones(len(read), dtype=np.bool_)
    if channel.age:
        # A value that stands for longer than `age` was converted again, and counts once more.
        stood = read - np.maximum.accumulate(np.where(changed, read, -np.inf))
        kept = changed | (np.diff(stood // channel.age, prepend=0.0) > 0)
    earliest, latest = read - oldest - recording.jitter, read + recording.jitter
    for spike in recording.spikes:
        kept &= (latest < spike.low) | (earliest > spike.high)
    return Conversions(channel, earliest[kept], latest[kept], values[kept])
