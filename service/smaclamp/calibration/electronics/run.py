"""Runs the test straight on the I/O driver, for every clamp of a configuration at once."""

import math
from collections.abc import Awaitable, Callable
from collections.abc import Sequence as Each

import numpy as np

from smaclamp.calibration.electronics.guards import Stopped
from smaclamp.calibration.electronics.permit import Permit
from smaclamp.calibration.electronics.plan import cooling_time, plan
from smaclamp.calibration.electronics.sequence import OFF, Order, Sequence, Steps
from smaclamp.calibration.electronics.trace import Trace
from smaclamp.cell import Clock
from smaclamp.cell.cell import Io
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import Rest
from smaclamp.domain.process_image import INPUTS, OUTPUTS, Outputs, Readings

POLL = (0.007, 0.015)
"""The time between reads varies over this range. At a steady rate, mains hum could look like a constant."""
CONNECT_WAIT = 10.0
"""A module or a PLC may need this long to connect."""
_GOLDEN = (math.sqrt(5) - 1) / 2

Tick = Callable[[float], Awaitable[None]]
"""Lets so many seconds go by, and then asks for new readings."""
Progress = Callable[[str, float], None]
"""Told what the run is doing, and about what share of it is done."""


class _Station:
    """One clamp's place in the run."""

    def __init__(self, config: Config, clamp: ClampConfig, row: int, rest: Rest | None) -> None:
        self.clamp, self.row, self.permit = clamp, row, Permit(clamp, row)
        self.place = config.modules[config.module_of(clamp)].place
        planned = plan(config, clamp)
        self.sequence = Sequence(clamp, planned, cooling_time(config, clamp, rest) if planned else 0.0)
        self.steps: Steps | None = None
        self.order = OFF
        self.heard_at = self.asked_at = -math.inf
        self.changes: list[list[float]] = []
        """For each order: when it was given and confirmed, and its fields."""

    def is_due(self, readings: Readings, serial: int) -> bool:
        """True for a new reading that follows the last order. An order given now rarely meets a stall."""
        row = self.row
        asked_at = readings.asked_at.item(row)
        if asked_at <= self.asked_at or readings.answered_at.item(row) == -math.inf:
            return False
        self.asked_at = asked_at
        if readings.serial.item(row) != serial and self.changes:
            return False
        if self.changes and math.isnan(self.changes[-1][1]):
            self.changes[-1][1] = readings.written_at.item(row)
        return True

    def give(self, order: Order, now: float) -> None:
        if order != self.order:
            self.order = order
            self.changes.append([now, math.nan, *order])


