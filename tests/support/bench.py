"""The real controller on the simulated plant, on stepped time, with a referee that sees the truth."""

from smaclamp.cell import Cell
from smaclamp.control.controller import Controller
from smaclamp.domain.messages import Master, Memory, Request, Upkeep
from smaclamp.domain.process_image import Outputs
from smaclamp.domain.states import Command, State
from smaclamp_sim.plant import Plant
from tests.support.cells import demo_config
from tests.support.referee import Referee
from tests.support.stepped import SteppedClock, SteppedIo

MASTER = Master("cli", "test")
COLD = Memory.cold()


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
        self.io = SteppedIo(self.plant, self.controller.params, self.clock)
        self.cell = Cell(self.config, self.controller, self.io, self.recorder, self.clock)
        self.referee.follow(self.cell, lambda: self.controller.on_trial)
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
        """Straight to the controller, with no journal. It shows in the snapshot after the next step."""
        request = Request(name, command, master, seconds)
        return self.controller.submit(request, self.controller.would_release(request))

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
