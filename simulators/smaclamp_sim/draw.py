"""Draws each simulated clamp from the tolerances that its configuration declares."""

from collections.abc import Sequence

import numpy as np

from smaclamp.physics.actuator import Tolerances
from smaclamp.physics.arrays import Flags, Floats, floats

# The end of each range that makes a clamp hot and slow to grip. Heat capacity has no such end.
_HOT_END = {
    "capacitance": 1,
    "resistance": 1,
    "current": 1,
    "ambient": 1,
    "heat_loss": 0,
    "air_loss": 0,
    "spring": 0,
    "transformation": 0,
    "seat": 0,
}


def hot_end(tolerances: Sequence[Tolerances], name: str) -> Floats:
    ranges = (getattr(each, name) for each in tolerances)
    return floats(limits.high if _HOT_END[name] else limits.low for limits in ranges)


def draw(tolerances: Sequence[Tolerances], rng: np.random.Generator, cornered: Flags) -> dict[str, Floats]:
    """A value for each tolerance of each clamp.

    The clamps that are `cornered` have every value at an end of its range. A third of those are
    the hottest corner and a third the coldest.
    """
    size = len(tolerances)
    kind = rng.integers(3, size=size)
    drawn = {}
    for name in (*_HOT_END, "heat_capacity"):
        end = rng.integers(2, size=size)
        if name in _HOT_END:
            end = np.choose(kind, [_HOT_END[name], 1 - _HOT_END[name], end])
        low = floats(getattr(t, name).low for t in tolerances)
        high = floats(getattr(t, name).high for t in tolerances)
        drawn[name] = low + (high - low) * np.where(cornered, end, rng.random(size))
    return drawn
