"""The inputs stage."""

from dataclasses import replace

import numpy as np

from smaclamp.control.inputs import drive
from smaclamp.control.inputs.air import AirFlow
from smaclamp.control.inputs.analog import AnalogInputs
from smaclamp.control.inputs.link import Freshness
from smaclamp.control.inputs.load_cell import Tare
from smaclamp.control.inputs.measurements import Analog, Measurements, Timing
from smaclamp.control.inputs.permits import MachineSignals
from smaclamp.control.inputs.spikes import Spikes
from smaclamp.control.inputs.switches import Debounce
from smaclamp.control.parameters import Parameters
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.physics.arrays import Flags

REST_TIME = 3.0
"""With all its outputs off for this long, a closed clamp on a standing machine shows only noise."""


class InputStage:
    _last: Measurements
    _spindle: Analog

    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._freshness, self._air = Freshness(params), AirFlow(params)
        self.machine = MachineSignals(params)
        self._spikes, self._analog = Spikes(params), AnalogInputs(params)
        self._tare, self._debounce = Tare(params), Debounce(params)
        self._drive, self._standing = drive.unknown(params), params.nothing()
        self._scanned_at, self._judged_at, self._uptime = -np.inf, np.inf, 0.0

    def update(
        self, now: float, readings: Readings, stretch: float, clamped: Flags, opened: Flags
    ) -> Measurements:
        """`clamped` and `opened` are the states that the last step left."""
        params, elapsed = self._params, max(now - self._judged_at, 0.0)
        self._uptime += elapsed
        time = Timing(now, elapsed, self._uptime, stretch, params.scan * stretch, params.io_delay * stretch)
        link = self._freshness.update(time, readings, now - self._scanned_at)
        self._scanned_at = self._judged_at = now
        self._drive = drive.confirmed(self._drive, params, time, link, readings)
        at_rest = clamped & self._standing & (self._drive.off_times.max(axis=0) < now - REST_TIME)
        self._spikes.update(time, self._drive)
        voltage, temperature, ambient, position, force, self._spindle = self._analog.update(
            time, link, readings, self._spikes, at_rest
        )
        switches = self._debounce.update(time, link, readings)
        permits = self.machine.update(time, link.fresh, readings.asked_at, switches, self._spindle)
        self._standing = permits.standing
        self._last = Measurements(
            time=time,
            readings=readings,
            voltage=voltage,
            temperature=temperature,
            ambient=ambient,
            position=position,
            force=force,
            tared_force=self._tare.update(time, force, opened),
            switches=switches,
            debouncing=self._analog.debouncing or self._debounce.debouncing,
            link=link,
            drive=self._drive,
            permits=permits,
            air=self._air.update(time, link.fresh, self._drive, switches.air_flow),
        )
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
        permits = self.machine.update(
            last.time, last.link.fresh, last.readings.asked_at, last.switches, self._spindle
        )
        self._last = replace(last, permits=permits)
        return self._last

    def note(self, outputs: Outputs) -> Measurements:
        """These outputs have just been ordered."""
        if outputs is not self._drive.ordered:
            self._spikes.ordered(outputs["fire"] > self._drive.ordered["fire"])
        self._drive = drive.ordered(self._drive, outputs, self._last.time.now)
        if self._drive is not self._last.drive:
            self._last = replace(self._last, drive=self._drive)
        return self._last
