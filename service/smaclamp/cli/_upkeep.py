"""What the commands that work on one clamp of a stopped cell share."""

import getpass
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp.control.messages import Master
from smaclamp.errors import UsageError

if TYPE_CHECKING:
    from smaclamp.config.cell import Config
    from smaclamp.config.clamp import ClampConfig

DEFAULT_CONFIG = Path("cell.toml")
ClampName = Annotated[str, typer.Argument(metavar="CLAMP", help="The clamp's name.")]
ConfigOption = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The cell's TOML file.")]


def load_clamp(path: Path, name: str) -> "tuple[Config, ClampConfig]":
    from smaclamp import logs
    from smaclamp.config.reader import load

    logs.configure()
    logging.getLogger("smaclamp").setLevel(logging.WARNING)
    if path == DEFAULT_CONFIG and not path.exists():
        raise UsageError(f"{path}: there is no such file. Name the cell's file with --config.")
    config = load(path)
    for clamp in config.clamps:
        if clamp.name == name:
            return config, clamp
    names = ", ".join(clamp.name for clamp in config.clamps)
    raise UsageError(f'{path}: there is no clamp "{name}". Use one of {names}.')


def operator() -> Master:
    try:
        return Master("cli", getpass.getuser())
    except (KeyError, OSError):  # a container's user may have no name
        return Master("cli", "unknown")
