"""The demo: the service, with the simulator as a child process that ends when its standard input does."""

import asyncio
import json
import sys
import tomllib
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from importlib import resources
from pathlib import Path
from typing import Any

from smaclamp.cell import Cell, Clock
from smaclamp.config.cell import Config
from smaclamp.config.reader import from_document
from smaclamp.config.wiring import COILS, SENSORS, SETPOINTS, SWITCHES
from smaclamp.errors import UserError

CLAMPS_PER_MODULE = 32
PATIENCE_MS = 850
"""For replies and permits. The demo shares its computer, so it waits nearly as long as the watchdog allows."""
_STRIDES = {
    name: n for names, n in ((COILS, 14), (SETPOINTS, 5), (SENSORS, 8), (SWITCHES, 4)) for name in names
}
"""How many addresses of each signal's table one set of four clamps takes."""


def demo_config(clamps: int, state_dir: Path, ports: Mapping[str, int], scan_ms: int) -> Config:
    packaged = resources.files("smaclamp.config") / "demo.toml"
    source = packaged if packaged.is_file() else Path(__file__).parents[2] / "config" / "demo.toml"
    document = tomllib.loads(source.read_text("utf-8"))
    kinds, defaults = document["clamps"], document["defaults"]
    document["clamps"] = []
    for slot in range(clamps):
        (copy, kind), module = divmod(slot, len(kinds)), slot // CLAMPS_PER_MODULE
        shift = copy * len(kinds) % CLAMPS_PER_MODULE // len(kinds)
        io = {
            key: address + shift * _STRIDES[key]
            for key, address in (defaults["io"] | kinds[kind]["io"]).items()
        }
        name = kinds[kind]["name"] + (f"{copy + 1}" if copy else "")
        document["clamps"].append(
            kinds[kind] | {"name": name, "slot": slot, "io": io | {"module": f"io{module}"}}
        )
    # The simulator finds the real ports. Until then the modules only need to differ.
    modules = range((clamps - 1) // CLAMPS_PER_MODULE + 1)
    timing = {"timeout_ms": PATIENCE_MS, "delay_ms": min(3, scan_ms / 8)}
    document["modules"] = {f"io{n}": {"port": n + 1} | timing for n in modules}
    defaults["permit"] = {"timeout_ms": PATIENCE_MS}
    document["cell"] |= {"state_dir": str(state_dir), "scan_ms": scan_ms}
    for face, port in ports.items():
        document[face] = document.get(face, {}) | {"port": port}
    return from_document(document, "demo.toml")


class _Simulator:
    """Talks to the child in lines of JSON."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin
        assert process.stdout
        self._stdin, self._stdout = process.stdin, process.stdout

    def tell(self, **message: Any) -> None:
        self._stdin.write(json.dumps(message).encode() + b"\n")

    async def listen(self) -> dict[str, Any]:
        message: dict[str, Any] = json.loads(
            await self._stdout.readline() or '{"error": "The simulator ended."}'
        )
        if "error" in message:
            raise UserError(message["error"])
        return message

    async def keep_time(self, clock: Clock) -> None:
        """The service must count time as the plant does, or it would call a warm clamp cold."""
        while True:
            clock.change_speed(**(await self.listen())["clock"])


@asynccontextmanager
async def _simulator() -> AsyncIterator[_Simulator]:
    # In a session of its own, so that Ctrl-C leaves it running while the service bleeds the banks.
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "smaclamp_sim", "--child"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        start_new_session=True,
    )
    try:
        yield _Simulator(process)
    finally:
        assert process.stdin
        process.stdin.close()
        try:
            await asyncio.wait_for(process.wait(), 5.0)
        except TimeoutError:
            process.kill()
            await process.wait()


async def run_demo(config: Config, sim_port: int, speed: float, hardware: str) -> None:
    async with _simulator() as simulator:
        from smaclamp import daemon  # loads while the child does

        stop, clock = daemon.stop_on_signal(), Clock()
        start = {"speed": speed, "real": clock.real()}
        clock.change_speed(**start)
        simulator.tell(
            config=config.model_dump(mode="json", exclude_unset=True),
            port=sim_port,
            clock=start,
            hardware=hardware,
        )
        found = await simulator.listen()
        modules = {n: m.model_copy(update={"port": found["ports"][n]}) for n, m in config.modules.items()}
        config = config.model_copy(update={"modules": modules})

        follower, stopped = asyncio.create_task(simulator.keep_time(clock)), asyncio.create_task(stop.wait())
        try:
            async with daemon.serving(config, clock, known_cold=True, simulator_url=found["url"]) as (
                cell,
                addresses,
            ):
                simulator.tell(service=addresses.get("web"))
                while not (_is_ready(cell) or stop.is_set() or follower.done()):
                    await asyncio.sleep(0.02)
                if not (stop.is_set() or follower.done()):
                    daemon.announce(addresses | {"simulator": found["url"]})
                await asyncio.wait([follower, stopped], return_when=asyncio.FIRST_COMPLETED)
                if follower.done():
                    follower.result()
                simulator.tell(speed=20.0)  # nobody wants to watch the banks bleed in real time
        finally:
            follower.cancel()
            stopped.cancel()


def _is_ready(cell: Cell) -> bool:
    snapshot = cell.snapshot()
    return bool(
        (snapshot["ready_to_release"] & snapshot["clamped"] & ~snapshot["charging"] | snapshot["fault"]).all()
    )
