"""Binds the variables to the cell's snapshots.

A Read takes its value from the snapshot, so a variable that nobody watches costs nothing.
"""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from asyncua import ua

from smaclamp.cell import Cell
from smaclamp.domain.signals import SIGNALS, Signal
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.opcua.model.companions import Health
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.stack.refusal import Status
from smaclamp.opcua.stack.space import NULL, Node, Sample, current
from smaclamp.opcua.stack.status import variant_type

Kind = ua.VariantType

_ROWS_AT_ONCE = 16
_PROMISES = ("clamped", "open")
_DISCRETE = [signal for signal in SIGNALS if signal.type is not float]
_ANALOG = [signal for signal in SIGNALS if signal.type is float]
_FOLLOWED = [*(signal.key for signal in _DISCRETE), "fresh", "troubles"]
_OFF_SPEC = Trouble.HOT_AMBIENT.bit | Trouble.OVERSPEED.bit | Trouble.PART_LOST.bit


def _unsafe_side(signal: Signal) -> int:
    """−1 for a lower bound, which is wrong while it shows too much; +1 for an upper bound."""
    by_name = {"temperature_low_c": -1, "temperature_high_c": 1}
    by_rounding = {"down": -1, "up": 1, "nearest": 0}
    return by_name.get(signal.key, by_rounding[signal.register.rounding] if signal.register else 0)


_RESOLUTION = np.array([[signal.resolution] for signal in _ANALOG])
_UNSAFE_SIDE = np.array([[_unsafe_side(signal)] for signal in _ANALOG])
_MEASURED = np.array([signal.measured for signal in _ANALOG])


