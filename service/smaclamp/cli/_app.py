"""The command groups, and the arguments that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from smaclamp import __version__

RUN, OPERATE, SET_UP = "Run a cell", "Operate a running cell", "Design and set up"

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown")
export = typer.Typer(no_args_is_help=True, help="Write records and references to files.")
app.add_typer(export, name="export", rich_help_panel=SET_UP)

ConfigPath = Annotated[Path, typer.Argument(metavar="CONFIG", help="The cell's TOML file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Log more, the protocol libraries too.")]


class HardwareLevel(StrEnum):
    IDEAL = "ideal"
    ORDINARY = "ordinary"
    HARSH = "harsh"


Hardware = Annotated[
    HardwareLevel, typer.Option(help="How imperfect the simulated electronics and sensors are.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"smaclamp {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Runs shape-memory-alloy clamps on CNC machines."""
