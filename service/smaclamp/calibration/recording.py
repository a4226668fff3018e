"""What was measured on one clamp over a few cycles, by the service or by a data logger."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smaclamp.config.hardware import TolerancesConfig
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Flags, Floats

GAUGES = ("temperature", "force", "position")
"""What can show an element's heat, in °C, N and mm."""


@dataclass(frozen=True)
class Channel:
    values: Floats
    """NaN where there is no reading."""
    error: float
    """The most by which a reading may be wrong."""
    lag: float = 0.0
    """The longest time constant with which it follows."""

    @property
    def noise(self) -> float:
        """The standard deviation of single readings, from how each differs from its neighbours."""
        values = self.values[np.isfinite(self.values)]
        if len(values) < 10:
            return self.error
        # Second differences have √6 times the scatter, and nine in ten lie within 1.645 deviations.
        scatter = np.quantile(np.abs(np.diff(values, 2)), 0.9) / (1.645 * np.sqrt(6))
        return min(float(scatter), self.error / 2)

    @property
    def resolution(self) -> float:
        steps = np.diff(np.unique(self.values[np.isfinite(self.values)]))
        return min(float(steps.min()), self.error) if len(steps) else self.error


@dataclass(frozen=True)
class Recording:
    """It starts with the element cold. The outputs are those in force from each time to the next."""

    time: Floats
    jitter: float
    """The most by which a reading's true time differs from its stated one."""
    voltage: Channel | None
    gauges: Mapping[str, Channel]
    """By the names in `GAUGES`."""
    ambient: Range
    air: Flags
    heater: Floats
    """The current that was ordered, in A."""
    fire: Flags | None = None
    """None if the fire switch was not recorded."""


def ambient_range(readings: Floats | None, error: float, declared: TolerancesConfig) -> Range:
    """Where the air's temperature lay: as read or stated, or else anywhere that the configuration allows."""
    if readings is None or not np.isfinite(readings).any():
        return Range(declared.ambient_min_c, declared.ambient_max_c)
    low, high = np.nanquantile(readings, [0.25, 0.75]).tolist()
    return Range(low - error, high + error)
