"""`smaclamp calibrate`."""

import asyncio
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp import pictures
from smaclamp.cli._app import SET_UP, app
from smaclamp.cli._options import flag, option, picture_path, with_groups
from smaclamp.cli._upkeep import (
    DEFAULT_CONFIG,
    ClampName,
    ConfigOption,
    Yes,
    load_clamp,
    only_warnings_logged,
    operator,
)
from smaclamp.errors import UsageError, UserError

if TYPE_CHECKING:
    from smaclamp.calibration.fit import Fit, Nearest
    from smaclamp.calibration.logged import Setup
    from smaclamp.calibration.recording import Recording
    from smaclamp.config.cell import Config
    from smaclamp.config.clamp import ClampConfig
    from smaclamp.journal import Calibration

_LOG = "With a logger's file"


@dataclass(frozen=True)
class LogOptions:
    csv: Annotated[Path | None, option("FILE", "Fit this file; nothing moves.", _LOG)] = None
    column: Annotated[list[str] | None, option("WHAT=WHERE", "As in voltage=2 or force=CH3:kN.", _LOG)] = None
    error: Annotated[list[str] | None, option("WHAT=SIZE", "A gauge's worst, in V, K, N or mm.", _LOG)] = None
    lag_s: Annotated[
        float | None, typer.Option(min=0, max=5, help="The gauge's longest lag.", rich_help_panel=_LOG)
    ] = None
    no_air: Annotated[bool, flag("--no-air", "The cooling air was shut off.", _LOG)] = False

    def setup(self, ambient_c: float | None) -> "Setup":
        from smaclamp.calibration.logged import Setup

        errors = _errors(_pairs("--error", self.error))
        return Setup(_pairs("--column", self.column), errors, self.lag_s, ambient_c, self.no_air)


@app.command(rich_help_panel=SET_UP)
@with_groups
def calibrate(
    *,
    name: ClampName,
    config_path: ConfigOption = DEFAULT_CONFIG,
    ambient_c: Annotated[
        float | None, typer.Option(min=-40, max=100, help="The air's temperature, if nothing measures it.")
    ] = None,
    margin_pct: Annotated[
        float, typer.Option(min=0, max=30, help="Widens every range, for what may change later.")
    ] = 1.0,
    plot: Annotated[
        Path | None, option("FILE", ".png, .svg or .pdf. Else calibration-CLAMP.png in the state folder.")
    ] = None,
    dry_run: Annotated[bool, flag("--dry-run", "Show the result, and do not store it.")] = False,
    forget: Annotated[bool, flag("--forget", "Go back to the file's tolerances and electronics.")] = False,
    electronics_only: Annotated[
        bool, flag("--electronics-only", "Stop before the releases. Nothing fires.")
    ] = False,
    yes: Yes = False,
    log: LogOptions,
) -> None:
    """Measure a clamp's electronics, then its bank, resistance and cooling. Stop the service first."""
    from smaclamp.calibration.logged import read_log
    from smaclamp.cli import _calibrate_electronics as electronics
    from smaclamp.cli._calibrate_guided import guided_run

    if not log.csv and log != LogOptions():
        raise UsageError("--column, --error, --lag-s and --no-air describe a logger's file. Add --csv FILE.")
    if forget and (log.csv or dry_run):
        raise UsageError("--forget measures nothing. Leave out --csv and --dry-run.")
    if electronics_only and (log.csv or forget or plot):
        raise UsageError(
            "--electronics-only measures the clamp and draws nothing. Leave out --csv, --forget and --plot."
        )
    if (plot := picture_path(plot)) and not plot.parent.is_dir():
        raise UsageError(f"{plot}: cannot plot there. Name a folder that exists.")
    config, clamp = load_clamp(config_path, name)
    with only_warnings_logged():
        if forget:
            asyncio.run(_forget(config, clamp))
            return
        if electronics_only:
            electronics.measure_alone(config, clamp, yes, dry_run)
            return
        if log.csv:
            recording, measured = (
                read_log(log.csv, clamp, log.setup(ambient_c)),
                electronics.stored(config, clamp),
            )
        else:
            recording, measured = guided_run(config, clamp, ambient_c, yes, dry_run)
        measured_config = config.with_electronics({clamp.name: measured})
        (measured_clamp,) = (each for each in measured_config.clamps if each.name == clamp.name)
        plot = plot or config.cell.state_dir / f"calibration-{clamp.name}.png"
        found = _fit(measured_config, measured_clamp, recording, margin_pct / 100, plot)
        _report(measured_config, measured_clamp, found.calibration)
        if dry_run:
            print("Nothing was stored.")
        else:
            asyncio.run(_store(config, clamp, found.calibration, log.csv.name if log.csv else "a guided run"))
        # Last, so that a picture that cannot be written does not cost the run.
        _draw(plot, f"Calibration of {clamp.name}", recording, found.nearest)
        print(f"The fit is plotted in {plot}.")


def _pairs(name: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for pair in given or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise UsageError(f'{name}: "{pair}" has no "=". Write it as in {name} voltage=2.')
        pairs[key.strip().lower()] = value
    return pairs


def _errors(given: dict[str, str]) -> dict[str, float]:
    from smaclamp.calibration.logged import USUAL_ERRORS

    errors = {}
    for name, text in given.items():
        try:
            errors[name] = float(text.replace(",", "."))
        except ValueError:
            errors[name] = math.nan
        if name not in USUAL_ERRORS or not 0 < errors[name] < math.inf:
            gauges = ", ".join(USUAL_ERRORS)
            raise UsageError(f"--error {name}={text}: give a number above 0 for one of {gauges}.")
    return errors


def _fit(config: "Config", clamp: "ClampConfig", recording: "Recording", margin: float, plot: Path) -> "Fit":
    from rich.console import Console

    from smaclamp.calibration.fit import Unexplained, fit

    try:
        with Console(stderr=True).status("Fitting"):
            return fit(recording, config.actuator(clamp), config.tolerances(clamp), margin)
    except Unexplained as failure:
        _draw(plot, f"{clamp.name}: the nearest fit, which was refused", recording, failure.nearest)
        raise UserError(f"{failure} No calibration was stored. The nearest fit is in {plot}.") from None


def _report(config: "Config", clamp: "ClampConfig", calibration: "Calibration") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from smaclamp.calibration import report

    table = Table(*report.HEADINGS, box=box.SIMPLE_HEAD)
    for row in report.table(config, clamp, calibration):
        table.add_row(*row)
    Console().print(table)
    print(*report.outlook(config, clamp, calibration), sep="\n")


def _draw(path: Path, title: str, recording: "Recording", nearest: "Nearest") -> None:
    from smaclamp.calibration.plot import fit_picture

    with suppress(OSError):  # the state folder may be new; if it cannot be made, saving says so
        path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
    pictures.save(fit_picture(title, recording, nearest), path)


async def _store(config: "Config", clamp: "ClampConfig", calibration: "Calibration", source: str) -> None:
    from smaclamp.journal import open_journal

    async with open_journal(config) as journal:
        await journal.calibrate(clamp.name, calibration, operator(), source)
    print("Stored. The service uses it from its next start.")


async def _forget(config: "Config", clamp: "ClampConfig") -> None:
    from smaclamp.journal import open_journal

    async with open_journal(config) as journal:
        await journal.forget_calibration(clamp.name, operator())
    print(f'"{clamp.name}" has the file\'s tolerances and electronics from the next start.')
