"""`smaclamp init`"""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from smaclamp.cli._app import SET_UP, app
from smaclamp.errors import UserError

USUAL_NAME = "cell.toml"


@app.command(rich_help_panel=SET_UP)
def init(
    path: Annotated[
        Path, typer.Argument(metavar="CONFIG", help=f"The file to write, or a folder for {USUAL_NAME}.")
    ] = Path(USUAL_NAME),
) -> None:
    """Write a short configuration to start from, with the schema that gives editors completion."""
    from smaclamp.config.schema import FILE_NAME, schema_text

    starter = resources.files("smaclamp.config").joinpath("starter.toml").read_text("utf-8")
    try:
        if path.is_dir() or not (path.suffix or path.exists()):
            path /= USUAL_NAME
        if path.exists() or path.name == FILE_NAME:
            raise UserError(f"{path} is taken, and was left as it is. Give another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_name(FILE_NAME).write_text(schema_text(), "utf-8")
        with path.open("x", encoding="utf-8") as file:
            file.write(starter)
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
    name = shlex.quote(str(path))
    print(f"Wrote {path}, and {FILE_NAME} beside it. Next:")
    print(f"  smaclamp check {name}   # what the clamp will do")
    print(f"  smaclamp sim {name}     # its simulated hardware")
    print(f"  smaclamp run {name}     # the service, in a second terminal")
