"""The real controller on the simulated plant, on stepped time, with a referee that sees the truth."""

from collections import deque

import numpy as np

from smaclamp.cell import Cell, Clock
from smaclamp.control.controller import Controller
from smaclamp.control.image import Outputs, Readings
from smaclamp.control.messages import Master, Memory, Request, Upkeep
from smaclamp.control.vocabulary import Command, State
from smaclamp.physics.arrays import some
from smaclamp_sim.plant import Plant
from tests.support.cells import demo_config
from tests.support.referee import Referee

MASTER = Master("cli", "test")
COLD = Memory.cold()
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

    Outputs and inputs each lag by the whole scans in the modules' declared delay.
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
        self._scan, self._lag = fleet.scan, int(fleet.io_delay.min() / fleet.scan + 1e-9)
        self._registers = plant.outputs.values
        self._switching, self._sampled = deque(), deque(maxlen=self._lag + 1)

    def write(self, outputs):
        self._ordered = outputs
        faults = self.plant.faults
        self._deliver(~faults["io_offline"] & ~faults["io_slow"])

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
        lost = offline & (now - self._heard_at > self.timeout) & (readings.answered_at > -np.inf)
        readings.link_losses += lost
        readings.answered_at[lost] = -np.inf
        self._due[offline] = -np.inf
        self._heard_at[~offline] = now

        # A slow module answers with what it sampled when it was asked, and takes writes only in between.
        arrived = ~offline & slow & np.isfinite(self._due) & (now >= self._due)
        self._take(arrived, flight.values, flight.asked_at, flight.serial, flight.written_at)
        asking = ~offline & slow & (now >= self._due)
        self._deliver(asking)
        values = self.sample()
        if some(asking):
            flight.values[:, asking], flight.asked_at[asking] = values[:, asking], now
            flight.serial[asking], flight.written_at[asking] = self._serial[asking], self._written_at[asking]
            self._due[asking] = now + SLOW_ROUND_TRIP
        self._due[~slow] = -np.inf
        self._take(~offline & ~slow, values, now - ROUND_TRIP, self._serial, self._written_at)
        readings.slow = slow.copy()

    def _take(self, which, values, asked_at, serial, written_at):
        readings = self.readings
        np.copyto(readings.values, values, where=which)
        np.copyto(readings.asked_at, asked_at, where=which)
        np.copyto(readings.answered_at, self.clock.time, where=which)
        np.copyto(readings.serial, serial, where=which)
        np.copyto(readings.written_at, written_at, where=which)


class Notebook:
    """A recorder that keeps everything in lists."""

    def __init__(self, clamps):
        self.upkeep = Upkeep(False, (100.0,) * clamps, (False,) * clamps, (False,) * clamps)
        self.releases, self.events = [], []

    async def record_release(self, request, clamps):
        self.releases.append((request, tuple(clamps)))

    def observe(self, snapshot, events):
        self.events += events


class Bench:
    """A cell that starts cold. Any broken promise fails the test at once, unless `strict` is false.

    `plant_options` go to the Plant: seed, corners and fixed. `recorder` may be a real journal.
    """

    def __init__(
        self, config=None, *, tolerances=None, memories=None, recorder=None, strict=True, **plant_options
    ):
        self.config = config = config or demo_config()
        self.plant = Plant(config, **plant_options)
        self.clock = SteppedClock()
        self.scan_s = config.cell.scan_ms / 1000
        self.recorder = recorder or Notebook(len(config.clamps))
        self._tolerances = tolerances
        self.referee = Referee(config, self.plant, strict)
        self.start(memories or [COLD] * len(config.clamps))

    def start(self, memories):
        """A new service on the same plant. It begins by switching everything off."""
        self.plant.drive(Outputs.off(len(self.config.clamps)))
        self.controller = Controller(self.config, memories, self._tolerances)
        self.io = SteppedIo(self.plant, self.controller.fleet, self.clock)
        self.cell = Cell(self.config, self.controller, self.io, self.recorder, self.clock)
        self.referee.follow(self.cell)
        self._rows = {target.name: row for row, target in enumerate(self.cell.targets)}

    @property
    def now(self):
        return self.clock.time

    def step(self, duration=None):
        """One scan. The referee judges the last snapshot both when it is made and when it is replaced."""
        duration = duration or self.scan_s
        before = self.cell.snapshot()
        self.plant.advance(duration)
        self.clock.time += duration
        self.referee.watch(before, self.now)
        self.io.read()
        self.cell.scan()
        self.io.watch()
        self.referee.watch_verdicts(self.cell.snapshot(), self.now)

    def stall(self, seconds):
        """Time passes with no scan, as under SIGSTOP. Then a client asks for the state."""
        self._pass_time(seconds)
        self.referee.watch_verdicts(
            self.cell.snapshot(), self.now, stalled=seconds > self.io.watchdog.min() / 2
        )

    def crash(self, seconds, memories):
        """The service dies with no last word, and a new one starts so much later."""
        self._pass_time(seconds)
        self.start(memories)

    def _pass_time(self, seconds):
        for _ in range(round(seconds / self.scan_s)):
            self.plant.advance(self.scan_s)
            self.clock.time += self.scan_s
            self.io.sample()
            self.io.watch()
            self.referee.watch_plant(self.now)

    def run(self, seconds):
        for _ in range(round(seconds / self.scan_s)):
            self.step()

    def run_until(self, condition, within=200.0):
        """Returns the simulated seconds that it took."""
        start = self.now
        while not condition():
            assert self.now - start < within, f"not within {within} s: {self.describe()}"
            self.step()
        return self.now - start

    def wait_for(self, name, state, within=200.0):
        return self.run_until(lambda: self.state(name) == state, within)

    def ready(self):
        """Runs until every clamp could release at once."""
        self.run_until(lambda: self.cell.snapshot()["ready_to_release"].all(), 60.0)
        return self

    def command(self, name, command, seconds=None, master=MASTER):
        """Straight to the door, with no journal. It shows in the snapshot after the next step."""
        request, door = Request(name, command, master, seconds), self.controller.door
        return door.submit(request, door.would_release(request))

    def open(self, name):
        outcome = self.command(name, Command.UNCLAMP)
        assert outcome.accepted, outcome.text
        self.step()
        return self.scan_s + self.wait_for(name, State.OPEN)

    def close(self, name):
        outcome = self.command(name, Command.CLAMP)
        assert outcome.accepted, outcome.text
        self.step()
        return self.scan_s + self.wait_for(name, State.CLAMPED)

    def shown(self, name):
        return self.cell.snapshot().row(self._rows[name])

    def state(self, name):
        return State(self.cell.snapshot()["state"][self._rows[name]])

    def truth(self, name):
        return self.plant.truth(self._rows[name])

    def inject(self, name, fault, sensor=None):
        self.plant.faults.inject(self._rows[name], fault, sensor)
        self.referee.struck(self._rows[name], fault, self.now)

    def repair(self, name, fault):
        self.plant.faults.clear(self._rows[name], fault)
        self.referee.repaired(self._rows[name], self.now)

    def describe(self):
        shown = {name: self.shown(name) for name in list(self._rows)[:8]}
        return {
            name: (State(s["state"]).label, s["fault_text"], s["warning_text"]) for name, s in shown.items()
        }
