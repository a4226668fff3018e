"""Analog inputs up to their converters: the sensor's lag, the input's filter, and sample-and-hold."""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.wiring import SENSORS
from smaclamp.physics.arrays import Flags, Floats
from smaclamp_sim.electrics import Curve

INSTANT = 1e-9
"""Stands in for a time of 0, which cannot be divided by."""
_STRAIGHT = 1e-6
"""The rate of an exponential that is as good as a straight line."""


class Channels:
    """Arrays have an entry for each analog input that is wired, in the order of `SENSORS` and then of clamps.

    Within a step the bank's voltage follows its curves, the spindle's speed jumps at the start, and all else
    moves in a straight line. The filter's answer to those is exact, at the very instant of each conversion.
    """

    def __init__(
        self, wired: Flags, truth: Floats, lag: Floats, drawn: dict[str, Floats], rng: np.random.Generator
    ) -> None:
        """`wired`, `truth` and `lag` have a row for each of `SENSORS`."""
        self.index = np.flatnonzero(wired)
        self._kind, self.clamp = np.nonzero(wired)
        self.voltages, self._speeds = self.of("bank_voltage"), self.of("spindle_speed")
        self._thermometers = slice(self.of("temperature").start, self.of("ambient").stop)
        self._banks = self.clamp[self.voltages]
        self._lag = lag.take(self.index)
        self._further_lag = drawn["thermometer_lag"][self.clamp[self._thermometers]] + INSTANT
        self.filter_rate = 1 / (drawn["input_filter"][self.clamp] + INSTANT)
        self.period = drawn["input_age"][self.clamp]
        self.period[self._thermometers] = drawn["thermometer_age"][self.clamp[self._thermometers]]
        self._period = np.maximum(self.period, INSTANT)
        self._phase = self._period * rng.random(len(self.index))

        self._truth = truth.take(self.index)
        self._felt, self._filtered = self._truth.copy(), self._truth.copy()
        self._lagged = self._truth[self._thermometers].copy()
        self.held = self._truth.copy()
        """What each converter last took."""
        self.held_at = self._phase - self._period

    def of(self, sensor: str) -> slice:
        kind = SENSORS.index(sensor)
        return slice(*np.searchsorted(self._kind, [kind, kind + 1]).tolist())

    def follow(
        self, truth: Floats, curves: Sequence[Curve], frozen: Flags | None, now: float, duration: float
    ) -> None:
        """Over the step that ends `now`."""
        voltages, banks = self.voltages, self._banks
        left = np.full(len(self.index), duration)
        for curve in curves[:-1]:
            span = np.take(curve.duration, banks)
            left[voltages] -= span
            felt = self._feel(voltages, curve.first[banks], curve.last[banks], span, frozen)
            self._filter(voltages, *felt, curve.rate[banks], span, now - left[voltages])

        curve, everything = curves[-1], slice(None)
        if len(curves) > 1:
            left[voltages] = np.take(curve.duration, banks)
        first, last, rate = self._truth.copy(), truth.take(self.index), np.full(len(left), _STRAIGHT)
        first[voltages], rate[voltages] = curve.first[banks], curve.rate[banks]
        first[self._speeds] = last[self._speeds]
        first, last = self._feel(everything, first, last, left, frozen)
        if len(self._further_lag):
            self._lag_further(first, last, duration, frozen)
        self._filter(everything, first, last, rate, left, now)

    def _feel(
        self, which: slice, first: Floats, last: Floats, span: Floats, frozen: Flags | None
    ) -> tuple[Floats, Floats]:
        """The sensors' own outputs at the start and the end of a span."""
        felt, share = self._felt[which], -np.expm1(-span / self._lag[which])
        if frozen is not None:
            share[frozen[which]] = 0.0
        start, end = felt + (first - self._truth[which]) * share, felt + (last - felt) * share
        self._felt[which] = end
        # A jump in a span of no length is left for the next one.
        np.copyto(self._truth[which], last, where=span > INSTANT)
        return start, end

    def _lag_further(self, first: Floats, last: Floats, duration: float, frozen: Flags | None) -> None:
        """Passes the thermometers' entries of `first` and `last` through their further lag."""
        which, lags = self._thermometers, duration / self._further_lag
        start, end, before = first[which], last[which], self._lagged
        after = end + (before - start) * np.exp(-lags) + (end - start) * np.expm1(-lags) / lags
        self._lagged = after if frozen is None else np.where(frozen[which], before, after)
        first[which], last[which] = before, self._lagged

    def _filter(
        self, which: slice, first: Floats, last: Floats, rate: Floats, span: Floats, end: Floats | float
    ) -> None:
        """Filters an exponential from `first` to `last`, and holds the last conversion up to `end`."""
        period, phase, own = self._period[which], self._phase[which], self.filter_rate[which]
        latest = np.floor((end - phase) / period) * period + phase
        back = np.minimum(np.array([end - latest - span, -span]), 0.0)
        signal, memory = np.expm1(back * rate), np.expm1(back * own)
        before = self._filtered[which]
        # The input is first + (last − first) × signal / signal at the end.
        swing = (last - first) / (signal[1] * (own - rate))
        output = before + (before - first) * memory + swing * (own * signal - rate * memory)
        np.copyto(self.held[which], output[0], where=latest > self.held_at[which])
        self._filtered[which], self.held_at[which] = output[1], np.maximum(latest, self.held_at[which])
