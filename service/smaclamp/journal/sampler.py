"""Samples the clamps' signals: densely after each change of state, then ever more slowly."""

import time
from collections.abc import Sequence

import numpy as np

from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import State
from smaclamp.journal.backlog import Backlog
from smaclamp.physics.arrays import Floats

TRACED = (
    "state",
    "clamped",
    "open",
    "temperature_c",
    "temperature_low_c",
    "temperature_high_c",
    "bank_voltage_v",
    "force_n",
    "gap_mm",
)
"""The stored order. Changing it takes a migration."""
CYCLING = frozenset({State.CHARGING, State.RELEASING, State.OPEN, State.COOLING})

_FIRST_MEASURED = TRACED.index("temperature_c")
_POINTS_IN_A_ROW = 24
_SHORTEST_STEP_S = 0.04
_LONGEST_STEP_IN_A_CYCLE_S = 0.5
_STEP_OVER_AGE = 0.1
_LONGEST_UNWRITTEN_S = 60.0


class Sampler:
    def __init__(self, names: Sequence[str], idle_step: float, backlog: Backlog) -> None:
        count = len(names)
        self._names, self._idle_step, self._backlog = names, idle_step, backlog
        self._points = np.zeros((count, _POINTS_IN_A_ROW, 2 + len(TRACED)))
        self._filled = np.zeros(count, dtype=np.int64)
        self._cycling = np.zeros(count, dtype=np.bool_)
        self._since = np.full(count, np.nan)
        self._due = np.full(count, -np.inf)
        self._next = -np.inf

    def sample(self, snapshot: Snapshot, turning: Sequence[int]) -> None:
        """`turning` are the clamps whose state changed or whose cycle ended in this snapshot."""
        now = snapshot.time
        if now < self._next and not turning:
            return
        # The points at both ends of a cycle belong to its trace, and those of the rest before it do not.
        for row in turning:
            self._due[row] = self._since[row] = now
            if not self._cycling[row] and snapshot["state"].item(row) in CYCLING:
                self._hand_over(row)
                self._cycling[row] = True
        rows = np.flatnonzero(self._due <= now)
        points = np.empty((2 + len(TRACED), len(rows)))
        points[0], points[1] = time.time_ns() // 1000, now
        points[2:] = [snapshot[key][rows] for key in TRACED]
        points[2 + _FIRST_MEASURED :, ~snapshot["fresh"][rows]] = np.nan
        self._points[rows, self._filled[rows]] = points.T
        self._filled[rows] += 1

        for row in turning:
            self._hand_over(row)
            self._cycling[row] = snapshot["state"].item(row) in CYCLING
        filled = self._filled[rows]
        old = (filled > 0) & (now - self._points[rows, 0, 1] >= _LONGEST_UNWRITTEN_S)
        for row in rows[old | (filled == _POINTS_IN_A_ROW)].tolist():
            self._hand_over(row)

        since = self._since[rows] = np.fmin(self._since[rows], now)
        cycling = self._cycling[rows]
        step = (now - since) * np.where(cycling, _STEP_OVER_AGE, 1.0)
        longest = np.where(cycling, _LONGEST_STEP_IN_A_CYCLE_S, self._idle_step)
        self._due[rows] = now + np.minimum(np.maximum(step, _SHORTEST_STEP_S), longest)
        self._next = max(float(self._due.min()), now + _SHORTEST_STEP_S)

    def hand_over_all(self) -> None:
        for row in range(len(self._names)):
            self._hand_over(row)

    def _hand_over(self, row: int) -> None:
        points = self._points[row, : self._filled[row]]
        if not len(points):
            return
        times, signals = points[:, :2].astype("<f8").tobytes(), points[:, 2:].astype("<f4").tobytes()
        serial, _ = self._backlog.stamp()
        table = "traces" if self._cycling[row] else "samples"
        self._backlog.add(table, (serial, int(points[0, 0]), self._names[row], times, signals))
        self._filled[row] = 0


def unpack(times: bytes, signals: bytes) -> Floats:
    """One row for each point: the wall time in µs, the cell's time in s, then `TRACED`."""
    clocks = np.frombuffer(times, "<f8").reshape(-1, 2)
    return np.hstack([clocks, np.frombuffer(signals, "<f4").reshape(len(clocks), -1)])
