"""A frozen sensor looks like a calm one, so a reading counts only when it has moved.

Even then it proves no more than that the sensor was alive at some time since it last moved, so whatever the
element can have gained or lost since then is allowed for.
"""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.inputs.measurements import Measurements
from smaclamp.physics.arrays import Flags, Floats, some


@dataclass(frozen=True)
class HeatTotals:
    """Running totals of the most heat that each element can have gained and lost, in K."""

    gained: Floats
    lost: Floats


@dataclass(frozen=True)
class Movement:
    moved: Flags
    first: Flags
    """The readings that count as having moved only because they are trusted at first."""
    before: HeatTotals
    """As they stood when the sensor last moved before this."""


class Liveness:
    """Of one kind of sensor."""

    def __init__(self, deadband: Floats, trusted_at_first: Flags) -> None:
        self._deadband = deadband
        self._anchor = np.where(trusted_at_first, -np.inf, np.nan)
        self._gained, self._lost = np.full((2, len(deadband)), np.nan)

    def update(self, reading: Floats, new: Flags, felt: HeatTotals) -> Movement:
        moved, first = self._has_moved(reading) & new, self._anchor == -np.inf
        before = HeatTotals(np.fmin(self._gained, felt.gained), np.fmin(self._lost, felt.lost))
        anchor = moved | (new & np.isnan(self._anchor))
        np.copyto(self._anchor, reading, where=anchor)
        np.copyto(self._gained, felt.gained, where=anchor)
        np.copyto(self._lost, felt.lost, where=anchor)
        return Movement(moved, first, before)

    def _has_moved(self, reading: Floats) -> Flags:
        result: Flags = np.abs(reading - self._anchor) > self._deadband
        return result


class FeltHeat:
    """The totals as far as a lagging sensor's reading can show them."""

    def __init__(self, lag: Floats, totals: HeatTotals) -> None:
        self._lag = lag + 1e-3
        self._felt = self._sampled = totals

    def update(self, inputs: Measurements, totals: HeatTotals, pulsing: Flags) -> HeatTotals:
        # A reading was taken after the one before it came in, which was after the step before that.
        sampled, felt, new = self._sampled, self._felt, inputs.link.new
        if some(new):
            self._sampled = HeatTotals(
                np.where(new, felt.gained, sampled.gained), np.where(new, felt.lost, sampled.lost)
            )
        follow = -np.expm1(-inputs.time.elapsed / self._lag)
        self._felt = HeatTotals(
            felt.gained + (totals.gained - felt.gained) * follow * ~pulsing,
            felt.lost + (totals.lost - felt.lost) * follow,
        )
        return sampled
