"""`smaclamp status`"""

import contextlib
from typing import Annotated

import typer

from smaclamp.cli._app import OPERATE, AsJson, app
from smaclamp.cli._remote import CellFile, Remote, TrustServer, Url, UserName


@app.command(rich_help_panel=OPERATE)
def status(
    names: Annotated[list[str] | None, typer.Argument(metavar="[NAME]...", help="By default, all.")] = None,
    watch: Annotated[bool, typer.Option("--watch", "-w", help="Keep it up to date until Ctrl-C.")] = False,
    as_json: AsJson = False,
    url: Url = None,
    config: CellFile = None,
    user: UserName = None,
    trust_server: TrustServer = None,
) -> None:
    """Show the clamps of a running service. With --watch and --json, one line for each reading."""
    import asyncio

    from smaclamp.cli._status import show

    with contextlib.suppress(*([KeyboardInterrupt] if watch else [])):
        asyncio.run(show(Remote(url, config, user, trust_server), names or [], watch, as_json))
