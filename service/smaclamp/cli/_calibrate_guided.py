"""The runs of `smaclamp calibrate` on the clamp itself: its electronics, and then its releases."""

import asyncio
from contextlib import AsyncExitStack

import typer

from smaclamp import modbus
from smaclamp.calibration.electronics.sensors import for_guided_run, sensor_limits, with_sensors
from smaclamp.calibration.guided import GuidedRun, check_possible, trial_tolerances
from smaclamp.calibration.recording import Recording
from smaclamp.cli import _calibrate_electronics as electronics
from smaclamp.cli._progress import progress_bar, signals_restored
from smaclamp.cli._upkeep import operator
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.daemon import prepared_service, stop_on_signal
from smaclamp.errors import UserError
from smaclamp.journal import Calibration, open_journal
from smaclamp.physics.actuator import Tolerances


def guided_run(
    config: Config, clamp: ClampConfig, ambient: float | None, yes: bool, dry_run: bool
) -> tuple[Recording, dict[str, float]]:
    """Also returns the measured electronics. They are stored at once, so that a failed fit does not lose them."""
    check_possible(clamp, ambient)
    alloy, known = config.alloy(clamp.element.alloy), asyncio.run(_stored(config, clamp))
    tolerances = trial_tolerances(config.tolerances(clamp), alloy, known)
    print(
        f'"{clamp.name}" will let go of its part. Put in one of the usual size, support it, and stand clear.'
    )
    if not yes:
        typer.confirm("Start?", abort=True)
    measured = electronics.measure(config, clamp, dry_run)
    # Every key is given, so that in a dry run no stored one shows through.
    in_use = clamp.electronics.model_dump() | for_guided_run(clamp, measured)
    with signals_restored():
        recording = asyncio.run(_record(config, clamp, tolerances, in_use, ambient))
    if limits := sensor_limits(clamp, recording):
        electronics.show(config, clamp, limits, list(limits))
        before = measured
        measured = with_sensors(before, limits)
        if measured != before and not dry_run:
            electronics.store(config, clamp, measured)
    return recording, measured


async def _record(
    config: Config,
    clamp: ClampConfig,
    tolerances: Tolerances,
    measured: dict[str, float],
    ambient: float | None,
) -> Recording:
    stop = stop_on_signal()

    async def tick() -> None:
        if stop.is_set():
            raise UserError("The run was stopped. No calibration was stored.")
        await asyncio.sleep(0.05)

    with progress_bar() as show:
        async with AsyncExitStack() as stack:
            service = await stack.enter_async_context(
                prepared_service(
                    config, tolerances={clamp.name: tolerances}, electronics={clamp.name: measured}
                )
            )
            (in_use,) = (each for each in service.cell.config.clamps if each.name == clamp.name)
            run = GuidedRun(service.cell, in_use, operator(), tick, show)
            if clamp.permit.source == "plc":
                await stack.enter_async_context(modbus.serve(service.cell, links=service.links))
            service.start()
            recording = await run.record(ambient)
            show("Bleeding the banks", 1.0)
    return recording


async def _stored(config: Config, clamp: ClampConfig) -> Calibration | None:
    async with open_journal(config) as journal:
        return journal.calibration(clamp.name)
