"""Brings the permit, spindle speed and heartbeat of command blocks to the cell.

Several blocks can reach one clamp: its own and its fixtures', from each master. If all were passed on, two
heartbeats that stand still at different values would look like one that beats. So a block counts only once
its own heartbeat has changed. The first such block leads until the cell finds its heartbeat lost, and others
that beat meanwhile can only forbid.
"""

from dataclasses import dataclass

from smaclamp.cell.cell import Cell
from smaclamp.config.clamp import ClampConfig
from smaclamp.modbus.layout import PERMIT_FLAG


@dataclass(eq=False)
class MachineWords:
    """Command words 1 to 3 of one block."""

    flags: int = 0
    spindle_rpm: int = 0
    heartbeat: int | None = None
    """None until it is first written. That first value is no beat: it may have stood still for days."""

    @property
    def permit(self) -> bool:
        return bool(self.flags >> PERMIT_FLAG & 1)


class PermitFeed:
    """For one clamp whose permit source is a PLC."""

    def __init__(self, cell: Cell, clamp: ClampConfig) -> None:
        self._cell, self._name, self._timeout = cell, clamp.name, clamp.permit.timeout_ms / 1000
        self._leader: MachineWords | None = None
        self._losses = 0
        self._others: dict[MachineWords, float] = {}
        """When each last beat."""

    def hear(self, words: MachineWords, heartbeat_before: int | None) -> None:
        cell = self._cell
        if heartbeat_before is not None and heartbeat_before != words.heartbeat:
            losses = cell.heartbeat_losses(self._name)
            if self._leader is not words and (self._leader is None or losses != self._losses):
                self._leader = words
                self._others.pop(words, None)
                cell.report_machine(self._name, False, words.spindle_rpm, heartbeat_before)
            if self._leader is words:
                self._losses = losses
            else:
                self._others[words] = cell.clock.now()
        if leader := self._leader:
            self._report(leader)

    def _report(self, leader: MachineWords) -> None:
        permit, spindle_rpm = leader.permit, leader.spindle_rpm
        if self._others:
            clock = self._cell.clock
            since = clock.now() - self._timeout * clock.stretch
            self._others = {words: beat for words, beat in self._others.items() if beat >= since}
            for words in self._others:
                permit, spindle_rpm = permit and words.permit, max(spindle_rpm, words.spindle_rpm)
        self._cell.report_machine(self._name, permit, spindle_rpm, leader.heartbeat or 0)
