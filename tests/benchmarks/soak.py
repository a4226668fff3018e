"""The demo at speed 20 for 20 minutes, with clients coming and going and faults injected."""

import random
import socket
import time

import numpy as np
from asyncua.sync import Client

from smaclamp.control.exposure import UNSEEN, exposures
from smaclamp.control.vocabulary import Command, State
from tests.benchmarks.common import MIB, Row, demo, memory_mib
from tests.support.cells import demo_config
from tests.support.processes import Plc

MINUTES = 20
SPEED = 20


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


class Watch:
    """One clamp. The truth is read between two status reads, and counts only where those agree."""

    def __init__(self, cell, plc, clamp, rng):
        self.cell, self.plc, self.clamp, self.rng = cell, plc, clamp, rng
        self.exposures = exposures(demo_config(), clamp)
        self.fault, self.excused, self.change_at, self.peak = None, {}, 30.0, 0.0
        self.breaches, self.samples, self.injected = [], 0, 0

    def look(self):
        before, truth = self.plc.status(self.clamp.slot), self.cell.truth(self.clamp.name)
        after = self.plc.status(self.clamp.slot)
        flags, now = before[1] & after[1] * (before[12] == after[12]), truth["time_s"]
        broken = {
            "P1": flags & 1 and truth["force_n"] < self.clamp.min_force_n,
            "P2": flags & 2 and truth["gap_mm"] < self.clamp.clearance_mm,
            "P4": truth["peak_temperature_c"] > max(self.peak, 250),
        }
        self.peak, self.samples = truth["peak_temperature_c"], self.samples + 1
        self.breaches += [
            (p, self.clamp.name, truth) for p in broken if broken[p] and now > self.excused.get(p, 0)
        ]
        if (
            not self.fault
            and truth["force_n"] >= self.clamp.min_force_n
            and truth["temperature_c"] < 46 > truth["ambient_c"]
        ):
            self.excused = {}
        self.act(State(after[0]), after[1], now)

    def act(self, state, flags, now):
        path = f"/clamps/{self.clamp.name}/faults/"
        if now > self.change_at and self.fault:
            self.cell.simulator("DELETE", path + self.fault)
            self.fault, self.change_at = None, now + self.rng.uniform(100, 400)
        elif now > self.change_at and not self.excused:
            exposure = self.rng.choice(self.exposures)
            struck = self.cell.simulator("PUT", path + exposure.fault)["time_s"]
            self.fault, self.change_at, self.injected = (
                exposure.fault,
                now + self.rng.uniform(20, 90),
                self.injected + 1,
            )
            # Each stated time is in scans and timeouts, which last longer on the plant's clock at this speed.
            self.excused = {
                p: UNSEEN if s == UNSEEN else struck + s * SPEED for p, s in exposure.at_risk.items()
            }
        elif (state == State.FAULT or flags & 32) and not self.fault and self.rng.random() < 0.3:
            self.plc.command(self.clamp.slot, Command.RESET)
        elif state in (State.CLAMPED, State.EMPTY) and self.rng.random() < (0.003 if self.excused else 0.05):
            self.plc.command(self.clamp.slot, Command.UNCLAMP)
        elif state == State.OPEN and self.rng.random() < 0.3:
            self.plc.command(self.clamp.slot, Command.CLAMP)


def soak(folder, minutes=MINUTES):
    rng, memory = random.Random(1), []
    with demo(folder, f"--speed={SPEED}") as cell, Plc(cell.port("modbus")) as plc:
        watches, start = [Watch(cell, plc, clamp, rng) for clamp in demo_config().clamps], time.monotonic()
        while (elapsed := time.monotonic() - start) < minutes * 60:
            for watch in watches:
                watch.look()
            if elapsed > 2 * len(memory):
                come_and_go(cell)
                memory.append(memory_mib(cell))
            time.sleep(0.01)
        cycles = sum(plc.status(watch.clamp.slot)[12] for watch in watches)
        journal = sum(path.stat().st_size for path in folder.glob("speed*/journal*")) / MIB
    breaches = [breach for watch in watches for breach in watch.breaches]
    name = (
        f"{minutes} min at speed {SPEED} ({cycles} cycles, {sum(watch.injected for watch in watches)} faults)"
    )
    kinds = {(promise, name, *truth["faults"]) for promise, name, truth in breaches}
    found = f"{len(breaches)} in {sum(watch.samples for watch in watches):,} samples {kinds or ''}"
    yield Row(f"{name}: broken promises", found.strip(), "0", not breaches)
    _, warm, _, last = (np.median(quarter) for quarter in np.array_split(memory, 4))
    yield Row(
        f"{name}: memory, last quarter over second",
        f"{last / warm:.3f} × ({last:.0f} MiB)",
        "≤ 1.02",
        last <= 1.02 * warm,
    )
    bound = demo_config().journal.max_size_mb
    yield Row(f"{name}: journal", f"{journal:.1f} MiB", f"≤ {bound:.0f}", 0 < journal <= bound)
