"""`smaclamp unclamp`"""

from typing import Annotated

import typer

from smaclamp.cli._app import OPERATE, app
from smaclamp.cli._remote import CellFile, Remote, Target, Timeout, TrustServer, Url, UserName, Wait


@app.command(rich_help_panel=OPERATE)
def unclamp(
    name: Target,
    seconds: Annotated[
        float | None, typer.Option("--for", metavar="SECONDS", help="Let it close by itself after this long.")
    ] = None,
    wait: Wait = False,
    timeout: Timeout = 300,
    url: Url = None,
    config: CellFile = None,
    user: UserName = None,
    trust_server: TrustServer = None,
) -> None:
    """Open a clamp. One that can be held open stays so until `smaclamp clamp`, up to its longest time."""
    from smaclamp.cli._command import give

    remote = Remote(url, config, user, trust_server)
    if seconds is None:
        give(remote, name, "Unclamp", wait, timeout)
    else:
        give(remote, name, "UnclampFor", wait, timeout, seconds)
