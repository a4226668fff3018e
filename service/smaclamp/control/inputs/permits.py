"""The machine's permit and spindle speed, from an input or from a PLC with a heartbeat."""

from collections.abc import Sequence

import numpy as np

from smaclamp.control.inputs.measurements import Analog, Permits, Switches, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, flags, some

STANDSTILL_NOISE = 1.5
"""A spindle turns when it reads this many times its noise, so that no stray reading ends a hold."""


class MachineSignals:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._from_plc = flags(c.permit.source == "plc" for c in params.clamps)
        self._any_plc, self._plc_seen = some(self._from_plc), b""
        self._visible = self._from_plc | flags(c.io.permit for c in params.clamps)
        self._turns = flags(c.turns for c in params.clamps)
        self._timeout = params.each(lambda c: c.permit.timeout_ms / 1000)
        self._stretch = 1.0
        self._plc_permit, self._plc_speed = params.nothing(), params.full(0.0)
        self._heartbeat, self._beat_at = params.full(np.nan), params.full(-np.inf)
        self._losses = np.zeros(params.size, dtype=np.int64)

    def report(
        self, rows: Sequence[int], permit: bool, spindle_rpm: float, heartbeat: int, now: float
    ) -> None:
        """A heartbeat's first value proves nothing: a PLC in STOP shows one too."""
        for row in rows:
            if self._from_plc[row]:
                self._expire(row, now)
                if heartbeat != self._heartbeat[row] and not np.isnan(self._heartbeat[row]):
                    self._beat_at[row] = now
                self._plc_permit[row], self._plc_speed[row] = permit, spindle_rpm
                self._heartbeat[row] = heartbeat

    def losses(self, rows: Sequence[int], now: float) -> int:
        for row in rows:
            self._expire(row, now)
        return sum(self._losses.item(row) for row in rows)

    def _expire(self, row: int, now: float) -> None:
        if -np.inf < self._beat_at[row] < now - self._timeout[row] * self._stretch:
            self._beat_at[row] = -np.inf
            self._losses[row] += 1

    def plc_has_changed(self, now: float) -> bool:
        """A PLC's permit or speed is no longer what `update` last saw."""
        return self._any_plc and self._plc_signals(now) != self._plc_seen

    def _plc_signals(self, now: float) -> bytes:
        alive = self._beat_at >= now - self._timeout * self._stretch
        return (self._plc_permit & alive).tobytes() + self._plc_speed.tobytes()

    def update(
        self, time: Timing, fresh: Flags, asked_at: Floats, switches: Switches, spindle: Analog
    ) -> Permits:
        """Where both a PLC and an input give a permit, it takes both."""
        params, self._stretch = self._params, time.stretch
        speed = np.fmax(np.abs(spindle.steady), np.abs(spindle.value) - spindle.spike)
        speed -= params.spindle.bias + STANDSTILL_NOISE * spindle.noise
        speed_rpm = np.fmax(speed, self._plc_speed)
        unknown = params.spindle.fitted & np.isnan(speed)
        turning = self._turns & ((speed_rpm > 0) | unknown | (switches.turning == 1))
        oldest = time.now - self._timeout * time.stretch
        wired = (switches.permit != 0) & (asked_at >= oldest)
        by_plc = ~self._from_plc | (self._plc_permit & (self._beat_at >= oldest))
        if self._any_plc:
            self._plc_seen = self._plc_signals(time.now)
        granted = fresh & wired & by_plc
        return Permits(granted, turning, speed_rpm, granted & self._visible & ~turning & ~(speed_rpm > 0))
