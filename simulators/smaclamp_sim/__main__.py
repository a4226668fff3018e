"""The simulator's process: started by `smaclamp sim`, or by `smaclamp demo` as its child."""

import argparse
import asyncio
import json
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from smaclamp import logs
from smaclamp.cell import Clock
from smaclamp.config.cell import Config
from smaclamp.config.reader import load
from smaclamp.errors import UserError
from smaclamp_sim import api
from smaclamp_sim.imperfections import LEVELS
from smaclamp_sim.rig import Rig


async def _alone(config: Config, port: int, seed: int, hardware: str, serial_ends: dict[str, str]) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
    rig = Rig(config, Clock(), seed, LEVELS[hardware])
    if config.web.enabled and config.web.allow_anonymous:
        rig.service_url = f"http://{api.HOST}:{config.web.port}"
    async with rig.serving(serial_ends) as ports, api.serve(rig, port) as url:
        modules = (f"{name}={config.modules[name].host}:{port}" for name, port in ports.items())
        print("ready", f"simulator={url}", *modules, flush=True)
        await stop.wait()


def _tell(**message: Any) -> None:
    with suppress(BrokenPipeError):
        print(json.dumps(message), flush=True)


async def _as_child() -> None:
    """Takes its orders in lines of JSON, and ends with its input: that is, whenever the demo does."""

    async def listen() -> dict[str, Any]:
        message: dict[str, Any] = json.loads(await asyncio.to_thread(sys.stdin.readline) or "{}")
        return message

    if not (start := await listen()):
        return
    clock = Clock()
    clock.change_speed(**start["clock"])
    rig = Rig(Config.model_validate(start["config"]), clock, hardware=LEVELS[start["hardware"]])
    rig.announce_clock = lambda speed, real: _tell(clock={"speed": speed, "real": real})
    try:
        async with rig.serving({}, any_port=True) as ports, api.serve(rig, start["port"]) as url:
            _tell(ports=ports, url=url)
            while message := await listen():
                rig.service_url = message.get("service", rig.service_url)
                if "speed" in message:
                    await rig.set_clock(message["speed"], paused=False)
    except UserError as error:
        _tell(error=str(error))


def main() -> None:
    parser = argparse.ArgumentParser(prog="smaclamp_sim")
    mode = parser.add_mutually_exclusive_group(required=True)
    mode.add_argument("--child", action="store_true")
    mode.add_argument("--config", type=Path)
    parser.add_argument("--port", type=int, default=8081)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hardware", choices=LEVELS, default="ordinary")
    parser.add_argument("--serial", action="append", default=[])
    options = parser.parse_args()
    logs.configure()
    try:
        if options.child:
            asyncio.run(_as_child())
        else:
            ends = {module: device for module, _, device in (end.partition("=") for end in options.serial)}
            asyncio.run(_alone(load(options.config), options.port, options.seed, options.hardware, ends))
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main()
