"""Gives each analog reading its age and its error. Arrays have a row for each kind of sensor."""

import numpy as np

from smaclamp.config.wiring import SENSORS
from smaclamp.control.inputs.measurements import Analog, Link, Timing
from smaclamp.control.inputs.spikes import Spikes
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.domain.process_image import Readings
from smaclamp.physics.arrays import Flags, Floats, some
from smaclamp.physics.electronics import SPIKE_TIME

PEAK_OVER_RMS = 3.5
"""Of hum and Gaussian noise together, as far as one in some thousand readings."""
NOISE_SAMPLES = 50
"""Noise is averaged over about this many conversions."""
MOST_NOISE = 3.0
"""Measured noise counts up to this many times the declared. More is a fault or a signal."""


class NoiseMeter:
    """Second differences take out any trend, and have √6 times the scatter of the readings."""

    def __init__(self, declared: Floats) -> None:
        self.noise = self._declared = declared
        self._last, self._step = np.full((2, *declared.shape), np.nan)
        self._variance = np.zeros_like(declared)

    def update(self, value: Floats, converted: Flags, at_rest: Flags) -> None:
        if not some(usable := converted & at_rest):
            return
        step = np.where(at_rest, value - self._last, np.nan)
        square = np.minimum((step - self._step) ** 2 / 6, (MOST_NOISE * self._declared) ** 2)
        self._variance += np.where(usable & ~np.isnan(square), square - self._variance, 0.0) / NOISE_SAMPLES
        self._last = np.where(usable, value, np.where(at_rest, self._last, np.nan))
        np.copyto(self._step, step, where=usable | ~at_rest)
        measured = PEAK_OVER_RMS * np.sqrt(self._variance)
        self.noise = np.minimum(np.maximum(measured, self._declared), MOST_NOISE * self._declared)


class AnalogInputs:
    def __init__(self, params: Parameters) -> None:
        self._fitted = np.array([spec.fitted for spec in params.sensors])
        self._bias, noise, self._spike, self._age = (
            np.array([getattr(spec, key) for spec in params.sensors])
            for key in ("bias", "noise", "spike", "age")
        )
        self._spike_shows = SPIKE_TIME + SETTLING_LAGS * params.limit(lambda e: e.input_filter) + self._age
        self._meter, self._out_of_range = NoiseMeter(noise), OnDelay()
        self._value = self._steady = np.full_like(noise, np.nan)
        self._changed_after, self._asked_at = np.full_like(noise, -np.inf), params.full(-np.inf)
        self._spike_share = np.zeros_like(noise)
        self.debouncing = False

    def update(
        self, time: Timing, link: Link, readings: Readings, spikes: Spikes, at_rest: Flags
    ) -> list[Analog]:
        """In the order of `SENSORS`."""
        raw = readings.values[: len(SENSORS)]
        missing = np.isnan(raw)
        # A spike can take a healthy reading out of range. The last good one stands in for it meanwhile.
        out_of_range = missing & self._fitted & link.fresh
        broken = self._out_of_range.update(out_of_range, time.now, self._spike_shows + time.scan)
        broken = broken | (out_of_range & np.isnan(self._value))
        self.debouncing = some(out_of_range & ~broken)
        new = link.new & ~missing
        changed = new & (raw != self._value)
        self._value = value = np.where(missing & ~broken, self._value, raw)

        taken_after = readings.asked_at - time.delay - self._age
        self._changed_after = np.maximum(
            np.where(changed, self._asked_at - time.delay, self._changed_after), taken_after
        )
        self._asked_at = np.where(link.new, readings.asked_at, self._asked_at)
        # A value that is held keeps the share that it had when it was first read.
        share = spikes.share(self._changed_after)
        self._spike_share = np.where(changed, share, np.minimum(self._spike_share, share))
        disturbed = self._spike_share > 0
        self._steady = np.where(disturbed & ~np.isnan(self._steady), self._steady, value)
        self._meter.update(value, changed & ~disturbed, at_rest)
        noise = self._meter.noise
        kinds = (value, self._steady, noise, self._spike * self._spike_share, self._bias + noise, new, broken)
        return list(map(Analog, *kinds, taken_after, self._changed_after))
