"""The clock and the I/O driver of a bench, on stepped time."""

from collections import deque

import numpy as np

from smaclamp.cell import Clock
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.physics.arrays import some

ROUND_TRIP = 0.001
SLOW_ROUND_TRIP = 0.12


class SteppedClock(Clock):
    def __init__(self):
        super().__init__()
        self.time = 0.0

    def real(self):
        return self.time

    @property
    def stretch(self):
        return 1.0


class SteppedIo:
    """Each clamp's module, with its watchdog, as the driver would show it.

    Outputs and inputs each lag by the whole scans in the modules' declared delay. A network stall holds
    back the read that runs into it and every write after that, until the first scan after its end.
    """

    def __init__(self, plant, fleet, clock):
        self.plant, self.clock, self.watchdog = plant, clock, fleet.watchdog
        self.timeout = fleet.each(lambda c: fleet.config.modules[fleet.config.module_of(c)].timeout_ms / 1000)
        waived = fleet.each(lambda c: fleet.config.modules[fleet.config.module_of(c)].waive_watchdog)
        self.watchdog = np.where(waived, np.inf, self.watchdog)
        self.readings = Readings.none(fleet.size)
        self._ordered = Outputs.off(fleet.size)
        self._serial, self._written_at = self._ordered.serial.copy(), fleet.full(-np.inf)
        self._heard_at, self._due = fleet.full(clock.time), fleet.full(-np.inf)
        self._in_flight = Readings.none(fleet.size)
        self._held, self._reply_held = np.zeros((2, fleet.size), dtype=bool)
        self._gives_up_at = fleet.full(np.inf)
        self._scan, self._lag = fleet.scan, int(fleet.io_delay.min() / fleet.scan + 1e-9)
        self._registers = plant.outputs.values
        self._switching, self._sampled = deque(), deque(maxlen=self._lag + 1)

    def write(self, outputs):
        self._ordered = outputs
        faults = self.plant.faults
        self._deliver(~(faults["io_offline"] | faults["io_slow"] | self.plant.stalled))

    def _deliver(self, which):
        which = which & (self._serial != self._ordered.serial) & (self.readings.answered_at > -np.inf)
        if some(which):
            self._set(np.where(which, self._ordered.values, self._registers))
            self._serial[which], self._written_at[which] = (
                self._ordered.serial[which],
                self.clock.time + ROUND_TRIP,
            )

    def _set(self, registers):
        self._registers = registers
        if self._lag:
            self._switching.append((self.clock.time + self._lag * self._scan, registers))
        else:
            self.plant.drive(Outputs(registers, self._serial))

    def watch(self):
        expired = self.clock.time - self._heard_at > self.watchdog
        if some(expired):
            self._set(self._registers * ~expired)
            self._serial[expired] = -1
        while self._switching and self._switching[0][0] <= self.clock.time + 1e-9:
            self.plant.drive(Outputs(self._switching.popleft()[1], self._serial))

    def sample(self):
        self._sampled.append(self.plant.sensors.sample())
        return self._sampled[0]

    def read(self):
        now, faults, readings, flight = self.clock.time, self.plant.faults, self.readings, self._in_flight
        offline, slow = faults["io_offline"], faults["io_slow"]
        stalled, timed_out = self.plant.stalled, now >= self._gives_up_at
        lost = (timed_out | offline & (now - self._heard_at > self.timeout)) & (
            readings.answered_at > -np.inf
        )
        offline = offline | timed_out
        self._gives_up_at[~stalled] = np.inf
        readings.link_losses += lost
        readings.answered_at[lost] = -np.inf
        self._due[offline] = -np.inf
        reachable = ~(offline | stalled)
        self._heard_at[reachable] = now

        # A slow module answers with what it sampled when it was asked, and takes writes only in between.
        asking = reachable & slow & (now >= self._due)
        if some(arrived := asking & np.isfinite(self._due)):
            self._take(arrived, flight.values, flight.asked_at, flight.serial, flight.written_at)
        self._deliver(asking)
        values = self.sample()
        if some(asking):
            self._ask(asking, values, now)
            self._due[asking] = now + SLOW_ROUND_TRIP
        self._due[~slow] = -np.inf
        self._take(reachable & ~slow & ~self._held, values, now - ROUND_TRIP, self._serial, self._written_at)
        if some(stalled) or some(self._held):
            self._ride_stalls(stalled, ~offline & ~slow, values)
        readings.slow = slow.copy()

    def _ride_stalls(self, stalled, prompt, values):
        """Stalls take turns to hold the request, which gives new values, and the reply, which gives old ones."""
        now, flight = self.clock.time, self._in_flight
        if some(caught := stalled & ~self._held):
            self._ask(caught & prompt, values, now - ROUND_TRIP)
            self._reply_held ^= caught
            too_long = self.plant.network.ends - self.plant.time > self.timeout
            np.copyto(self._gives_up_at, now + self.timeout, where=caught & too_long)
        if some(freed := self._held & ~stalled & prompt):
            values = np.where(self._reply_held, flight.values, values)
            asked = freed & (flight.asked_at > self.readings.asked_at)
            self._take(asked, values, flight.asked_at, flight.serial, flight.written_at)
            self._deliver(freed)
        self._held = stalled.copy()

    def _ask(self, which, values, asked_at):
        flight = self._in_flight
        flight.values[:, which], flight.asked_at[which] = values[:, which], asked_at
        flight.serial[which], flight.written_at[which] = self._serial[which], self._written_at[which]

    def _take(self, which, values, asked_at, serial, written_at):
        readings = self.readings
        np.copyto(readings.values, values, where=which)
        np.copyto(readings.asked_at, asked_at, where=which)
        np.copyto(readings.answered_at, self.clock.time, where=which)
        np.copyto(readings.serial, serial, where=which)
        np.copyto(readings.written_at, written_at, where=which)
