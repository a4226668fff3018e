"""A frozen sensor looks like a calm one, so a reading counts only when it has moved.

Even then it proves no more than that the sensor was alive at some time since it last moved, so whatever the
element can have gained or lost since then is allowed for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import SensorSpec
from smaclamp.physics.arrays import Flags, Floats


class HeatTotals(NamedTuple):
    """Running totals of the most heat that each element can have gained, in K, and of its fastest cooling rate.

    An element that was some K above the air still is, but for the share by which `lost` has grown since.
    """

    gained: Floats
    lost: Floats


class Movement(NamedTuple):
    moved: Flags
    first: Flags
    """The readings that count as having moved only because they are trusted at first."""
    before: HeatTotals
    """As they stood when the sensor last moved before this."""
    rising: Flags
    jumped: Flags
    """It has moved since the last reading, and not only by degrees."""
    last: HeatTotals
    """As they stood at that reading."""

    def alive_since(self, rising: bool) -> HeatTotals:
        """A sensor that sticks and comes free trails the truth, so a jump counts only in the safe direction."""
        return HeatTotals(*np.where(self.jumped & (self.rising == rising), self.last, self.before))


class Liveness:
    """Of one kind of sensor."""

    def __init__(self, trusted_at_first: Flags) -> None:
        self._last = np.full((4, len(trusted_at_first)), np.nan)
        self._anchor = np.where(trusted_at_first, -np.inf, np.nan)
        self._scatter = np.zeros(len(trusted_at_first))
        self._gained, self._lost = np.full((2, len(trusted_at_first)), np.nan)

    def update(self, reading: Floats, new: Flags, scatter: Floats | float, felt: HeatTotals) -> Movement:
        """`scatter` is how far this reading may be from a frozen sensor's."""
        moved, first = self._has_moved(reading, scatter + self._scatter) & new, self._anchor == -np.inf
        before = HeatTotals(np.fmin(self._gained, felt.gained), np.fmin(self._lost, felt.lost))
        rising = reading > self._anchor
        anchor = moved | (new & np.isnan(self._anchor))
        np.copyto(self._anchor, reading, where=anchor)
        np.copyto(self._scatter, scatter, where=anchor)
        np.copyto(self._gained, felt.gained, where=anchor)
        np.copyto(self._lost, felt.lost, where=anchor)
        last, last_scatter, *then = self._last
        jumped = moved & ((reading - last) * np.where(rising, 1, -1) > scatter + last_scatter)
        self._last = np.where(new, [reading, scatter + np.zeros_like(reading), *felt], self._last)
        return Movement(moved, first, before, rising, jumped, HeatTotals(*then))

    def _has_moved(self, reading: Floats, deadband: Floats | float) -> Flags:
        result: Flags = np.abs(reading - self._anchor) > deadband
        return result


class FeltHeat:
    """The totals as far as the slowest of some sensors can show them, through its own lag and its filter's."""

    def __init__(self, sensors: Sequence[SensorSpec], totals: HeatTotals) -> None:
        self._sensor_lag, self._filter_lag, self._age = (
            np.max([getattr(spec, key) for spec in sensors], axis=0) + 1e-3
            for key in ("sensor_lag", "filter_lag", "age")
        )
        self._sensed = self._filtered = self._sampled = self._newer = self._older = np.array(totals)
        self._shifted_at = np.full_like(self._age, -np.inf)

    def update(
        self, inputs: Measurements, totals: HeatTotals, pulsing: Flags
    ) -> tuple[HeatTotals, HeatTotals]:
        """For a reading that was converted since the last one came in, and for one as old as any can be."""
        time, new = inputs.time, inputs.link.new
        # A reading was taken after the one before it came in, which was after the step before that.
        recent, self._sampled = self._sampled, np.where(new, self._filtered, self._sampled)
        due = new & (time.now - self._shifted_at >= self._age + time.delay)
        self._older, self._newer = np.where(due, self._newer, self._older), np.where(due, recent, self._newer)
        np.copyto(self._shifted_at, time.now, where=due)

        step = (np.array(totals) - self._sensed) * -np.expm1(-time.elapsed / self._sensor_lag)
        step[0] *= ~pulsing
        self._filtered = self._filtered + (self._sensed - self._filtered) * -np.expm1(
            -time.elapsed / self._filter_lag
        )
        self._sensed = self._sensed + step
        return HeatTotals(*recent), HeatTotals(*self._older)
