"""What the module's inputs read: the errors of each conversion, and the ways that sensors fail."""

import math
from collections.abc import Sequence

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import SENSORS
from smaclamp.domain.process_image import INPUTS
from smaclamp.physics.arrays import Flags, Floats, floats, some
from smaclamp_sim.channels import INSTANT, Channels
from smaclamp_sim.electrics import Curve
from smaclamp_sim.faults import Faults
from smaclamp_sim.load_cell import LoadCells
from smaclamp_sim.spikes import FADED, Spikes
from smaclamp_sim.switches import Switches

CONVERTER_COUNTS = 2**12
MAINS_HZ = 50.0
_SAME_COUNT = 0.99
"""A register whose count is this near to the converter's shows the converter's own counts, so it rounds once."""
_ANALOG, _DIGITAL = slice(0, len(SENSORS)), slice(len(SENSORS), None)
_TURNING = INPUTS.index("spindle_turning")


class Sensors:
    """`truth` and samples have a row for each of `INPUTS`, in the units that the service reads."""

    def __init__(
        self,
        clamps: Sequence[ClampConfig],
        truth: Floats,
        faults: Faults,
        drawn: dict[str, Floats],
        spikes: Spikes,
        rngs: tuple[np.random.Generator, np.random.Generator],
        corners: float,
    ) -> None:
        """The first of `rngs` draws the errors that the configuration declares, and the second all others."""
        self._faults, self._spikes = faults, spikes
        self._declared_rng, self._rng = declared_rng, rng = rngs
        self._shape = shape = (len(SENSORS), len(clamps))

        def each(key: str, absent: float) -> Floats:
            rows = [[getattr(getattr(clamp.io, name), key, absent) for clamp in clamps] for name in SENSORS]
            return np.array(rows, dtype=np.float64)

        def spread(low: float) -> Floats:
            cornered = declared_rng.random(len(clamps)) < corners
            return np.where(
                cornered, declared_rng.choice([low, 1.0], shape), declared_rng.uniform(low, 1, shape)
            )

        wired = np.array([[bool(getattr(clamp.io, name)) for clamp in clamps] for name in INPUTS])
        count, noise = np.abs(each("scale", 1.0)) * 2 ** each("status_bits", 0.0), each("noise", 0.0)
        bias = np.maximum(each("error", 0.0) - noise - count / 2, 0.0) * spread(-1.0)
        lag = each("lag_s", 0.0) * spread(0.3) + INSTANT
        self._channels = channels = Channels(wired[_ANALOG], truth[_ANALOG], lag, drawn, rng)
        self._switches = Switches(wired[_DIGITAL], truth[_DIGITAL], drawn, rng)
        self._blank = np.where(wired, 0.0, np.nan)

        index, owner, voltages = channels.index, channels.clamp, channels.voltages
        self._count, self._offset = count.take(index), each("offset", 0.0).take(index)
        self._noise, self._bias, self._gain = noise.take(index), bias.take(index), np.ones(len(index))
        # A divider's error is one of gain.
        full_voltage = floats(clamp.bank.max_voltage_v if clamp.bank else 1.0 for clamp in clamps)
        self._gain[voltages] += self._bias[voltages] / full_voltage[owner[voltages]]
        self._bias[voltages] = 0.0

        full_scale = np.array([[clamp.full_scale(name) for clamp in clamps] for name in SENSORS]).take(index)
        step = full_scale / CONVERTER_COUNTS
        self._converter_noise = drawn["converter_noise"][owner] * step
        rounds = (self._converter_noise > 0) & (self._count < _SAME_COUNT * step)
        self._converter_count = np.where(rounds, step, self._count)
        self._hum, self._hum_phase = drawn["hum"][owner] * full_scale, rng.uniform(0, math.tau, len(index))
        self._spike = drawn["spike"][owner] * full_scale * rng.choice([-1.0, 1.0], len(index))
        self._fading = FADED / channels.filter_rate
        self._memory = float((self._fading + channels.period).max(initial=0.0))
        """How long after a spike a reading can still show it."""
        self._forces = channels.of("force")
        self._force_owners = owner[self._forces]
        self._load_cells = LoadCells(
            drawn["zero_drift"][self._force_owners], drawn["vibration"][self._force_owners], rng
        )

        self._now, self._truth = 0.0, truth
        self._frozen: Flags | None = None
        self._continuous = channels.period == 0
        self._readings, self._read_at = np.zeros(len(index)), np.full(len(index), -np.inf)

    def follow(self, truth: Floats, curves: Sequence[Curve], now: float, duration: float) -> None:
        """Over the step that ends `now`."""
        self._now, self._truth, self._frozen = now, truth, None
        frozen_switches = None
        if struck := self._struck("sensor_frozen"):
            frozen = np.zeros(truth.shape, dtype=np.bool_)
            for place in struck:
                frozen[place] = True
            self._frozen, frozen_switches = frozen.take(self._channels.index), frozen[_DIGITAL]
        self._channels.follow(truth[_ANALOG], curves, self._frozen, now, duration)
        self._switches.follow(truth[_DIGITAL], frozen_switches, now, duration)

    def sample(self) -> Floats:
        """NaN is a sensor that is not fitted, or an analog one that is cut off. A frozen one is still noisy."""
        channels = self._channels
        if some(fresh := (channels.held_at > self._read_at) | self._continuous):
            np.copyto(self._readings, self._convert(fresh), where=fresh)
            self._read_at = channels.held_at.copy()
        values = self._blank.copy()
        values.put(channels.index, self._readings)
        values[_DIGITAL] += self._switches.sample(self._now)
        for kind, row in self._struck("sensor_open"):
            values[kind, row] = np.nan if kind < len(SENSORS) else 0.0
        return values

    def _struck(self, fault: str) -> list[tuple[int, int]]:
        struck = self._faults.sensor.items()
        return [(INPUTS.index(sensor), row) for (name, row), sensor in struck if name == fault]

    def _convert(self, fresh: Flags) -> Floats:
        """The readings of the latest conversions. Only those that are `fresh` are of use."""
        channels, forces = self._channels, self._forces
        held, at = channels.held, channels.held_at
        value = held * self._gain + self._bias
        value += self._noise * self._declared_rng.uniform(-1, 1, self._shape).take(channels.index)
        value += self._converter_noise * self._rng.standard_normal(len(value))
        value += self._hum * np.sin(math.tau * MAINS_HZ * at + self._hum_phase)
        if self._spikes.any_after(self._now - self._memory):
            since = float((at - self._fading)[fresh].min())
            if self._spikes.any_after(since):
                level = self._spikes.filtered(at[fresh], channels.filter_rate[fresh], since)
                value[fresh] += self._spike[fresh] * level
        if len(self._force_owners):
            cutting = self._truth[_TURNING].take(self._force_owners) > 0
            if self._frozen is not None:
                cutting &= ~self._frozen[forces]
            value[forces] += self._load_cells.error(held[forces], at[forces], cutting)
        value = np.rint((value - self._offset) / self._converter_count) * self._converter_count
        readings: Floats = np.rint(value / self._count) * self._count + self._offset
        return readings
