"""Strikes each clamp with one fault at a time, and repairs it later."""

import numpy as np

from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp_sim.faults import SENSOR_FAULTS, possible_faults, sensors_of

NEED_A_FITTER = ("broken_wire", "broken_strand", "weak_spring")
"""Nobody changes an element or a spring while the clamp is hot. Other faults may go at any moment."""
RELEASING = (State.CHARGING, State.RELEASING, State.OPEN)


class Saboteur:
    def __init__(self, bench, rng, tally, faults):
        self.bench, self.rng, self.tally, self.faults = bench, rng, tally, faults
        size = len(bench.config.clamps)
        self._trouble_at = rng.uniform(0, 30, size) if faults else np.full(size, np.inf)
        self._strikes_in = rng.integers(State.CLAMPED, State.EMPTY, size)
        self.fault, self._repair_due = [None] * size, np.zeros(size)

    def step(self, states):
        # A fault waits for the state that it was drawn to strike in, or the brief states would get none.
        overdue = self.bench.now - self._trouble_at
        lucky = (states == self._strikes_in) & (self.rng.random(len(states)) < 0.1)
        for row in np.flatnonzero((overdue > 30) | ((overdue > 0) & lucky)).tolist():
            self._make_trouble(row, states[row])

    def awaits_fitter(self, row):
        return self.fault[row] in NEED_A_FITTER and self.bench.now > self._repair_due[row]

    def _is_sound(self, row):
        """A bank that a stuck charger has filled stays full until Reset, so that fault still shows."""
        overcharged = self.bench.cell.snapshot()["troubles"][row] & Trouble.CHARGER_STUCK_ON.bit
        return self.bench.referee.is_sound(row) and not overcharged

    def _make_trouble(self, row, state):
        bench, rng, clamp = self.bench, self.rng, self.bench.config.clamps[row]
        self._strikes_in[row] = rng.integers(State.CLAMPED, State.EMPTY)
        cool = bench.plant.temperature[row] < bench.plant.ambient[row] + 5
        if self.fault[row] in NEED_A_FITTER and not (cool and state not in RELEASING):
            self._trouble_at[row] = bench.now - 28
        elif fault := self.fault[row]:
            bench.repair(clamp.name, fault)
            self.fault[row], self._trouble_at[row] = None, bench.now + rng.uniform(5, 30)
        elif self._is_sound(row) and (choices := [f for f in possible_faults(clamp) if f in self.faults]):
            fault = self.fault[row] = min(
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
