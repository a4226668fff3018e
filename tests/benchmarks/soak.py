"""The demo at speed 20 for 20 minutes, with clients coming and going and faults injected."""

import math
import random
import socket
import time

import numpy as np
from asyncua.sync import Client

from smaclamp.domain.states import Command, State
from smaclamp.prediction.exposure import exposures
from tests.benchmarks.common import MIB, Row, demo, memory_mib
from tests.support.cells import demo_config
from tests.support.processes import Plc

MINUTES = 20
SPEED, SCAN_MS = 20, 10
FLAGS, CYCLES = 1, 12
"""Words of the status block."""
CLAMPED, OPEN, WARNING = 1, 2, 32


class Deaf:
    def datachange_notification(self, *_):
        pass


def come_and_go(cell):
    with Client(cell.addresses["opcua"], timeout=30) as client:
        nodes = [
            client.get_node(f"ns=2;s=Clamps.vise.{name}") for name in ("State", "Temperature", "ClampForce")
        ]
        client.create_subscription(50, Deaf()).subscribe_data_change(nodes)
    for face in ("opcua", "modbus", "web"):
        socket.create_connection(("127.0.0.1", cell.port(face))).close()


def as_the_plant_sees_it(config):
    """On the plant's clock a scan lasts SPEED times as long, and `check` lists more for so slow a scan."""
    return config.model_copy(update={"cell": config.cell.model_copy(update={"scan_ms": SCAN_MS * SPEED})})


class Watch:
    """One clamp. The truth is read between two status reads, and counts only where those agree."""

    def __init__(self, cell, plc, clamp, rng):
        self.cell, self.plc, self.clamp, self.rng = cell, plc, clamp, rng
        self.exposures = exposures(as_the_plant_sees_it(demo_config()), clamp)
        self.limit = demo_config().actuator(clamp).element.max_temperature
        self.fault, self.change_at, self.peak = None, 30.0, 0.0
        self.at_risk, self.struck_at, self.narrow_since = {}, 0.0, math.inf
        self.breaches, self.samples, self.excused, self.injected = [], 0, 0, 0

    def look(self):
        before, truth = self.plc.status(self.clamp.slot), self.cell.truth(self.clamp.name)
        after = self.plc.status(self.clamp.slot)
        self.judge(before[FLAGS] & after[FLAGS] if before[CYCLES] == after[CYCLES] else 0, truth)
        cool = max(truth["temperature_c"], truth["ambient_c"]) < 46
        if not self.fault and cool and truth["force_n"] >= self.clamp.min_force_n:
            self.at_risk = {}
        self.act(State(after[0]), after[FLAGS], truth["time_s"])

    def judge(self, flags, truth):
        now = truth["time_s"]
        broken = {
            "P1": flags & CLAMPED and truth["force_n"] < self.clamp.min_force_n,
            "P2": flags & OPEN and truth["gap_mm"] < self.clamp.clearance_mm,
            "P4": truth["peak_temperature_c"] > max(self.peak, self.limit),
        }
        self.peak, self.samples = truth["peak_temperature_c"], self.samples + 1
        self.narrow_since = min(self.narrow_since, now) if broken["P2"] else math.inf
        for promise in filter(broken.get, broken):
            since = self.narrow_since if promise == "P2" else self.struck_at
            if promise in self.at_risk and now - since <= self.at_risk[promise]:
                self.excused += 1
            else:
                self.breaches.append((promise, self.clamp.name, *truth["faults"]))

    def act(self, state, flags, now):
        path, slot, dice = f"/clamps/{self.clamp.name}/faults/", self.clamp.slot, self.rng.random()
        if now > self.change_at and self.fault:
            self.cell.simulator("DELETE", path + self.fault)
            self.fault, self.change_at = None, now + self.rng.uniform(100, 400)
        elif now > self.change_at and not self.at_risk:
            exposure = self.rng.choice(self.exposures)
            self.struck_at = self.cell.simulator("PUT", path + exposure.fault)["time_s"]
            self.fault, self.at_risk = exposure.fault, exposure.at_risk
            self.change_at = now + self.rng.uniform(20, 90)
            self.injected += 1
        elif (state == State.FAULT or flags & WARNING) and not self.fault and dice < 0.3:
            self.plc.command(slot, Command.RESET)
        elif state in (State.CLAMPED, State.EMPTY) and dice < (0.003 if self.at_risk else 0.05):
            self.plc.command(slot, Command.UNCLAMP)
        elif state == State.OPEN and dice < 0.3:
            self.plc.command(slot, Command.CLAMP)


def soak(folder, minutes=MINUTES):
    rng, memory = random.Random(1), []
    with demo(folder, f"--speed={SPEED}", f"--scan-ms={SCAN_MS}") as cell, Plc(cell.port("modbus")) as plc:
        watches, start = [Watch(cell, plc, clamp, rng) for clamp in demo_config().clamps], time.monotonic()
        while (elapsed := time.monotonic() - start) < minutes * 60:
            for watch in watches:
                watch.look()
            if elapsed > 2 * len(memory):
                come_and_go(cell)
                memory.append(memory_mib(cell))
            time.sleep(0.01)
        cycles = sum(plc.status(watch.clamp.slot)[CYCLES] for watch in watches)
        journal = sum(path.stat().st_size for path in folder.glob("speed*/journal*")) / MIB
    breaches = [breach for watch in watches for breach in watch.breaches]
    injected, samples, excused = np.sum([(w.injected, w.samples, w.excused) for w in watches], axis=0)
    name = f"{minutes} min at speed {SPEED} ({cycles:,} cycles, {injected} faults)"
    found = f"{len(breaches)} in {samples:,} samples, besides {excused:,} that `check` lists {set(breaches) or ''}"
    yield Row(f"{name}: broken promises", found.strip(), "0", not breaches)
    _, warm, _, last = (np.median(quarter) for quarter in np.array_split(memory, 4))
    yield Row(
        "The same: memory, last quarter over second",
        f"{last / warm:.3f} × ({last:.0f} MiB)",
        "≤ 1.02",
        last <= 1.02 * warm,
    )
    bound = demo_config().journal.max_size_mb
    yield Row("The same: journal", f"{journal:.1f} MiB", f"≤ {bound:.0f}", 0 < journal <= bound)
