"""The machine's permit and spindle speed, from an input or from a PLC with a heartbeat."""

from collections.abc import Sequence

import numpy as np

from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.physics.arrays import Flags, flags, some


class Permits:
    def __init__(self, fleet: Fleet, link: Link) -> None:
        self._fleet, self._link = fleet, link
        self._from_plc = flags(c.permit.source == "plc" for c in fleet.clamps)
        self._any_plc, self._plc_seen = some(self._from_plc), b""
        self._turns = flags(c.turns for c in fleet.clamps)
        self._timeout = fleet.each(lambda c: c.permit.timeout_ms / 1000)
        self._plc_permit, self._plc_speed = fleet.nothing(), fleet.full(0.0)
        self._heartbeat, self._beat_at = fleet.full(np.nan), fleet.full(-np.inf)
        self._losses = np.zeros(fleet.size, dtype=np.int64)
        self.granted = self.turning = fleet.nothing()
        self.speed_rpm = fleet.full(0.0)
        """The least that the spindle is known to be doing."""

    def report(
        self, rows: Sequence[int], permit: bool, spindle_rpm: float, heartbeat: int, now: float
    ) -> None:
        """A heartbeat's first value proves nothing: a PLC in STOP shows one too."""
        for row in rows:
            if self._from_plc[row]:
                self._expire(row, now)
                if heartbeat != self._heartbeat[row] and not np.isnan(self._heartbeat[row]):
                    self._beat_at[row] = now
                self._plc_permit[row], self._plc_speed[row], self._heartbeat[row] = (
                    permit,
                    spindle_rpm,
                    heartbeat,
                )

    def losses(self, rows: Sequence[int], now: float) -> int:
        for row in rows:
            self._expire(row, now)
        return sum(self._losses.item(row) for row in rows)

    def _expire(self, row: int, now: float) -> None:
        if -np.inf < self._beat_at[row] < now - self._timeout[row] * self._link.stretch:
            self._beat_at[row] = -np.inf
            self._losses[row] += 1

    def plc_has_changed(self, now: float) -> bool:
        """A PLC's permit or speed is no longer what `update` last saw."""
        return self._any_plc and self._plc_signals(now) != self._plc_seen

    def _plc_signals(self, now: float) -> bytes:
        alive = self._beat_at >= now - self._timeout * self._link.stretch
        return (self._plc_permit & alive).tobytes() + self._plc_speed.tobytes()

    def update(self) -> None:
        fleet, link, readings = self._fleet, self._link, self._link.readings
        speed = np.abs(readings["spindle_speed"]) - fleet.spindle.error
        self.speed_rpm = np.fmax(speed, self._plc_speed)
        unknown = fleet.spindle.fitted & np.isnan(speed)
        self.turning = self._turns & ((self.speed_rpm > 0) | unknown | (readings["spindle_turning"] == 1))
        self.granted = link.fresh & self._permitted()
        if self._any_plc:
            self._plc_seen = self._plc_signals(link.now)

    def _permitted(self) -> Flags:
        """Where both a PLC and an input give a permit, it takes both."""
        link = self._link
        oldest = link.now - self._timeout * link.stretch
        wired = (link.readings["permit"] != 0) & (link.readings.asked_at >= oldest)
        result: Flags = np.where(self._from_plc, self._plc_permit & (self._beat_at >= oldest), True) & wired
        return result
