"""The machine's permit for a test that runs without the controller."""

import math

from smaclamp.calibration.electronics.plan import WORST_NOISE
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.process_image import Readings


class Permit:
    """As for any heat: one that is missing, stale or zero forbids, and so does a turning spindle."""

    def __init__(self, clamp: ClampConfig, row: int) -> None:
        self._clamp, self._row, self._timeout = clamp, row, clamp.permit.timeout_ms / 1000
        sensor = clamp.io.spindle_speed
        self._standstill = sensor.error + WORST_NOISE * clamp.full_scale("spindle_speed") if sensor else 0.0
        self._from_plc, self._beat_at = False, -math.inf
        self._heartbeat: int | None = None

    def report(self, permit: bool, spindle_rpm: float, heartbeat: int, now: float) -> None:
        """A PLC's signals. A heartbeat's first value proves nothing: a PLC in STOP shows one too."""
        if self._heartbeat not in (None, heartbeat):
            self._beat_at = now
        self._heartbeat, self._from_plc = heartbeat, permit and not (self._clamp.turns and spindle_rpm)

    def given(self, readings: Readings, now: float) -> bool:
        clamp, row, oldest = self._clamp, self._row, now - self._timeout
        if clamp.permit.source == "plc" and not (self._from_plc and self._beat_at >= oldest):
            return False
        if clamp.io.permit and not (readings["permit"].item(row) == 1 and readings.asked_at[row] >= oldest):
            return False
        if not clamp.turns:
            return True
        still = not clamp.io.spindle_speed or abs(readings["spindle_speed"].item(row)) <= self._standstill
        return still and readings["spindle_turning"].item(row) != 1
