"""What the inputs stage gives to the others."""

from dataclasses import dataclass

from smaclamp.domain.process_image import ROW, Outputs, Readings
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
    """An order takes effect at some unknown moment before the module confirms it and the relay follows.

    Until then an output lies between `least` and `most`, and whoever uses it takes the worse.
    """

    ordered: Outputs
    least: Outputs
    most: Outputs
    settled: Flags
    """The readings are fresh, and were asked for after the ordered outputs were in place."""
    doubtful_share: Floats
    """The share of the elapsed time in which the outputs may not yet have been as ordered."""
    ordered_times: Floats
    on_times: Floats
    off_times: Floats

    def ordered_at(self, name: str) -> Floats:
        """When it was last ordered on, having surely been off."""
        row: Floats = self.ordered_times[ROW[name]]
        return row

    def on_since(self, name: str) -> Floats:
        """From when it has surely been on. It is inf while it may be off."""
        row: Floats = self.on_times[ROW[name]]
        return row

    def off_since(self, name: str) -> Floats:
        """From when it has surely been off. It is inf while it may be on."""
        row: Floats = self.off_times[ROW[name]]
        return row


@dataclass(frozen=True)
class Analog:
    """One kind of analog input. A value is NaN where the sensor is not fitted, or is broken."""

    value: Floats
    steady: Floats
    """The last value that no pulse can have disturbed."""
    noise: Floats
    """As declared, or as measured at rest if that is more."""
    spike: Floats
    """What a pulse may have added to `value`, either way."""
    error: Floats
    """All that may be wrong with `steady`."""
    new: Flags
    """Fresh, in range, and not seen in an earlier step."""
    broken: Flags
    """It has been out of range for longer than a spike explains."""
    taken_after: Floats
    """The conversion was between this time and the readings' `answered_at`."""
    changed_after: Floats
    """The same, if a value that differs from the last one read was converted since. That holds but for a
    constant latency, so it serves for the time between two conversions."""

    @property
    def low(self) -> Floats:
        return self.value - self.error - self.spike

    @property
    def high(self) -> Floats:
        return self.value + self.error + self.spike


@dataclass(frozen=True)
class Switches:
    """Debounced. Each is 0 or 1, or NaN where it is not fitted."""

    air_flow: Floats
    open: Floats
    closed: Floats
    permit: Floats
    turning: Floats


@dataclass(frozen=True)
class Permits:
    granted: Flags
    turning: Flags
    speed_rpm: Floats
    """The least that the spindle is known to be doing."""
    standing: Flags
    """The machine gives a permit that the service can see, so it is not cutting."""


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
    voltage: Analog
    temperature: Analog
    ambient: Analog
    position: Analog
    force: Analog
    """As read, with the load cell's drift in it."""
    tared_force: Analog
    switches: Switches
    debouncing: bool
    """A verdict on some input is waiting for time to pass."""
    link: Link
    drive: Drive
    permits: Permits
    air: Air
