"""`smaclamp calibrate`."""

import asyncio
import math
import signal
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp.cli._app import SET_UP, app
from smaclamp.cli._upkeep import DEFAULT_CONFIG, ClampName, ConfigOption, load_clamp, operator
from smaclamp.errors import UsageError, UserError

if TYPE_CHECKING:
    from smaclamp.calibration.recording import Recording
    from smaclamp.config.cell import Config
    from smaclamp.config.clamp import ClampConfig
    from smaclamp.journal import Calibration

_LOG = "With a logger's file"


@app.command(rich_help_panel=SET_UP)
def calibrate(
    name: ClampName,
    config_path: ConfigOption = DEFAULT_CONFIG,
    ambient_c: Annotated[
        float | None, typer.Option(min=-40, max=100, help="The air's temperature, if nothing measures it.")
    ] = None,
    margin_pct: Annotated[
        float, typer.Option(min=0, max=30, help="Widens every range, for what may change later.")
    ] = 1.0,
    plot: Annotated[
        Path | None,
        typer.Option(help="PNG, SVG or PDF. By default calibration-CLAMP.png in the state folder."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the result, and do not store it.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Go back to the declared tolerances.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask before moving the clamp.")] = False,
    log: Annotated[
        Path | None, typer.Option("--csv", help="Fit this file; nothing moves.", rich_help_panel=_LOG)
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="WHAT=WHERE", help="Such as voltage=2 or force=CH3:kN.", rich_help_panel=_LOG),
    ] = None,
    error: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT=SIZE", help="A gauge's worst error in V, K, N or mm.", rich_help_panel=_LOG
        ),
    ] = None,
    lag_s: Annotated[
        float | None, typer.Option(min=0, max=5, help="The gauge's longest lag.", rich_help_panel=_LOG)
    ] = None,
    no_air: Annotated[
        bool, typer.Option("--no-air", help="The cooling air was shut off.", rich_help_panel=_LOG)
    ] = False,
) -> None:
    """Measure a clamp's capacitance, resistance, heat capacity and heat loss. Stop the service first."""
    from smaclamp.calibration.logged import Setup, read_log

    if not log and (column or error or lag_s is not None or no_air):
        raise UsageError("--column, --error, --lag-s and --no-air describe a logger's file. Add --csv FILE.")
    if forget and (log or dry_run):
        raise UsageError("--forget measures nothing. Leave out --csv and --dry-run.")
    if plot and (plot.suffix.lower() not in (".png", ".svg", ".pdf") or not plot.parent.is_dir()):
        raise UsageError(f"{plot}: cannot plot there. Name a .png, .svg or .pdf in a folder that exists.")
    config, clamp = load_clamp(config_path, name)
    if forget:
        print(asyncio.run(_forget(config, clamp)))
        return

    if log:
        setup = Setup(_pairs("--column", column), _errors(_pairs("--error", error)), lag_s, ambient_c, no_air)
        recording = read_log(log, clamp, setup)
    else:
        recording = _guided(config, clamp, ambient_c, yes)
    plot = plot or config.cell.state_dir / f"calibration-{name}.png"
    calibration = _fit(config, clamp, recording, margin_pct / 100, plot)
    if dry_run:
        print("Nothing was stored.")
    else:
        asyncio.run(_store(config, clamp, calibration, log.name if log else "a guided run"))
        print("Stored. The service uses it from its next start.")


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    for pair in given or ():
        if "=" not in pair:
            raise UsageError(f'{option}: "{pair}" has no "=". Write it as in {option} voltage=2.')
    return {key.strip().lower(): value for key, value in (pair.split("=", 1) for pair in given or ())}


def _errors(given: dict[str, str]) -> dict[str, float]:
    from smaclamp.calibration.logged import USUAL_ERRORS

    errors = {}
    for name, text in given.items():
        try:
            errors[name] = float(text.replace(",", "."))
        except ValueError:
            errors[name] = math.nan
        if name not in USUAL_ERRORS or not 0 < errors[name] < math.inf:
            raise UsageError(
                f"--error {name}={text}: give a number above 0 for one of {', '.join(USUAL_ERRORS)}."
            )
    return errors


def _guided(config: "Config", clamp: "ClampConfig", ambient: float | None, yes: bool) -> "Recording":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from smaclamp import modbus
    from smaclamp.calibration.guided import GuidedRun, check_possible, trial_tolerances
    from smaclamp.daemon import running_service, stop_on_signal
    from smaclamp.journal import open_journal

    check_possible(clamp, ambient)

    async def stored() -> "Calibration | None":
        async with open_journal(config) as journal:
            return journal.calibration(clamp.name)

    tolerances = {clamp.name: trial_tolerances(config.tolerances(clamp), asyncio.run(stored()))}
    print(
        f'"{clamp.name}" will let go of its part. Put in one of the usual size, support it, and stand clear.'
    )
    if not yes:
        typer.confirm("Start?", abort=True)

    async def run() -> "Recording":
        stop = stop_on_signal()

        async def tick() -> None:
            if stop.is_set():
                raise UserError("The run was stopped. Nothing was stored.")
            await asyncio.sleep(0.05)

        columns = TextColumn("{task.description:<32}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
            task = bar.add_task("Connecting", total=1.0)

            def show(label: str, done: float) -> None:
                bar.update(task, description=label, completed=done)

            async with running_service(config, tolerances) as service, AsyncExitStack() as faces:
                if clamp.permit.source == "plc":
                    registers = modbus.RegisterMap(service.cell)
                    await faces.enter_async_context(modbus.serve(service.cell, registers, service.links))
                recording = await GuidedRun(service.cell, clamp, operator(), tick, show).record(ambient)
                show("Bleeding the banks", 1.0)
        return recording

    try:
        return asyncio.run(run())
    finally:  # the service's handlers would outlive its loop, and Ctrl-C could not end the fit
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _fit(
    config: "Config", clamp: "ClampConfig", recording: "Recording", margin: float, plot: Path
) -> "Calibration":
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from smaclamp.calibration import report
    from smaclamp.calibration.fit import Unexplained, fit
    from smaclamp.calibration.plot import draw

    try:
        with Console(stderr=True).status("Fitting"):
            found = fit(recording, config.actuator(clamp), config.tolerances(clamp), margin)
    except Unexplained as failure:
        draw(plot, f"{clamp.name}: the nearest fit, which was refused", recording, failure.nearest)
        raise UserError(f"{failure} Nothing was stored. The nearest fit is in {plot}.") from None
    table = Table(*report.HEADINGS, box=box.SIMPLE_HEAD)
    for row in report.table(config, clamp, found.calibration):
        table.add_row(*row)
    Console().print(table)
    print(*report.outlook(config, clamp, found.calibration), sep="\n")
    draw(plot, f"Calibration of {clamp.name}", recording, found.nearest)
    print(f"The fit is plotted in {plot}.")
    return found.calibration


async def _store(config: "Config", clamp: "ClampConfig", calibration: "Calibration", source: str) -> None:
    from smaclamp.journal import open_journal

    async with open_journal(config) as journal:
        await journal.calibrate(clamp.name, calibration, operator(), source)


async def _forget(config: "Config", clamp: "ClampConfig") -> str:
    from smaclamp.journal import open_journal

    async with open_journal(config) as journal:
        await journal.forget_calibration(clamp.name, operator())
    return f'"{clamp.name}" has its declared tolerances from the next start.'
