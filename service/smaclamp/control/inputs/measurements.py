"""What the inputs stage gives to the others."""

from dataclasses import dataclass

from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.physics.arrays import Flags, Floats


@dataclass(frozen=True)
class Timing:
    now: float
    elapsed: float
    """Since the readings were last judged."""
    uptime: float
    """Since the first step."""
    stretch: float
    """How many seconds of `now` pass in a real one."""
    scan: float
    """The scan period on the cell's clock."""
    delay: Floats
    """How long the module may take to switch an output or to sample an input."""


@dataclass(frozen=True)
class Link:
    fresh: Flags
    new: Flags
    """Fresh, and not seen in an earlier step."""
    ever_fresh: Flags
    down: Flags
    """The connection is lost, or has been since the last step."""
    scan_was_late: Flags
    """The service itself stood still for long enough to explain stale readings."""


@dataclass(frozen=True)
class Drive:
    """A write takes effect at some unknown moment before the module confirms it.

    Until then an output lies between `least` and `most`, and whoever uses it takes the worse.
    """

    ordered: Outputs
    least: Outputs
    most: Outputs
    settled: Flags
    """The readings are fresh, and were taken after the ordered outputs were in place."""
    doubtful_share: Floats
    """The share of the elapsed time in which the outputs may not yet have been as ordered."""


@dataclass(frozen=True)
class Permits:
    granted: Flags
    turning: Flags
    speed_rpm: Floats
    """The least that the spindle is known to be doing."""


@dataclass(frozen=True)
class Air:
    may_flow_until: Floats
    flowing: Flags
    """It is ordered, and a flow switch that has shown that it can switch off shows it."""
    proven: Flags
    """It was flowing throughout the elapsed time."""
    disagrees: Flags
    """The flow switch has not followed the valve in time."""


@dataclass(frozen=True)
class Measurements:
    time: Timing
    readings: Readings
    link: Link
    drive: Drive
    permits: Permits
    air: Air
