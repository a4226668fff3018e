"""`smaclamp status`"""

from typing import Annotated

import typer

from smaclamp.cli._app import OPERATE, AsJson, app
from smaclamp.cli._options import with_groups
from smaclamp.cli._remote import Remote


@app.command(rich_help_panel=OPERATE)
@with_groups
def status(
    names: Annotated[list[str] | None, typer.Argument(metavar="NAME", help="By default, all.")] = None,
    watch: Annotated[bool, typer.Option("--watch", "-w", help="Keep it up to date until Ctrl-C.")] = False,
    as_json: AsJson = False,
    *,
    remote: Remote,
) -> None:
    """Show the clamps of a running service. With --watch and --json, one line for each reading."""
    import asyncio

    from smaclamp.cli._status import show

    try:
        asyncio.run(show(remote, names or [], watch, as_json))
    except KeyboardInterrupt:
        if not watch:
            raise
