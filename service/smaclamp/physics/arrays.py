"""Array types, and lookups in one table for each row."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Ints = NDArray[np.int64]


def floats(values: Iterable[float]) -> Floats:
    return np.array(list(values), dtype=np.float64)


def flags(values: Iterable[object]) -> Flags:
    return np.array([bool(value) for value in values], dtype=np.bool_)


def some(values: NDArray[Any]) -> bool:
    """Like `values.any()`, and several times quicker on the short arrays of a scan."""
    return bool(np.count_nonzero(values))


def both(pair: Flags) -> Flags:
    """Like `pair.all(axis=0)` for two rows, and as much quicker."""
    result: Flags = pair[0] & pair[1]
    return result


def larger(pair: Floats) -> Floats:
    result: Floats = np.maximum(pair[0], pair[1])
    return result


def smaller(pair: Floats) -> Floats:
    result: Floats = np.minimum(pair[0], pair[1])
    return result


class Tables:
    """Piecewise-linear functions, one for each row, all evaluated by one `np.interp` call.

    The last axis holds the points, with `x` strictly monotonic along it. The distinct rows are laid
    end to end on one axis, and a query beyond a row's range gets that row's end value.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        x, y = np.broadcast_arrays(x, y)
        if x[..., 0].sum() > x[..., -1].sum():
            x, y = x[..., ::-1], y[..., ::-1]
        self._low, self._high = x[..., 0].copy(), x[..., -1].copy()
        # Clamps that are alike share a row, which keeps the search in the processor's cache.
        rows = np.stack([x, y], axis=-2).reshape(-1, 2, x.shape[-1])
        first: dict[bytes, int] = {}
        twins = [first.setdefault(row.tobytes(), index) for index, row in enumerate(rows)]
        kept, place = np.unique(twins, return_inverse=True)
        shift = 2.0 * float((self._high - self._low).max()) * np.arange(len(kept)) - rows[kept, 0, 0]
        self._shift = shift[place].reshape(self._low.shape)
        self._x, self._y = (rows[kept, 0] + shift[:, None]).ravel(), rows[kept, 1].ravel()

    def __getitem__(self, index: int | slice) -> "Tables":
        """The functions of some rows only."""
        part = copy.copy(self)
        part._low, part._high, part._shift = self._low[index], self._high[index], self._shift[index]
        return part

    def __call__(self, x: Floats | float) -> Floats:
        inside = np.minimum(np.maximum(x, self._low), self._high)
        result: Floats = np.interp(inside + self._shift, self._x, self._y)
        return result
