"""Rounding to figures that an engineer would write, and to sizes that can be bought."""

import math
from collections.abc import Sequence

E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
RATINGS = (10, 15, 20, 30, 50, 75)


def to_figures(value: float, figures: int) -> float:
    return float(f"{value:.{figures}g}")


def next_stock(value: float, series: Sequence[int]) -> float:
    """The least of a preferred series, which runs from 10 to under 100, that is `value` or more."""
    decade = math.floor(math.log10(value)) - 1
    return next(size for step in (*series, 100) if (size := float(f"{step}e{decade}")) >= value)
