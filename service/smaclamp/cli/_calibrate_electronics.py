"""The first part of `smaclamp calibrate`: the electronics, on the real I/O."""

import asyncio
import sys
from contextlib import AsyncExitStack

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from smaclamp import modbus
from smaclamp.calibration.electronics import report
from smaclamp.calibration.electronics.analysis import analyse
from smaclamp.calibration.electronics.guards import Stopped
from smaclamp.calibration.electronics.limit import Limits, to_store
from smaclamp.calibration.electronics.listener import PermitListener
from smaclamp.calibration.electronics.run import ElectronicsRun, Progress
from smaclamp.calibration.electronics.trace import Trace
from smaclamp.cell import Clock
from smaclamp.cli._progress import progress_bar, signals_restored
from smaclamp.cli._upkeep import operator
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.daemon import stop_on_signal
from smaclamp.errors import UserError
from smaclamp.fieldbus import Bus
from smaclamp.journal import Journal, open_journal, stored_electronics
from smaclamp.wire.client import Links

FROM_RELEASES = ("thermometer_lag_ms", "zero_drift_n")
"""What an earlier guided run found of these outlasts a test that does not fire."""
READ_PATIENCE = 0.05
"""A read that takes longer than this is not waited for, so that the guards keep their pace."""


def measure_alone(config: Config, clamp: ClampConfig, yes: bool, dry_run: bool) -> None:
    what = "charge and bleed its bank" if clamp.bank else "have its inputs read"
    print(
        f'"{clamp.name}" will {what}, and stay closed.\nA faulty fire switch could open it: support its part.'
    )
    if not yes:
        typer.confirm("Start?", abort=True)
    measure(config, clamp, dry_run)
    if dry_run:
        print("Nothing was stored.")


def measure(config: Config, clamp: ClampConfig, dry_run: bool) -> dict[str, float]:
    """Runs the test, shows the result and stores it. Returns the keys that take the place of the file's."""
    with signals_restored(), progress_bar() as progress:
        trace = asyncio.run(_test(config, clamp, progress))
    with Console(stderr=True).status("Analysing"):
        (limits,) = analyse([clamp], [trace])
    show(config, clamp, limits, report.fitted(clamp))
    print(report.KEY)
    earlier = stored(config, clamp)
    measured = {key: earlier[key] for key in FROM_RELEASES if key in earlier} | to_store(limits)
    if not dry_run:
        store(config, clamp, measured)
        print(
            "The electronics are stored.\n`smaclamp check` uses them now, and the service from its next start."
        )
    sys.stdout.flush()
    return measured


def show(config: Config, clamp: ClampConfig, limits: Limits, keys: list[str]) -> None:
    table = Table(*report.HEADINGS, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.columns[1].justify = table.columns[2].justify = "right"
    for row in report.table(config, clamp, limits, keys):
        table.add_row(*row)
    Console(highlight=False).print(table)


def stored(config: Config, clamp: ClampConfig) -> dict[str, float]:
    return stored_electronics(config).get(clamp.name, {})


def store(config: Config, clamp: ClampConfig, measured: dict[str, float]) -> None:
    async def write() -> None:
        async with open_journal(config) as journal:
            await journal.store_electronics(clamp.name, measured, operator())

    asyncio.run(write())


async def _test(config: Config, clamp: ClampConfig, progress: Progress) -> Trace:
    async with open_journal(config) as journal:
        try:
            return await _on_the_bus(config, clamp, journal, progress)
        except Stopped as stop:
            if stop.heated:
                await journal.record_stray_heat(clamp.name, stop.fault, operator(), str(stop))
            latched = " A fault stays latched: start the service and give Reset." * bool(stop.fault)
            raise UserError(f"{stop}{latched} Nothing was stored.") from None


async def _on_the_bus(config: Config, clamp: ClampConfig, journal: Journal, progress: Progress) -> Trace:
    alone = config.model_copy(update={"clamps": (clamp,), "fixtures": ()})
    clock, links, stop = Clock(), Links(), stop_on_signal()
    bus = Bus(alone, links, clock)
    (module,) = bus.modules

    async def tick(seconds: float) -> None:
        if driver.done():  # it ends only if it has a bug
            driver.result()
        if stop.is_set():
            run.interrupt()
        await asyncio.sleep(seconds)
        await bus.read(READ_PATIENCE)

    run = ElectronicsRun(alone, [journal.memory(clamp.name).rest], bus, clock, tick, progress)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(links.close)
        if clamp.permit.source == "plc":
            listener = PermitListener(config, run.permits, operator(), clock)
            await stack.enter_async_context(modbus.serve(listener, links=links))
        driver = asyncio.create_task(module.run())
        try:
            (trace,) = await run.record()
        finally:
            driver.cancel()
            await asyncio.wait([driver])
            await module.switch_off()
    return trace
