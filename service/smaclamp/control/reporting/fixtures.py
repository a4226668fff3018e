"""A fixture shows as one clamp."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smaclamp.domain.states import Result, State

Column = NDArray[Any]

_PRECEDENCE = (State.FAULT, State.STARTING, State.CHARGING, State.RELEASING, State.COOLING)


def _state(states: Column) -> int:
    present = set(states.tolist())
    if len(present) == 1:
        return int(states[0])
    # Some open and some closed is neither Open nor Clamped.
    mixed = State.COOLING if State.OPEN in present else State.EMPTY
    return next((state for state in _PRECEDENCE if state in present), mixed)


def _first(values: Column, usual: object) -> object:
    return next((value for value in values.tolist() if value != usual), usual)


_COMBINE: dict[str, Callable[[Column], Any]] = {
    "state": _state,
    "troubles": np.bitwise_or.reduce,
    "release_result": lambda results: _first(results, Result.ACCEPTED),
    **dict.fromkeys(("fault_code", "warning_code"), lambda codes: _first(codes, 0)),
    **dict.fromkeys(("clamped", "open", "ready_to_release", "release_permit", "fresh"), np.all),
    **dict.fromkeys(("closing_soon", "fault", "warning", "empty", "heating", "charging", "air"), np.any),
    **dict.fromkeys(
        ("temperature_c", "temperature_high_c", "time_to_clamped_s", "cycle_count"), np.fmax.reduce
    ),
    **dict.fromkeys(("force_n", "min_force_n"), np.sum),
}
"""Every other signal of a fixture is the least among its members."""


def with_fixtures(columns: dict[str, Column], fixtures: Sequence[list[int]]) -> dict[str, Column]:
    """Adds to the clamps' columns a row for each of these lists of members."""
    if not fixtures:
        return columns
    extended = {}
    for key, column in columns.items():
        combine = _COMBINE.get(key, np.fmin.reduce)
        rows = np.array([combine(column[members]) for members in fixtures], dtype=column.dtype)
        extended[key] = np.concatenate([column, rows])
    return extended
