"""From a command to the I/O module's coil. The module runs in this process, so both ends share a clock.

The hardware is ordinary, but for stalls of the network, which would add their own length. A release that meets
a top-up of the bank waits for the charger's relay and for a new reading, so these are sent between top-ups.
"""

import asyncio
import random
import time

import numpy as np
from asyncua.sync import Client
from tomli_w import dumps

from smaclamp.cell import Clock
from smaclamp.config.reader import load
from smaclamp.domain.states import Command, State
from smaclamp_sim.imperfections import ORDINARY
from smaclamp_sim.rig import Rig
from tests.benchmarks.common import Row
from tests.support.cells import quick_vises
from tests.support.processes import Plc, Program, free_port, until

RELEASES = 80


def stamp_writes(module):
    """Returns a dictionary that gets the time of each write, by (table, address, whether it is on)."""
    stamps = {}
    for table in ("bits", "words"):

        async def stamped(address, values, peer, table=table, write=getattr(module, f"write_{table}")):  # noqa: B008
            now = time.perf_counter()
            stamps.update({(table, address + n, bool(value)): now for n, value in enumerate(values)})
            await write(address, values, peer)

        setattr(module, f"write_{table}", stamped)
    return stamps


def wait_for_rest(plant, slot):
    """Until air and charger have been off for a while. It ends at any phase of the scan."""
    since, wait = time.monotonic(), 0.4 + random.random() / 50
    while time.monotonic() < since + wait:
        if plant.outputs["air"][slot] + plant.outputs["charger"][slot]:
            since = time.monotonic()
        time.sleep(0.002)


def release_many(path, plant, stamps):
    fired, cut = {"Modbus": [], "OPC UA": []}, []
    with (
        Program(path.with_suffix(".log"), "run", path) as service,
        Plc(service.port("modbus")) as plc,
        Client(service.addresses["opcua"]) as client,
    ):
        for count in range(RELEASES):
            slot, protocol = count % 4, ("Modbus", "OPC UA")[count // 4 % 2]
            clamp, node = plant.clamps[slot], f"ns=2;s=Clamps.v{slot}"
            parent, method = client.get_node(node), client.get_node(f"{node}.Unclamp")
            until(lambda slot=slot: plc.status(slot)[1] & 4 and plc.status(slot)[0] == State.CLAMPED)
            plc.ask(6, 6000 + 4 * slot, 0)
            wait_for_rest(plant, slot)
            sent = time.perf_counter()
            if protocol == "Modbus":
                plc.ask(6, 6000 + 4 * slot, Command.UNCLAMP)
            else:
                parent.call_method(method)
            until(lambda slot=slot: plant.outputs["heater_setpoint"][slot])
            fired[protocol].append(stamps["bits", clamp.io.fire.address, True] - sent)

            time.sleep(random.random() / 50)
            withdrawn, plant.permitted[slot] = time.perf_counter(), False
            until(lambda slot=slot: not plant.outputs["heater_setpoint"][slot])
            cut.append(stamps["words", clamp.io.heater_setpoint.address, False] - withdrawn)
            plc.command(slot, Command.CLAMP)
            plc.command(slot, Command.RESET)
            plant.permitted[slot] = True
    return fired, cut


def latency(folder):
    async def measure():
        rig = Rig(load(path), Clock(), hardware=ORDINARY | {"network_stall": 0.0})
        async with rig.serving({}):
            module = rig.modules["io"]
            return await asyncio.to_thread(release_many, path, module.plant, stamp_writes(module))

    path = folder / "latency.toml"
    open_to_all = {"port": 0, "allow_anonymous": True, "allow_unencrypted": True}
    cell = {"version": 1, "opcua": open_to_all, "web": {"port": 0}, "modbus": {"port": 0}}
    clamps = quick_vises({f"v{slot}": {} for slot in range(4)}, own_permits=True)
    path.write_text(dumps(cell | {"modules": {"io": {"port": free_port()}}, "clamps": clamps}))
    fired, cut = asyncio.run(measure())
    for protocol, times in fired.items():
        p50, p99 = np.percentile(times, [50, 99]) * 1000
        found = f"p50 {p50:.1f} ms, p99 {p99:.1f} ms"
        yield Row(f"Unclamp by {protocol} → fire output", found, "p50 ≤ 5, p99 ≤ 20", p50 <= 5 and p99 <= 20)
    worst = max(cut) / 0.02
    yield Row("Permit withdrawn → heat off, the worst", f"{worst:.2f} scans", "≤ 2", worst <= 2)