class Variables:
    def __init__(self, cell: Cell, nodes: CellNodes) -> None:
        self._cell, self.snapshot = cell, cell.snapshot()
        targets, space = list(nodes.targets.values()), nodes.space
        by_name = [{child.name.Name: child for child in target.children()} for target in targets]
        self._nodes = {s.key: [children.get(s.node) for children in by_name] for s in SIGNALS}
        self._kinds = {s.key: variant_type(space, by_name[0][s.node].attributes.DataType) for s in _DISCRETE}
        self._taken_at = time.time()
        self._changed_at = {signal.key: np.full(len(targets), self._taken_at) for signal in _DISCRETE}
        self._told = self._analog_values()
        """What subscribers last heard of each analog value. NaN where they must be told anew."""
        self._heartbeat = self._bind(nodes.cell["Heartbeat"], self._count_scans)
        self._health = [
            self._bind(t["DeviceHealth"], partial(self._health_of, row)) for row, t in enumerate(targets)
        ]

        for row, children in enumerate(by_name):
            for signal in _DISCRETE:
                self._bind(children[signal.node], partial(self._discrete, signal.key, row))
            for index, signal in enumerate(_ANALOG):
                if node := children.get(signal.node):
                    node.source = partial(self._read_analog, index, row)
            space.poll(children["OperationCounters"]["OperationCycleCounter"], children["CycleCount"].sample)
            space.poll(children["LifetimeCounters"]["Element"], children["RemainingLife"].sample)

    def follow(self, snapshot: Snapshot) -> None:
        """Tell subscribers of every state and flag that has changed."""
        before, self.snapshot, self._taken_at = self.snapshot.columns, snapshot, time.time()
        after = snapshot.columns
        changed = {
            key: (before[key] != after[key]).nonzero()[0].tolist()
            for key in _FOLLOWED
            if before[key] is not after[key] and before[key].tobytes() != after[key].tobytes()
        }
        if not changed:
            return
        updates = [(key, row) for key, rows in changed.items() if key in self._changed_at for row in rows]
        # A promise is withdrawn before anything else is said, and given only after the values that back it.
        withdrawn = [(key, row) for key, row in updates if key in _PROMISES and not after[key][row]]
        for key, row in withdrawn:
            self._tell(key, row)
        if moved := sorted({*changed.get("state", ()), *changed.get("fresh", ())}):
            self._tell_analog(moved, exact=True)
            for row in moved:
                self._tell_health(row)
        for key, row in updates:
            if key not in _PROMISES or after[key][row]:
                self._tell(key, row)
        for row in changed.get("troubles", ()):
            self._tell_health(row)

    async def tick(self, exact: bool) -> None:
        """Tell subscribers of the analog values that have moved. With `exact`, however little."""
        rows = list(range(len(self._health)))
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            await asyncio.sleep(0)  # lets a scan that is due go first
            self._cell.snapshot()
            self._tell_analog(rows[first : first + _ROWS_AT_ONCE], exact)
        self._heartbeat.tell(self._count_scans())

    def _tell(self, key: str, row: int) -> None:
        self._changed_at[key][row] = self._taken_at
        if (node := self._nodes[key][row]) and node.watchers:
            node.tell(self._discrete(key, row))

    def _tell_health(self, row: int) -> None:
        if self._health[row].watchers:
            self._health[row].tell(self._health_of(row))

    def _tell_analog(self, rows: list[int], exact: bool) -> None:
        values, told = self._analog_values()[:, rows], self._told[:, rows]
        with np.errstate(invalid="ignore"):
            change = values - told
            small = (np.abs(change) < _RESOLUTION) & (change * _UNSAFE_SIDE <= 0) & (not exact)
        due = (values != told) & ~small  # NaN differs from everything, so a bad quality is always offered
        self._told[:, rows] = np.where(due, values, told)
        for index, column in np.argwhere(due).tolist():
            node = self._nodes[_ANALOG[index].key][rows[column]]
            if node and node.watchers:
                node.tell(self._analog(_ANALOG[index], rows[column]))

    def _analog_values(self) -> np.ndarray:
        values = np.array([self.snapshot[signal.key] for signal in _ANALOG], dtype=float)
        values[np.ix_(_MEASURED, ~self.snapshot["fresh"])] = np.nan
        return values

    def _bind(self, node: Node, sample: Callable[[], Sample]) -> Node:
        node.source = partial(self._read, sample)
        return node

    def _read(self, sample: Callable[[], Sample]) -> Sample:
        self._cell.snapshot()  # if the scan is overdue, this accounts for the lost time and calls `follow`
        return sample()

    def _read_analog(self, index: int, row: int) -> Sample:
        self._cell.snapshot()
        self._told[index, row] = np.nan  # a new subscriber starts from this value, not from the others' last
        return self._analog(_ANALOG[index], row)

    def _discrete(self, key: str, row: int) -> Sample:
        value = ua.Variant(self.snapshot[key].item(row), self._kinds[key])
        return Sample(value, 0, self._changed_at[key].item(row))

    def _analog(self, signal: Signal, row: int) -> Sample:
        columns = self.snapshot.columns
        value = columns[signal.key].item(row)
        if signal.measured and not columns["fresh"].item(row):
            return Sample(NULL, Status.BadNoCommunication, self._taken_at)
        if math.isnan(value):
            status = Status.BadSensorFailure if signal.measured else Status.BadNoData
            return Sample(NULL, status, self._taken_at)
        return Sample(ua.Variant(value, Kind.Double, is_array=False), 0, self._taken_at)

    def _count_scans(self) -> Sample:
        return Sample(ua.Variant(self.snapshot.heartbeat & 0xFFFF_FFFF, Kind.UInt32), 0, self._taken_at)

    def _health_of(self, row: int) -> Sample:
        snapshot, health = self.snapshot, Health.NORMAL
        if snapshot["fault"][row]:
            health = Health.FAILURE
        elif snapshot["state"][row] == State.STARTING or not snapshot["fresh"][row]:
            health = Health.CHECK_FUNCTION
        elif snapshot["warning"][row]:
            health = Health.OFF_SPEC if snapshot["troubles"][row] & _OFF_SPEC else Health.MAINTENANCE_REQUIRED
        return current(int(health), Kind.Int32)
