"""Random commands and random faults on many clamps at once, judged by the referee."""

import numpy as np

from smaclamp.domain.messages import CycleEnded, TroubleChanged
from smaclamp.domain.states import Command, State
from tests.campaign.saboteur import Saboteur
from tests.campaign.surroundings import Surroundings
from tests.campaign.tally import Tally
from tests.support.bench import Bench

LONGEST_TURN_S = 20.0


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
        self._saboteur = Saboteur(self.bench, self.rng, self.tally, faults)
        self._surroundings = Surroundings(self.bench, self.rng, self.tally, outages=bool(faults))
        self._state = np.zeros(size, dtype=int)
        self._fixture_of = {name: fixture.name for fixture in config.fixtures for name in fixture.members}
        self._in_order = {name for fixture in config.fixtures if fixture.ordered for name in fixture.members}

    def run(self, cycles, longest_s=3000.0, stop_at=None):
        bench, tally = self.bench, self.tally
        while tally.cycles < cycles and bench.now < longest_s:
            self._surroundings.step()
            bench.step()
            self._listen()
            state = bench.cell.snapshot()["state"][: self.size]
            reaction = bench.now + self.rng.exponential(3.0, self.size)
            np.minimum(self._next, reaction, out=self._next, where=state != self._state)
            self._state = state
            for row in np.flatnonzero(self._next <= bench.now).tolist():
                self._next[row] = bench.now + self._act(row, State(state[row]))
            self._saboteur.step(state)
            if stop_at and any(breach[0] == stop_at for breach in bench.referee.breaches[-self.size :]):
                break
        tally.breaches = list({breach[:3]: breach for breach in reversed(bench.referee.breaches)}.values())
        tally.excused_scans, tally.clamp_seconds = bench.referee.excused, bench.now * self.size
        return tally

    def _listen(self):
        events, self.bench.recorder.events = self.bench.recorder.events, []
        for event in events:
            self._surroundings.remember(event)
            if isinstance(event, CycleEnded):
                self.tally.cycles += 1
                self.tally.clamped += event.ended_in == State.CLAMPED
            elif isinstance(event, TroubleChanged) and event.active and not self.faults:
                self.tally.false_troubles.append((event.trouble.name, event.target, round(self.bench.now, 2)))

    def _act(self, row, state):
        """Returns the seconds until this clamp's next turn."""
        bench, rng, name = self.bench, self.rng, self.bench.config.clamps[row].name
        alone = name not in self._fixture_of
        if not alone and rng.random() < 0.7:
            name = self._fixture_of[name]
        dice = rng.random()
        if self._saboteur.awaits_fitter(row) and state != State.OPEN:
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
            if bench.command(name, Command.RESET).accepted and (fault := self._saboteur.fault[row]):
                bench.referee.struck(row, fault, bench.now)
        elif state in (State.CLAMPED, State.EMPTY) or (state == State.COOLING and dice < 0.2):
            timed = rng.random() < 0.2 and name not in self._in_order
            bench.command(name, Command.UNCLAMP, rng.uniform(0.1, 6.0) if timed else None)
            return rng.choice([0.02, 0.1, 0.3, 20.0], p=[0.04, 0.04, 0.04, 0.88])
        elif state != State.COOLING and (state != State.CHARGING or dice < 0.5):
            running_out = (
                state == State.OPEN and bench.cell.snapshot()["hold_time_left_s"][row] < LONGEST_TURN_S
            )
            bench.command(
                name, Command.CLAMP if dice > 0.2 or (running_out and not self.faults) else Command.UNCLAMP
            )
        return rng.uniform(1.0, LONGEST_TURN_S)
