"""Random commands and random faults on many clamps at once, judged by the referee."""

from collections import Counter
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from smaclamp.control.messages import CycleEnded, RestChanged, StateChanged, TroubleChanged
from smaclamp.control.troubles import Trouble
from smaclamp.control.vocabulary import Command, State
from smaclamp_sim.faults import SENSOR_FAULTS, possible_faults, sensors_of
from tests.support.bench import COLD, Bench

NEED_A_FITTER = ("broken_wire", "broken_strand", "weak_spring")
"""Nobody changes an element or a spring while the clamp is hot. Other faults may go at any moment."""
RELEASING = (State.CHARGING, State.RELEASING, State.OPEN)
HICCUP_EVERY_S, OUTAGE_EVERY_S = 2.0, 80.0
AMBIENT_DRIFT = 0.01
"""The most, in K/s."""


@dataclass
class Tally:
    cycles: int = 0
    clamped: int = 0
    """The cycles that ended in Clamped."""
    breaches: list = field(default_factory=list)
    false_troubles: list = field(default_factory=list)
    injected: Counter = field(default_factory=Counter)
    excused_scans: Counter = field(default_factory=Counter)
    outages: Counter = field(default_factory=Counter)
    clamp_seconds: float = 0.0

    def __add__(self, other):
        return Tally(*(mine + vars(other)[key] for key, mine in vars(self).items()))


