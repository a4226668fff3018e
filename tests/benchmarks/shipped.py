"""The files that a release shipped, each with `smaclamp sim` and `smaclamp run`, cycling in real time."""

import random
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor

from tomli_w import dumps

from smaclamp.config.reader import load
from smaclamp.domain.states import Command, State
from tests.benchmarks.common import Row
from tests.campaign.shipped import FILES, NAMES
from tests.support.processes import Plc, Program, free_port

MINUTES = 20
CLAMPED, OPEN, READY = 1, 2, 4
FAULT, WARNING, CYCLES = 4, 13, 12
"""Words of the status block."""


def on_this_computer(name, folder):
    """Only its addresses and its state folder change."""
    document = tomllib.loads((FILES / NAMES[name]).read_text("utf-8"))
    document["cell"]["state_dir"] = str(folder / name)
    document |= {"opcua": {"port": 0}, "web": {"port": 0}, "modbus": {"port": 0}}
    for module in document["modules"].values():
        module |= {"host": "127.0.0.1", "port": free_port()}
    path = folder / f"{name}.toml"
    path.write_text(dumps(document))
    return path


def cycle(name, folder, minutes):
    """A PLC releases each clamp when it is ready, and holds it open for up to 20 s. Returns what went wrong."""
    path, rng, wrong = on_this_computer(name, folder), random.Random(name), set()
    config = load(path)
    with (
        Program(folder / f"{name}-sim.log", "sim", path, "--sim-port=0", f"--seed={len(name)}") as simulator,
        Program(folder / f"{name}.log", "run", path) as service,
        Plc(service.port("modbus")) as plc,
    ):
        end, beat = time.monotonic() + 60 * minutes, 0
        words, due = ({clamp.name: 0 for clamp in config.clamps} for _ in range(2))
        while (now := time.monotonic()) < end:
            beat = beat % 1000 + 1
            for clamp in config.clamps:
                block, before = 6000 + 4 * clamp.slot, plc.status(clamp.slot)
                if clamp.permit.source == "plc":
                    plc.ask(6, block + 1, 1)
                    plc.ask(6, block + 3, beat)
                if beat % 4 == 0:
                    truth, after = simulator.truth(clamp.name), plc.status(clamp.slot)
                    wrong |= set(breaches(config, clamp, before[1] & after[1], truth))
                wrong |= {f"{clamp.name}: code {code}" for code in (before[FAULT], before[WARNING]) if code}
                command = next_command(before, now >= due[clamp.name]) if not words[clamp.name] else 0
                if command:
                    due[clamp.name] = now + rng.uniform(1, 20 if command == Command.UNCLAMP else 10)
                if command != words[clamp.name] or beat == 1:
                    plc.ask(6, block, command)
                    words[clamp.name] = command
            time.sleep(0.06)
        return sum(plc.status(clamp.slot)[CYCLES] for clamp in config.clamps), wrong


def next_command(status, due):
    if status[0] == State.FAULT:
        return Command.RESET
    if due and status[0] == State.OPEN:
        return Command.CLAMP
    return Command.UNCLAMP if due and status[0] == State.CLAMPED and status[1] & READY else Command.NONE


def breaches(config, clamp, flags, truth):
    if flags & CLAMPED and truth["force_n"] < clamp.min_force_n:
        yield f"{clamp.name}: P1"
    if flags & OPEN and truth["gap_mm"] < clamp.clearance_mm:
        yield f"{clamp.name}: P2"
    if truth["peak_temperature_c"] > config.actuator(clamp).element.max_temperature:
        yield f"{clamp.name}: P4"


def shipped(folder, minutes=MINUTES):
    with ThreadPoolExecutor(len(NAMES)) as pool:
        results = list(pool.map(lambda name: cycle(name, folder, minutes), NAMES))
    for name, (cycles, wrong) in zip(NAMES, results, strict=True):
        measure = f"The released {name} file, {minutes} min in real time ({cycles} cycles): faults, warnings, breaches"
        yield Row(measure, ", ".join(sorted(wrong)) or "0", "0", cycles > 0 and not wrong)
