"""`smaclamp export schema`"""

import sys

from smaclamp.cli._app import export
from smaclamp.cli._options import Output
from smaclamp.errors import UsageError, UserError


@export.command()
def schema(output: Output = None) -> None:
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
