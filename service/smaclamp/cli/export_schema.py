"""`smaclamp export schema`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from smaclamp.cli._app import export
from smaclamp.errors import UsageError, UserError


@export.command()
def schema(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The file to write, in place of standard output.")
    ] = None,
) -> None:
    """Write the configuration's JSON Schema, which gives editors completion."""
    from smaclamp.config.schema import schema_text

    if output is None:
        sys.stdout.write(schema_text())
        return
    if output.suffix.lower() == ".toml":
        raise UsageError(f"{output} is named like a configuration. Give a name that ends in .json.")
    try:
        output.write_text(schema_text(), "utf-8")
    except OSError as error:
        raise UserError(f"{output} cannot be written: {error.strerror}. Choose another place.") from None
