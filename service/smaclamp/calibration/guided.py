"""The guided run: a few releases as ordinary commands to the cell, with every reading kept."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

from smaclamp.calibration.recording import GAUGES, Recording
from smaclamp.calibration.replay import time_constant
from smaclamp.calibration.scans import ScanLog
from smaclamp.cell import Cell
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import Trouble, troubles_in
from smaclamp.errors import UsageError, UserError
from smaclamp.journal import Calibration
from smaclamp.physics.actuator import Range, Tolerances
from smaclamp.physics.alloy import Alloy

UNKNOWN = {
    "heat_capacity": Range(0.8, 1.25),
    "heat_loss": Range(0.5, 2.0),
    "air_loss": Range(0.5, 2.0),
    "capacitance": Range(0.8, 1.15),
    "resistance": Range(0.8, 1.25),
}
"""What the run is safe for, as factors on the configured values."""
SPECIFIC_HEATS = Range(400.0, 900.0)
"""It is safe for these too, in J/kg·K, whatever is configured. Wire measures 450 to 600. Data sheets say 837."""
CHANGE_SINCE = 1.15
PERMIT_WAIT = 10.0
"""A PLC may need this long to connect."""
_SPOILS_THE_RUN = (Trouble.IO_UNREACHABLE, Trouble.AIR_FAILED, Trouble.THERMOMETER_OPEN)
_STAYS_LATCHED = " A fault stays latched: start the service and give Reset."

Progress = Callable[[str, float], None]
"""Told what the run is doing, and the share of it that is done."""


def check_possible(clamp: ClampConfig, ambient: float | None) -> None:
    """Refuses, before anything moves, a run that could not end well."""
    io, where = clamp.io, f'clamp "{clamp.name}"'
    if not (clamp.bank or io.temperature or io.force or io.position):
        raise UsageError(f"{where} has no sensor that a run could learn from. Log it, and use --csv.")
    if (io.force or io.position) and not (io.temperature or io.ambient) and ambient is None:
        raise UsageError(f"{where} has no thermometer. Measure the air beside it, and give --ambient-c.")


def trial_tolerances(declared: Tolerances, alloy: Alloy, known: Calibration | None) -> Tolerances:
    """What the guards allow for during the run: the declared values are what is in doubt.

    A heat capacity that an earlier run measured allows larger doses, which tell more.
    """
    configured, specific = UNKNOWN["heat_capacity"], alloy.specific_heat
    capacity = Range(
        min(configured.low, SPECIFIC_HEATS.low / specific),
        max(configured.high, SPECIFIC_HEATS.high / specific),
    )
    ranges = {}
    for name, wide in (UNKNOWN | {"heat_capacity": capacity}).items():
        found = known.measured.get(name) if known else None
        given = found or getattr(declared, name)
        if found and name == "heat_capacity":
            ranges[name] = Range(found.low / CHANGE_SINCE, found.high * CHANGE_SINCE)
        else:
            ranges[name] = Range(min(wide.low, given.low), max(wide.high, given.high))
    if known and "transformation" in known.ranges:
        ranges["transformation"] = known.ranges["transformation"]
    return replace(declared, **ranges)


@dataclass(frozen=True)
class _Release:
    air: bool
    heat_s: float
    cool_s: float


class GuidedRun:
    """The cell must have been started with `trial_tolerances` for this clamp. The run owns the clamp.

    `tick` lets a scan or more go by: it sleeps in the service, and steps the plant in a test.
    """

    def __init__(
        self,
        cell: Cell,
        clamp: ClampConfig,
        master: Master,
        tick: Callable[[], Awaitable[None]],
        progress: Progress,
    ) -> None:
        if not cell.claim(clamp.name, master):
            raise UsageError(
                f'clamp "{clamp.name}" takes no commands from {master}. Add "cli" to its masters.'
            )
        self._cell, self._clamp, self._master = cell, clamp, master
        self._tick, self._progress = tick, progress
        self._row = [each.name for each in cell.config.clamps].index(clamp.name)
        actuator = cell.config.actuator(clamp)
        still, blown = time_constant(actuator, False), time_constant(actuator, True)
        fitted = [name for name in GAUGES if getattr(clamp.io, name)]
        # A pulse runs to its end whatever follows it. Only a heater needs time.
        heat = still * (2.0 if not clamp.bank else 0.5 if clamp.hold.mode == "current" else 0.0)
        self._longest_wait = 120.0 + 40 * still
        # A thermometer shows the warmth that is left from before. Otherwise there must be none.
        self._rest_s = (2 if "temperature" in fitted else 5 if fitted else 0) * still
        if fitted:
            self._releases = [
                _Release(False, heat, 4 * still),
                _Release(True, heat, 4 * (blown if clamp.io.air else still)),
            ]
        else:
            self._releases = [_Release(True, heat, still)]
        self._total = self._rest_s + sum(release.heat_s + release.cool_s for release in self._releases)
        self._done = 0.0

    async def record(self, ambient: float | None = None) -> Recording:
        """`ambient` is the air's temperature, if the user states it. Raises UserError."""
        self._cell.trial(self._clamp.name)
        log = ScanLog(self._cell, self._clamp)
        unsubscribe = self._cell.subscribe(lambda snapshot, events: log.note())
        try:
            await self._until("Waiting for the clamp to close", lambda: self._state == State.CLAMPED)
            await self._for("Letting the element cool", self._rest_s)
            for number, release in enumerate(self._releases, 1):
                await self._release(f"Release {number} of {len(self._releases)}", release)
        finally:
            unsubscribe()
        return log.recording(ambient)

    async def _release(self, label: str, release: _Release) -> None:
        self._cell.trial(self._clamp.name, air=release.air)
        asked_by = self._cell.clock.now() + PERMIT_WAIT
        await self._until(f"{label}: permit", lambda: self._permitted or self._cell.clock.now() > asked_by)
        await self._command(Command.UNCLAMP)
        await self._until(f"{label}: charging", lambda: self._state != State.CHARGING)
        if self._state not in (State.RELEASING, State.OPEN, State.COOLING) or not self._permitted:
            raise UserError("The release lost its permit. Keep the machine still, and calibrate again.")
        await self._for(f"{label}: heating", release.heat_s)
        await self._command(Command.CLAMP)
        await self._for(f"{label}: cooling", release.cool_s)

    async def _command(self, command: Command) -> None:
        outcome = await self._cell.submit(Request(self._clamp.name, command, self._master))
        if not outcome.accepted:
            raise UserError(f"{command.label.title()} was refused. {outcome.text}")

    async def _for(self, label: str, seconds: float) -> None:
        start, before = self._cell.clock.now(), self._done

        def over() -> bool:
            self._done = before + min(self._cell.clock.now() - start, seconds)
            return self._cell.clock.now() - start >= seconds

        await self._until(label, over)

    async def _until(self, label: str, condition: Callable[[], bool]) -> None:
        deadline = self._cell.clock.now() + self._longest_wait
        while True:
            self._check()
            reached = condition()
            self._progress(label, self._done / self._total)
            if reached:
                return
            if self._cell.clock.now() > deadline:
                raise UserError(f"{label} took over {self._longest_wait:.0f} s. Run `smaclamp check`.")
            await self._tick()

    def _check(self) -> None:
        for trouble in troubles_in(int(self._shown("troubles"))):
            if trouble.blocks_release or trouble in _SPOILS_THE_RUN:
                raise UserError(trouble.message + (_STAYS_LATCHED if trouble.is_fault else ""))
        if self._state == State.EMPTY:
            raise UserError("The clamp is empty. Put a part of the usual size in it.")

    @property
    def _state(self) -> State:
        return State(int(self._shown("state")))

    @property
    def _permitted(self) -> bool:
        return bool(self._shown("release_permit"))

    def _shown(self, key: str) -> int | bool:
        value: int | bool = self._cell.snapshot()[key].item(self._row)
        return value