class Operator:
    """With no `faults` it is a careless but lawful user of a busy computer: any trouble is a false one.

    With them it also withdraws permits at any moment, resets without repairing, injects one
    fault at a time into each clamp, and now and then pauses or kills the service.
    """

    def __init__(self, config, seed, faults=None, corners=0.4, **bench_options):
        self.bench = Bench(config, seed=seed, corners=corners, strict=False, **bench_options)
        self.faults, self.rng, self.tally = faults, np.random.default_rng(seed), Tally()
        self.size = size = len(config.clamps)
        self._next = self.rng.uniform(0, 4, size)
        self._trouble_at = self.rng.uniform(0, 30, size) if faults else np.full(size, np.inf)
        self._strikes_in = self.rng.integers(State.CLAMPED, State.EMPTY, size)
        self._state = np.zeros(size, dtype=int)
        self._fault, self._repair_due = [None] * size, np.zeros(size)
        self._climate = np.array([astuple(config.tolerances(clamp).ambient) for clamp in config.clamps]).T
        self._drift = self.rng.uniform(-AMBIENT_DRIFT, AMBIENT_DRIFT, size)
        self._memories = [COLD] * size
        self._rows = {clamp.name: row for row, clamp in enumerate(config.clamps)}
        self._fixture_of = {name: fixture.name for fixture in config.fixtures for name in fixture.members}
        self._in_order = {name for fixture in config.fixtures if fixture.ordered for name in fixture.members}
        self._outage_at = self.rng.uniform(10, OUTAGE_EVERY_S)

    def run(self, cycles, longest_s=3000.0, stop_at=None):
        bench, tally = self.bench, self.tally
        while tally.cycles < cycles and bench.now < longest_s:
            self._hinder_service()
            self._change_weather()
            bench.step()
            self._listen()
            state = bench.cell.snapshot()["state"][: self.size]
            changed = state != self._state
            self._next[changed] = np.minimum(self._next, bench.now + self.rng.exponential(3.0, self.size))[
                changed
            ]
            self._state = state
            for row in np.flatnonzero(self._next <= bench.now).tolist():
                self._next[row] = bench.now + self._act(row, State(state[row]))
            # A fault waits for the state that it was drawn to strike in, or the brief states would get none.
            overdue = bench.now - self._trouble_at
            lucky = (state == self._strikes_in) & (self.rng.random(self.size) < 0.1)
            for row in np.flatnonzero((overdue > 30) | ((overdue > 0) & lucky)).tolist():
                self._make_trouble(row)
            if stop_at and any(breach[0] == stop_at for breach in bench.referee.breaches[-self.size :]):
                break
        tally.breaches = list({breach[:3]: breach for breach in reversed(bench.referee.breaches)}.values())
        tally.excused_scans, tally.clamp_seconds = bench.referee.excused, bench.now * self.size
        return tally

    def _change_weather(self):
        """The air drifts, and stays at an end of its declared range once it is there."""
        ambient = self.bench.plant.drawn["ambient"]
        np.clip(ambient + self._drift * self.bench.scan_s, *self._climate, out=ambient)

    def _hinder_service(self):
        bench, rng = self.bench, self.rng
        if not self.faults:
            if rng.random() < bench.scan_s / HICCUP_EVERY_S:
                bench.stall(rng.uniform(bench.scan_s, 0.1))
        elif bench.now > self._outage_at:
            self._outage_at = bench.now + rng.uniform(0.5, 1.5) * OUTAGE_EVERY_S
            if killed := rng.random() < 0.5:
                bench.crash(rng.uniform(0.1, 4.0), self._memories)
            else:
                bench.stall(rng.uniform(1.0, 4.0))
            self.tally.outages["killed" if killed else "paused"] += 1

    def _listen(self):
        events, self.bench.recorder.events = self.bench.recorder.events, []
        for event in events:
            self._remember(event)
            if isinstance(event, CycleEnded):
                self.tally.cycles += 1
                self.tally.clamped += event.ended_in == State.CLAMPED
            elif isinstance(event, TroubleChanged) and event.active and not self.faults:
                self.tally.false_troubles.append((event.trouble.name, event.target, round(self.bench.now, 2)))

    def _remember(self, event):
        """Keeps what a journal would tell the next service."""
        if (row := self._rows.get(event.target)) is None:
            return
        memory = self._memories[row]
        match event:
            case StateChanged(after=State.CHARGING):
                memory = replace(memory, rest=None, disturbed=True)
            case RestChanged(rest=rest):
                memory = replace(memory, rest=rest, disturbed=rest is None)
            case TroubleChanged(trouble=trouble, active=active) if trouble.is_fault:
                memory = replace(memory, fault=(memory.fault or trouble) if active else None)
        self._memories[row] = memory

    def _act(self, row, state):
        """Returns the seconds until this clamp's next turn."""
        bench, rng, name = self.bench, self.rng, self.bench.config.clamps[row].name
        alone = name not in self._fixture_of
        if not alone and rng.random() < 0.7:
            name = self._fixture_of[name]
        dice = rng.random()
        if self._fault[row] in NEED_A_FITTER and bench.now > self._repair_due[row] and state != State.OPEN:
            return 5.0
        if not bench.plant.permit[row]:
            bench.command(name, Command.UNCLAMP)
            bench.plant.permitted[row], bench.plant.spindle_rpm[row] = True, 0
        elif dice < 0.08 and (self.faults or state == State.CLAMPED):
            bench.plant.permitted[row] = False
            bench.plant.spindle_rpm[row] = 1000 * (alone and state == State.CLAMPED and dice < 0.04)
            bench.command(name, Command.CLAMP if rng.random() < 0.5 else Command.NONE)
            return rng.uniform(0.1, 3.0)
        elif state == State.FAULT or (bench.cell.snapshot()["warning"][row] and dice < 0.5):
            if bench.command(name, Command.RESET).accepted and self._fault[row]:
                bench.referee.struck(row, self._fault[row], bench.now)
        elif state in (State.CLAMPED, State.EMPTY) or (state == State.COOLING and dice < 0.2):
            timed = rng.random() < 0.2 and name not in self._in_order
            bench.command(name, Command.UNCLAMP, rng.uniform(0.1, 6.0) if timed else None)
            return rng.choice([0.02, 0.1, 0.3, 20.0], p=[0.04, 0.04, 0.04, 0.88])
        elif state != State.COOLING and (state != State.CHARGING or dice < 0.5):
            bench.command(name, Command.CLAMP if dice > 0.2 else Command.UNCLAMP)
        return rng.uniform(1.0, 20.0)

    def _is_sound(self, row):
        """A bank that a stuck charger has filled stays full until Reset, so that fault still shows."""
        overcharged = self.bench.cell.snapshot()["troubles"][row] & Trouble.CHARGER_STUCK_ON.bit
        return self.bench.referee.is_sound(row) and not overcharged

    def _make_trouble(self, row):
        bench, rng, clamp = self.bench, self.rng, self.bench.config.clamps[row]
        self._strikes_in[row] = rng.integers(State.CLAMPED, State.EMPTY)
        cool = bench.plant.temperature[row] < bench.plant.ambient[row] + 5
        if self._fault[row] in NEED_A_FITTER and not (cool and self._state[row] not in RELEASING):
            self._trouble_at[row] = bench.now - 28
        elif fault := self._fault[row]:
            bench.repair(clamp.name, fault)
            self._fault[row], self._trouble_at[row] = None, bench.now + rng.uniform(5, 30)
        elif self._is_sound(row) and (choices := [f for f in possible_faults(clamp) if f in self.faults]):
            fault = self._fault[row] = min(
                rng.permutation(choices).tolist(), key=self.tally.injected.__getitem__
            )
            bench.inject(
                clamp.name, fault, str(rng.choice(sensors_of(clamp))) if fault in SENSOR_FAULTS else None
            )
            self.tally.injected[fault] += 1
            self._trouble_at[row] = bench.now + rng.uniform(5, 40) + 60 * (fault == "hot_ambient")
            self._repair_due[row] = self._trouble_at[row] + 20
        else:
            self._trouble_at[row] = bench.now + 10
