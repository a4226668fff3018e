"""`smaclamp clamp`"""

from smaclamp.cli._app import OPERATE, app
from smaclamp.cli._options import with_groups
from smaclamp.cli._remote import Remote, Target, Waiting


@app.command(rich_help_panel=OPERATE)
@with_groups
def clamp(name: Target, waiting: Waiting, remote: Remote) -> None:
    """Close a clamp, or cancel its pending release. With --wait, exit 0 means clamped."""
    from smaclamp.cli._command import give

    give(remote, waiting, name, "Clamp")
