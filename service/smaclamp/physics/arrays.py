"""Array types, and lookups in one table for each row."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]


def floats(values: Iterable[float]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def flags(values: Iterable[object]) -> Flags:
    return np.array([bool(value) for value in values], dtype=np.bool_)


class Tables:
    """Piecewise-linear functions, one for each row, all evaluated by one `np.interp` call.

    The last axis holds the points, with `x` strictly monotonic along it. The rows are laid end to
    end on one axis, and a query beyond a row's range gets that row's end value.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        x, y = np.broadcast_arrays(x, y)
        if x[..., 0].sum() > x[..., -1].sum():
            x, y = x[..., ::-1], y[..., ::-1]
        self._low, self._high = x[..., 0].copy(), x[..., -1].copy()
        span = 2.0 * float((self._high - self._low).max())
        self._shift = span * np.arange(self._low.size).reshape(self._low.shape) - self._low
        self._x = (x + self._shift[..., None]).ravel()
        self._y = np.ascontiguousarray(y).ravel()

    def __call__(self, x: Floats | float) -> Floats:
        inside = np.minimum(np.maximum(x, self._low), self._high)
        result: Floats = np.interp(inside + self._shift, self._x, self._y)
        return result
