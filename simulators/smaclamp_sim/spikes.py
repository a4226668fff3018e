"""The spike that any clamp's pulse puts on every analog input of the cell."""

import bisect

import numpy as np

from smaclamp.physics.arrays import Floats
from smaclamp.physics.electronics import SPIKE_TIME

FADED = 10.0
"""After so many of a filter's time constants, what is left of a spike is far below one count."""
_KEPT_S = 60.0
"""Longer than any input's age, and than any filter takes to forget."""


class Spikes:
    """The plants of one cell share one of these, and count time from the same instant."""

    def __init__(self) -> None:
        self._starts: list[float] = []
        self._signs: list[float] = []

    def add(self, start: float, sign: float) -> None:
        place = bisect.bisect(self._starts, start)
        self._starts.insert(place, start)
        self._signs.insert(place, sign)
        old = bisect.bisect(self._starts, start - _KEPT_S)
        del self._starts[:old], self._signs[:old]

    def any_after(self, time: float) -> bool:
        return bool(self._starts) and self._starts[-1] + SPIKE_TIME > time

    def filtered(self, at: Floats, rate: Floats, since: float) -> Floats:
        """From −1 to 1: the spikes that end after `since`, behind filters of time constant 1 / `rate`.

        A spike that starts during another takes its place, so that they never add up.
        """
        first = bisect.bisect(self._starts, since - SPIKE_TIME)
        starts, signs = self._starts[first:], self._signs[first:]
        following = [*starts[1:], np.inf]
        ends = [min(start + SPIKE_TIME, cut) for start, cut in zip(starts, following, strict=True)]
        edges, jumps = np.array(starts + ends), np.array([-sign for sign in signs] + signs)
        level: Floats = jumps @ np.expm1(np.minimum(edges[:, None] - at, 0.0) * rate)
        return level
