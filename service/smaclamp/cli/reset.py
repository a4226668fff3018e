"""`smaclamp reset`"""

from smaclamp.cli._app import OPERATE, app
from smaclamp.cli._remote import CellFile, Remote, Target, Timeout, TrustServer, Url, UserName, Wait


@app.command(rich_help_panel=OPERATE)
def reset(
    name: Target,
    wait: Wait = False,
    timeout: Timeout = 300,
    url: Url = None,
    config: CellFile = None,
    user: UserName = None,
    trust_server: TrustServer = None,
) -> None:
    """Clear a fault whose cause is gone, and warnings."""
    from smaclamp.cli._command import give

    give(Remote(url, config, user, trust_server), name, "Reset", wait, timeout)
