"""`smaclamp unclamp`"""

from typing import Annotated

import typer

from smaclamp.cli._app import OPERATE, app
from smaclamp.cli._options import with_groups
from smaclamp.cli._remote import Remote, Target, Waiting

Seconds = Annotated[
    float | None, typer.Option("--for", metavar="SECONDS", help="Let it close by itself after this long.")
]


@app.command(rich_help_panel=OPERATE)
@with_groups
def unclamp(name: Target, *, seconds: Seconds = None, waiting: Waiting, remote: Remote) -> None:
    """Open a clamp. One that can be held open stays so until `smaclamp clamp`, up to its longest time."""
    from smaclamp.cli._command import give

    if seconds is None:
        give(remote, waiting, name, "Unclamp")
    else:
        give(remote, waiting, name, "UnclampFor", seconds)
