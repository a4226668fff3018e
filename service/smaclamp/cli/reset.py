"""`smaclamp reset`"""

from smaclamp.cli._app import OPERATE, app
from smaclamp.cli._options import with_groups
from smaclamp.cli._remote import Remote, Target, Waiting


@app.command(rich_help_panel=OPERATE)
@with_groups
def reset(name: Target, waiting: Waiting, remote: Remote) -> None:
    """Clear a fault whose cause is gone, and warnings."""
    from smaclamp.cli._command import give

    give(remote, waiting, name, "Reset")
