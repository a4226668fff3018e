"""What the commands that work on one clamp of a stopped cell share."""

import getpass
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp.domain.messages import Master
from smaclamp.errors import UsageError

if TYPE_CHECKING:
    from smaclamp.config.cell import Config
    from smaclamp.config.clamp import ClampConfig

DEFAULT_CONFIG = Path("cell.toml")
ClampName = Annotated[str, typer.Argument(metavar="CLAMP", help="The clamp's name.")]
ConfigOption = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The cell's TOML file.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]


@contextmanager
def only_warnings_logged() -> Iterator[None]:
    """The service's running commentary would bury a question or a progress bar."""
    import structlog

    from smaclamp import logs

    logs.configure()
    usual = structlog.get_config()["wrapper_class"]
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING))
    try:
        yield
    finally:
        structlog.configure(wrapper_class=usual)


def load_clamp(path: Path, name: str) -> "tuple[Config, ClampConfig]":
    from smaclamp.config.base import fold
    from smaclamp.config.reader import load

    if path == DEFAULT_CONFIG and not path.exists():
        raise UsageError(f"{path}: there is no such file. Name the cell's file with --config.")
    config = load(path)
    for clamp in config.clamps:
        if fold(clamp.name) == fold(name):
            return config, clamp
    names = ", ".join(clamp.name for clamp in config.clamps)
    raise UsageError(f'{path}: there is no clamp "{name}". Use one of {names}.')


def operator() -> Master:
    try:
        return Master("cli", getpass.getuser())
    except (KeyError, OSError):  # a container's user may have no name
        return Master("cli", "unknown")
