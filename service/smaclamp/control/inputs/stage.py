"""The inputs stage."""

from dataclasses import replace

import numpy as np

from smaclamp.control.inputs import drive
from smaclamp.control.inputs.air import AirFlow
from smaclamp.control.inputs.link import Freshness
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.inputs.permits import MachineSignals
from smaclamp.control.parameters import Parameters
from smaclamp.domain.process_image import Outputs, Readings


class InputStage:
    _last: Measurements

    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._freshness, self._air = Freshness(params), AirFlow(params)
        self.machine = MachineSignals(params)
        self._drive = drive.all_off(params)
        self._scanned_at, self._judged_at, self._uptime = -np.inf, np.inf, 0.0

    def update(self, now: float, readings: Readings, stretch: float) -> Measurements:
        params, elapsed = self._params, max(now - self._judged_at, 0.0)
        self._uptime += elapsed
        time = Timing(now, elapsed, self._uptime, stretch, params.scan * stretch, params.io_delay * stretch)
        link = self._freshness.update(time, readings, now - self._scanned_at)
        self._scanned_at = self._judged_at = now
        self._drive = drive.confirmed(self._drive, params, time, link, readings)
        permits = self.machine.update(time, link.fresh, readings)
        air = self._air.update(time, link.fresh, self._drive, readings["air_flow"])
        self._last = Measurements(time, readings, link, self._drive, permits, air)
        return self._last

    def has_faltered(self, readings: Readings) -> bool:
        return self._freshness.has_faltered(readings)

    def skip(self, now: float) -> Measurements:
        """A scan in which nothing has moved. The next `update` accounts for its time."""
        self._scanned_at = now
        self._last = replace(self._last, time=replace(self._last.time, now=now))
        return self._last

    def reread_permits(self) -> Measurements:
        """A PLC may have sent its signals since the scan, with a command."""
        last = self._last
        self._last = replace(last, permits=self.machine.update(last.time, last.link.fresh, last.readings))
        return self._last

    def note(self, outputs: Outputs) -> Measurements:
        """These outputs have just been ordered."""
        self._drive = drive.ordered(self._drive, outputs)
        if self._drive is not self._last.drive:
            self._last = replace(self._last, drive=self._drive)
        return self._last