class ElectronicsRun:
    """Nothing else may drive `io` meanwhile. `rests` are what the journal knows of each element."""

    def __init__(
        self, config: Config, rests: Each[Rest | None], io: Io, clock: Clock, tick: Tick, progress: Progress
    ) -> None:
        self._io, self._clock, self._tick, self._progress = io, clock, tick, progress
        self._stations = [
            _Station(config, clamp, row, rest)
            for row, (clamp, rest) in enumerate(zip(config.clamps, rests, strict=True))
        ]
        self.permits = {station.clamp.name: station.permit for station in self._stations}
        self._outputs, self._ticks = Outputs.off(len(rests)), 0
        self._longest_poll = min(POLL[1], config.cell.scan_ms / 1000)
        self._log: list[np.ndarray] = []
        self._interrupted = False

    def interrupt(self) -> None:
        """Ends the test in an orderly way."""
        self._interrupted = True

    async def record(self) -> list[Trace]:
        """Ends with the banks bled and every output off, or else says so. Raises `Stopped`."""
        try:
            await self._await_permits()
            await self._test()
        except Stopped as stop:
            if charged := await self._make_safe():
                stop.args = (
                    f"{stop} The bank of {charged} may still be charged: measure it before touching.",
                )
            raise
        finally:
            for station in self._stations:
                station.give(OFF, self._clock.now())
            self._write()
        log = np.array(self._log)
        return [_trace(station, log[..., station.row]) for station in self._stations]

    async def _await_permits(self) -> None:
        readings, deadline = self._io.readings, self._clock.now() + CONNECT_WAIT
        while True:
            await self._pass_time(0.0)
            now = self._clock.now()
            self._check_interrupt()
            silent = [s for s in self._stations if readings.answered_at[s.row] == -math.inf]
            barred = [s for s in self._stations if not s.permit.given(readings, now)]
            if not silent and not barred:
                return
            if now > deadline and silent:
                cause = f"The I/O module at {silent[0].place} does not answer. Check its settings, power and cable."
                raise _at(silent[0], Stopped(cause))
            if now > deadline:
                raise _at(
                    barred[0], Stopped("There is no permit. Stop the spindle, and let the machine give it.")
                )

    async def _test(self) -> None:
        readings, start = self._io.readings, self._clock.now()
        gaps, active = readings.link_losses + readings.silences, list(self._stations)
        expected = max(station.sequence.expected_time for station in active)
        for station in active:
            station.steps = station.sequence.test()
        while active:
            now, lost = self._clock.now(), readings.link_losses + readings.silences != gaps
            self._check_interrupt()
            self._log.append(np.vstack([readings.asked_at, readings.answered_at, readings.values]))
            for station in active:
                try:
                    self._check(station, lost.item(station.row), now)
                    self._step(station, now, guarded=True)
                except Stopped as stop:
                    raise _at(station, stop) from None
            active = [station for station in active if station.steps]
            await self._pass_time(min((now - start) / expected, 1.0))

    def _check_interrupt(self) -> None:
        if self._interrupted:
            raise Stopped("The run was stopped.")

    def _check(self, station: _Station, lost: bool, now: float) -> None:
        readings = self._io.readings
        if lost:
            raise Stopped(
                f"The link to the I/O module at {station.place} was lost. "
                "Check its cable, and that its timeout_ms covers the network's stalls."
            )
        if readings.foreign.item(station.row):
            raise Stopped("Something else writes to the outputs. Stop the other Modbus master.")
        if not station.permit.given(readings, now):
            raise Stopped("The permit was lost. Keep the machine still, and calibrate again.")

    def _step(self, station: _Station, now: float, guarded: bool) -> None:
        readings, row = self._io.readings, station.row
        if station.steps and station.is_due(readings, self._outputs.serial.item(row)):
            volts, station.heard_at = readings["bank_voltage"].item(row), now
            station.sequence.see(now, volts, readings["air_flow"].item(row) == 1)
            if guarded:
                station.sequence.watch(volts, station.order)
            order = next(station.steps, None)
            station.give(order or OFF, now)
            if order is None:
                station.steps = None

    async def _make_safe(self) -> str:
        """Returns the names of the clamps whose banks are not known to be bled."""
        charged, active = [], [s for s in self._stations if s.steps and s.clamp.bank]
        for station in self._stations:
            station.give(Order(bleed=station in active), self._clock.now())
            station.steps, station.heard_at = station.sequence.make_safe(), self._clock.now()
        while active:
            await self._pass_time(1.0)
            now = self._clock.now()
            for station in active:
                try:
                    self._step(station, now, guarded=False)
                    failed = now > station.heard_at + CONNECT_WAIT
                except Stopped:
                    failed = True
                if failed:
                    station.steps = None
                    charged.append(f'"{station.clamp.name}"')
            active = [station for station in active if station.steps]
        return ", ".join(charged)

    async def _pass_time(self, done: float) -> None:
        self._write()
        self._progress(self._stations[0].sequence.label, done)
        self._ticks += 1
        # The square makes the intervals irregular, and not only evenly spread.
        share = self._ticks**2 * _GOLDEN % 1
        await self._tick(self._longest_poll * (1 - share * (1 - POLL[0] / POLL[1])))

    def _write(self) -> None:
        rows = dict.fromkeys(OUTPUTS, np.zeros(len(self._stations)))
        orders = np.array([station.order for station in self._stations], dtype=np.float64)
        self._outputs = self._outputs.changed_to(**rows | dict(zip(Order._fields, orders.T, strict=True)))
        self._io.write(self._outputs)


def _at(station: _Station, stop: Stopped) -> Stopped:
    stop.clamp, stop.args = station.clamp.name, (f'clamp "{station.clamp.name}": {stop}',)
    return stop


def _trace(station: _Station, log: np.ndarray) -> Trace:
    """`log` has a row for each tick, and goes on while other clamps are still being tested."""
    new = (np.diff(log[:, 0], prepend=-np.inf) > 0) & (log[:, 0] <= station.asked_at)
    asked_at, answered_at, *values = log[new].T
    changes = np.array(station.changes).reshape(-1, 2 + len(Order._fields))
    ordered_at, written_at, *outputs = changes[np.isfinite(changes[:, 1])].T
    return Trace(
        asked_at=asked_at,
        answered_at=answered_at,
        inputs={
            name: row for name, row in zip(INPUTS, values, strict=True) if getattr(station.clamp.io, name)
        },
        ordered_at=ordered_at,
        written_at=written_at,
        outputs=dict(zip(Order._fields, outputs, strict=True)),
        began=station.sequence.began,
    )
