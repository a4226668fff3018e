"""What was measured on one clamp over a few cycles, by the service or by a data logger."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.config.hardware import TolerancesConfig
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.electronics import Electronics

GAUGES = ("temperature", "force", "position")
"""What can show an element's heat, in °C, N and mm."""


@dataclass(frozen=True)
class Channel:
    values: Floats
    """NaN where there is no reading."""
    error: float
    """The most by which the sensor may be wrong."""
    lag: float = 0.0
    """The longest time constant with which it follows, its input's filter included."""
    further_lag: float = 0.0
    """The longest of a second time constant, in series with the first."""
    age: float = 0.0
    """The longest time between two conversions. The reading repeats until the next."""
    interference: float = 0.0
    """The peak of what its input adds to `error`. Aliased hum can stand still, so this does not average out."""
    most_noise: float = math.inf
    """The peak of the sensor's own noise, if that is declared."""
    drift: float = 0.0
    """How far its zero may wander, on top of `error`."""

    @property
    def worst_error(self) -> float:
        return self.error + self.interference + self.drift


@dataclass(frozen=True)
class Recording:
    """It starts with the element cold. The outputs are those ordered from each time to the next."""

    time: Floats
    jitter: float
    """The most by which the true time of a read differs from its stated one."""
    voltage: Channel | None
    gauges: Mapping[str, Channel]
    """By the names in `GAUGES`."""
    ambient: Range
    air: Flags
    heater: Floats
    """The current that was ordered, in A."""
    electronics: Electronics
    """The limits for the charger, the bank and the thermometer's loss. Each channel has those of its input."""
    switched: tuple[Floats, Floats]
    """For each row, the earliest and the latest time at which a change in its outputs took effect."""
    fire: Flags | None = None
    """None if the fire switch was not recorded."""
    charger: Flags | None = None
    """Likewise, the charger's enable."""
    setpoint: Floats | None = None
    """The charger's, in V. None if it has none, or that was not recorded."""
    spikes: Sequence[Range] = ()
    """The times in which a pulse of any clamp may have disturbed every input."""

    def spans(self, on: Flags) -> list[tuple[Range, Range]]:
        """When an output came on, and when it went off again or the record ended."""
        earliest, latest = (np.append(times, times[-1]).tolist() for times in self.switched)
        return [(Range(earliest[a], latest[a]), Range(earliest[b], latest[b])) for a, b in runs(on)]

    def setpoints(self, since: float, until: float) -> Floats:
        """Every set-point that may have been in force between two times."""
        assert self.setpoint is not None
        earliest, latest = self.switched
        in_force: Floats = self.setpoint[(earliest <= until) & (np.append(latest[1:], np.inf) >= since)]
        return in_force


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The first index of each run of true flags, and the one after its last."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def ambient_range(readings: Floats | None, error: float, declared: TolerancesConfig) -> Range:
    """Where the air's temperature lay: as read or stated, or else anywhere that the configuration allows."""
    if readings is None or not np.isfinite(readings).any():
        return Range(declared.ambient_min_c, declared.ambient_max_c)
    low, high = np.nanquantile(readings, [0.25, 0.75]).tolist()
    return Range(low - error, high + error)
