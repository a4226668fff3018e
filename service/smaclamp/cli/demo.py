"""`smaclamp demo`"""

import asyncio
import math
import tempfile
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from smaclamp.cli._app import RUN, Hardware, HardwareLevel, Verbose, app
from smaclamp.errors import CannotListen, UsageError, UserError


def _port(text: str) -> Any:
    return typer.Option(min=0, max=65535, help=text)


@app.command(rich_help_panel=RUN)
def demo(
    opcua_port: Annotated[int, _port("For OPC UA clients.")] = 4840,
    modbus_port: Annotated[int, _port("For PLCs.")] = 5020,
    web_port: Annotated[int, _port("For the page.")] = 8080,
    sim_port: Annotated[int, _port("For the simulator's panel.")] = 8081,
    state_dir: Annotated[
        Path | None, typer.Option(help="Keeps the journal. By default a temporary folder.")
    ] = None,
    clamps: Annotated[int, typer.Option(min=1, max=256, help="The four kinds repeat.")] = 4,
    speed: Annotated[float, typer.Option(min=0.1, max=20, help="Simulated seconds in a second.")] = 1.0,
    scan_ms: Annotated[int | None, typer.Option(min=5, max=200, help="By default 10 to 50, to suit.")] = None,
    hardware: Hardware = HardwareLevel.ORDINARY,
    verbose: Verbose = False,
) -> None:
    """Run the simulator and the service together on loopback. A port of 0 takes any free one."""
    from smaclamp import logs
    from smaclamp.demo import demo_config, run_demo

    if math.isnan(speed):
        raise UsageError("--speed is not a number. Give one from 0.1 to 20.")
    scan_ms = scan_ms or (50 if clamps > 64 else 10 if speed > 5 and clamps <= 16 else 20)
    logs.configure(verbose)
    with nullcontext(state_dir) if state_dir else tempfile.TemporaryDirectory(prefix="smaclamp-") as folder:
        ports = {"opcua": opcua_port, "modbus": modbus_port, "web": web_port}
        try:
            config = demo_config(clamps, Path(folder), ports, scan_ms)
            asyncio.run(run_demo(config, sim_port, speed, hardware))
        except CannotListen as error:
            option = next((f"--{face}-port" for face, port in ports.items() if port == error.port), None)
            raise UserError(f"{error} The option is {option}." if option else str(error)) from None
