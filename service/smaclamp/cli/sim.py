"""`smaclamp sim`"""

import os
import sys
from typing import Annotated

import typer

from smaclamp.cli._app import RUN, ConfigPath, Hardware, HardwareLevel, app


@app.command(rich_help_panel=RUN)
def sim(
    config: ConfigPath,
    sim_port: Annotated[
        int, typer.Option(min=0, max=65535, help="For the control API and its panel.")
    ] = 8081,
    seed: Annotated[
        int, typer.Option(min=0, help="Picks each clamp from its tolerances and imperfections.")
    ] = 0,
    hardware: Hardware = HardwareLevel.ORDINARY,
    serial: Annotated[
        list[str] | None,
        typer.Option(metavar="MODULE=DEVICE", help="The simulator's end of a module's serial line."),
    ] = None,
) -> None:
    """Simulate the hardware of a configuration, at its modules' addresses."""
    # The service never imports the simulator, so this process becomes it.
    options = [
        f"--config={config}",
        f"--port={sim_port}",
        f"--seed={seed}",
        f"--hardware={hardware}",
        *(f"--serial={s}" for s in serial or ()),
    ]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "smaclamp_sim", *options])
