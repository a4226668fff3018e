"""`smaclamp run`"""

import asyncio
from typing import TYPE_CHECKING

from smaclamp.cli._app import RUN, ConfigPath, Verbose, app

if TYPE_CHECKING:
    from smaclamp.config.cell import Config


@app.command(rich_help_panel=RUN)
def run(config: ConfigPath, verbose: Verbose = False) -> None:
    """Run the service. Ctrl-C bleeds the banks and stops it."""
    from smaclamp import logs
    from smaclamp.config.reader import load

    cell = load(config)
    logs.configure(verbose)
    asyncio.run(_run(cell))


async def _run(config: "Config") -> None:
    from smaclamp import daemon

    stop = daemon.stop_on_signal()
    async with daemon.serving(config) as (_, addresses):
        daemon.announce(addresses)
        await stop.wait()
