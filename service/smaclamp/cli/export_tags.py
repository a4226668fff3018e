"""`smaclamp export tags`"""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from smaclamp.cli._app import ConfigPath, export
from smaclamp.cli._options import Output
from smaclamp.errors import UsageError, UserError


class Format(StrEnum):
    CSV = "csv"
    MARKDOWN = "markdown"
    IEC = "iec"


_BY_SUFFIX = {".md": Format.MARKDOWN, ".st": Format.IEC, ".gvl": Format.IEC}


@export.command()
def tags(
    path: ConfigPath,
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="iec is an IEC 61131-3 variable list. By default csv, or as the output's .md or .st says.",
        ),
    ] = None,
    output: Output = None,
    plc: Annotated[
        str | None, typer.Option(metavar="NAME", help="List the registers of this polled PLC instead.")
    ] = None,
) -> None:
    """Write the cell's Modbus map, with protocol addresses and 4xxxx numbers side by side."""
    from smaclamp.config.base import fold
    from smaclamp.config.problems import choose
    from smaclamp.config.reader import load
    from smaclamp.modbus.export import as_csv, as_iec, as_markdown
    from smaclamp.modbus.tags import polled_tags, served_tags

    config = load(path)
    form = form or _BY_SUFFIX.get(output.suffix.lower() if output else "", Format.CSV)
    render = {Format.CSV: as_csv, Format.MARKDOWN: as_markdown, Format.IEC: as_iec}[form]
    if plc is None:
        text = render(served_tags(config), config.modbus.word_order)
    elif polled := {fold(name): each for name, each in config.plcs.items()}.get(fold(plc)):
        text = render(polled_tags(polled), polled.word_order)
    else:
        remedy = choose(plc, list(config.plcs), "Add it under [plcs], or leave out --plc.")
        raise UsageError(f'{path} has no PLC "{plc}". {remedy}')
    if output is None:
        sys.stdout.write(text)
        return
    try:
        if output.exists() and output.samefile(path):
            raise UsageError(f"{output} is the configuration itself. Choose another name.")
        if output.suffix.lower() == ".toml":
            raise UsageError(f"{output} is named like a configuration. End the name in .csv, .md or .st.")
        output.write_text(text, "utf-8")
    except OSError as error:
        raise UserError(f"{output} cannot be written: {error.strerror}. Choose another place.") from None
