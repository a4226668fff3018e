"""What happens around the clamps: the air drifts, and the service is delayed, paused or killed."""

from dataclasses import astuple, replace

import numpy as np

from smaclamp.domain.messages import RestChanged, StateChanged, TroubleChanged
from smaclamp.domain.states import State
from tests.support.bench import COLD

HICCUP_EVERY_S, OUTAGE_EVERY_S = 2.0, 80.0
AMBIENT_DRIFT = 0.01
"""The most, in K/s."""


class Surroundings:
    """Without `outages` the service is only delayed, as on a busy computer."""

    def __init__(self, bench, rng, tally, outages):
        self.bench, self.rng, self.tally, self.outages = bench, rng, tally, outages
        config = bench.config
        self._climate = np.array([astuple(config.tolerances(clamp).ambient) for clamp in config.clamps]).T
        self._drift = rng.uniform(-AMBIENT_DRIFT, AMBIENT_DRIFT, len(config.clamps))
        self._memories = [COLD] * len(config.clamps)
        self._rows = {clamp.name: row for row, clamp in enumerate(config.clamps)}
        self._on_plc = [(row, c.name) for row, c in enumerate(config.clamps) if c.permit.source == "plc"]
        self._heartbeat = 0
        self._outage_at = rng.uniform(10, OUTAGE_EVERY_S)

    def step(self):
        self._hinder_service()
        self._change_weather()
        self._run_plc()

    def remember(self, event):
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

    def _hinder_service(self):
        bench, rng = self.bench, self.rng
        if not self.outages:
            if rng.random() < bench.scan_s / HICCUP_EVERY_S:
                bench.stall(rng.uniform(bench.scan_s, 0.1))
        elif bench.now > self._outage_at:
            self._outage_at = bench.now + rng.uniform(0.5, 1.5) * OUTAGE_EVERY_S
            if killed := rng.random() < 0.5:
                bench.crash(rng.uniform(0.1, 4.0), self._memories)
            else:
                bench.stall(rng.uniform(1.0, 4.0))
            self.tally.outages["killed" if killed else "paused"] += 1

    def _run_plc(self):
        """It passes on the machine's permit and speed, with a heartbeat, on every scan."""
        self._heartbeat += 1
        plant, permit = self.bench.plant, self.bench.plant.permit
        for row, name in self._on_plc:
            self.bench.cell.report_machine(name, permit[row], plant.spindle_rpm[row], self._heartbeat)

    def _change_weather(self):
        """The air drifts, and stays at an end of its declared range once it is there."""
        ambient = self.bench.plant.drawn["ambient"]
        np.clip(ambient + self._drift * self.bench.scan_s, *self._climate, out=ambient)
