"""The service's own scans of one clamp as a recording."""

import math

import numpy as np

from smaclamp.calibration.conversions import SETTLED
from smaclamp.calibration.recording import GAUGES, Channel, Recording, ambient_range
from smaclamp.cell import Cell
from smaclamp.config.clamp import ClampConfig
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Floats
from smaclamp.physics.electronics import SPIKE_TIME, Electronics

_READ = ("bank_voltage", "ambient", *GAUGES)
_ORDERED = ("air", "fire", "charger", "charger_setpoint", "heater_setpoint")
_INSTANT = 1e-6
STATED_AMBIENT_ERROR = 1.0


class ScanLog:
    def __init__(self, cell: Cell, clamp: ClampConfig) -> None:
        self._cell, self._clamp = cell, clamp
        self._row = [each.name for each in cell.config.clamps].index(clamp.name)
        self._samples: list[list[float]] = []
        self._ordered: list[float] = []
        self._changes: list[float] = []
        """When the outputs changed since the last sample. A command is scanned at once, with no new reading."""
        self._firing = np.zeros(len(cell.config.clamps), dtype=np.bool_)
        self._fired: list[tuple[float, int]] = []
        """When any clamp was told to fire, and which."""

    def note(self) -> None:
        """Call after each scan."""
        readings, outputs, row = self._cell.readings, self._cell.outputs, self._row
        now, firing = self._cell.clock.now(), outputs["fire"] > 0
        self._fired += [(now, other) for other in np.flatnonzero(firing & ~self._firing).tolist()]
        self._firing = firing
        asked, answered = readings.asked_at.item(row), readings.answered_at.item(row)
        ordered = [outputs[name].item(row) for name in _ORDERED]
        if ordered != self._ordered:
            self._ordered, self._changes = ordered, [*self._changes, now]
        if math.isfinite(answered) and (not self._samples or asked > self._samples[-1][0]):
            read = (readings[name].item(row) for name in _READ)
            changes, self._changes = self._changes or [now], []
            self._samples.append([asked, answered, changes[0], changes[-1], *ordered, *read])

    def recording(self, ambient: float | None) -> Recording:
        """`ambient` is the air's temperature, if the user states it."""
        clamp, electronics = self._clamp, self._cell.config.electronics(self._clamp)
        samples = np.array(self._samples).T
        origin, delay = samples[0, 0], self._module_delay(clamp)
        samples[:4] -= origin
        asked, answered, first_change, last_change, air, fire, charger, setpoint, heater, *columns = samples
        # When a slow reply was sampled is not known well enough.
        trip = answered - asked
        prompt = trip <= 2 * np.median(trip) + 0.002
        channels = {
            name: _channel(clamp, name, np.where(prompt, column, np.nan), electronics)
            for name, column in zip(_READ, columns, strict=True)
            if getattr(clamp.io, name)
        }
        stated = Channel(np.array([math.nan if ambient is None else ambient]), STATED_AMBIENT_ERROR)
        air_temperature, longest_trip = channels.get("ambient") or stated, float(trip[prompt].max())
        time = np.where(prompt, (asked + answered) / 2, answered) - delay / 2
        jitter = (longest_trip + delay) / 2
        # An order takes effect after the reads that were answered before it.
        before = np.maximum(np.searchsorted(answered, first_change + _INSTANT) - 1, 0)
        earliest = np.maximum(first_change, np.where(prompt, time + jitter + _INSTANT, 0.0)[before])
        # A stall may hold it back, even one that only the next read shows.
        stall_ends = np.where(prompt, 0.0, answered)
        latest = np.maximum.reduce([last_change, stall_ends, np.append(stall_ends[1:], 0.0)]) + longest_trip
        latest += delay + electronics.output_delay
        own = [(earliest[row], latest[row]) for row in np.flatnonzero(np.diff(fire, prepend=0.0) > 0)]
        others = [
            (at - origin, at - origin + self._latency(row)) for at, row in self._fired if row != self._row
        ]
        fading = SPIKE_TIME + SETTLED * electronics.input_filter
        return Recording(
            time=time,
            jitter=jitter,
            voltage=channels.get("bank_voltage"),
            gauges={name: channels[name] for name in GAUGES if name in channels},
            ambient=ambient_range(air_temperature.values, air_temperature.worst_error, clamp.tolerances),
            air=air > 0,
            heater=heater,
            electronics=electronics,
            switched=(earliest, latest),
            fire=fire > 0,
            charger=charger > 0,
            setpoint=setpoint if clamp.io.charger_setpoint else None,
            spikes=[Range(first, last + fading) for first, last in own + others if electronics.spike],
        )

    def _module_delay(self, clamp: ClampConfig) -> float:
        config = self._cell.config
        return config.modules[config.module_of(clamp)].delay_ms / 1000

    def _latency(self, row: int) -> float:
        """The longest from an order to another clamp until its relay moves."""
        clamp = self._cell.config.clamps[row]
        electronics = self._cell.config.electronics(clamp)
        return electronics.network_stall + self._module_delay(clamp) + electronics.output_delay


def _channel(clamp: ClampConfig, name: str, values: Floats, electronics: Electronics) -> Channel:
    sensor, thermometer = getattr(clamp.io, name), name in ("temperature", "ambient")
    return Channel(
        values,
        sensor.error,
        lag=sensor.lag_s + electronics.input_filter,
        further_lag=electronics.thermometer_lag if thermometer else 0.0,
        age=electronics.thermometer_age if thermometer else electronics.input_age,
        interference=electronics.noise * clamp.full_scale(name),
        most_noise=sensor.noise,
        drift=electronics.zero_drift if name == "force" else 0.0,
    )
