"""`smaclamp replace`."""

import asyncio
from typing import Annotated

import typer

from smaclamp.cli._app import SET_UP, app
from smaclamp.cli._upkeep import (
    DEFAULT_CONFIG,
    ClampName,
    ConfigOption,
    Yes,
    load_clamp,
    only_warnings_logged,
    operator,
)
from smaclamp.errors import UsageError


@app.command(rich_help_panel=SET_UP)
def replace(
    name: ClampName,
    config_path: ConfigOption = DEFAULT_CONFIG,
    bank: Annotated[bool, typer.Option("--bank", help="The bank is new, not the element.")] = False,
    note: Annotated[str, typer.Option(help="Goes on record: a batch number, or the reason.")] = "",
    yes: Yes = False,
) -> None:
    """Record a new element: its counters start at zero and its calibration ends. Stop the service first."""
    from smaclamp.journal import open_journal

    config, clamp = load_clamp(config_path, name)
    name = clamp.name
    if bank and not clamp.bank:
        raise UsageError(f'clamp "{name}" has no bank. Leave out --bank.')

    async def record() -> None:
        async with open_journal(config) as journal:
            wear, calibrated = journal.wear(name), bool(journal.calibration(name))
            print(
                f'The element of "{name}" has {wear.cycles:,} cycles and {wear.hot_time_h:.1f} h at '
                f"temperature, with {wear.remaining_life_pct:.0f} % of its expected life left."
            )
            if not yes:
                typer.confirm(f"Has the {'bank' if bank else 'element'} been replaced?", abort=True)
            measured = journal.electronics(name)
            await journal.replace_part(name, "bank" if bank else "element", operator(), note)
            calibrated |= journal.electronics(name) != measured
        print("The new bank is on record." if bank else "The new element is on record, with 0 cycles.")
        if calibrated:
            print(f"The calibration was of the old part. Run `smaclamp calibrate {name}`.")

    with only_warnings_logged():
        asyncio.run(record())
