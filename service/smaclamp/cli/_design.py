"""The group of the design commands."""

import typer

from smaclamp.cli._app import SET_UP, app

design = typer.Typer(no_args_is_help=True, help="Size a clamp, and work out the mechanisms around it.")
app.add_typer(design, name="design", rich_help_panel=SET_UP)
