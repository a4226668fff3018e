"""Drives one I/O module, in a task of its own so that it can delay no other."""

import asyncio
import itertools
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Protocol

import numpy as np
import structlog

from smaclamp.config import modules
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.process_image import STALE_SHARE, Outputs, Readings
from smaclamp.fieldbus.layout import InputWiring, OutputWiring, Write
from smaclamp.physics.arrays import Floats, some
from smaclamp.wire.client import Device, LinkError, Refused

log = structlog.get_logger()

READBACK_EVERY = 10
"""Reads between two looks at what the outputs really are."""
CLEAN_READBACKS = 3
"""Read-backs that must agree before a second master counts as gone."""
SLOW_S, SLOW_READS, SLOW_WARNING_S = 0.08, 3, 5.0
WATCHDOG_PROOF_EVERY = 100
"""Reads between two looks at the watchdog. A module behind a gateway can restart unnoticed, and forget it."""
RETRY_S = 0.5
SILENCE = 1.1
"""In watchdog times."""


class Clock(Protocol):
    def now(self) -> float: ...

    def real(self) -> float: ...


class Module:
    def __init__(
        self,
        name: str,
        config: modules.ModuleConfig,
        clamps: dict[int, ClampConfig],
        device: Device,
        readings: Readings,
        clock: Clock,
        on_read: Callable[["Module"], None],
    ) -> None:
        self.name, self._config, self._device = name, config, device
        self._readings, self._clock, self._on_read = readings, clock, on_read
        self.rows = np.array(list(clamps))
        self._inputs, self._outputs = InputWiring(clamps), OutputWiring(clamps, config.readback_offset)
        self._raw_off = self._outputs.encode(Outputs.off(len(readings.serial)).values)
        self._ordered: Outputs | None = None
        self._written: Outputs | None = None
        self._held = self._raw_off
        """What the module's outputs are, as raw values."""
        self._serial = np.full(len(clamps), -1)
        self._written_at = np.full(len(clamps), -np.inf)
        self._wake = asyncio.Event()
        self._read_wanted = False
        self._heard_at = self._slow_until = -np.inf
        self._doubts = np.zeros(len(clamps), dtype=np.int64)
        self._doubted = False
        self._slow_reads = 0
        self._triggers = itertools.cycle((1, 2))
        self._complaint = ""
        self._may_be_on = True
        self.online = False
        self.errors = 0

    @property
    def prompt(self) -> bool:
        """Worth waiting for in a scan."""
        return self.online and not self._slow_reads and not self._read_wanted

    def order(self, outputs: Outputs) -> None:
        if outputs is not self._ordered:
            self._ordered = outputs
            if some(outputs.serial[self.rows] != self._serial):
                self._wake.set()

    def ask(self) -> None:
        self._read_wanted = True
        self._wake.set()

    async def run(self) -> None:
        while True:
            pause, connected = RETRY_S * (10 if self._config.serial else 1), False
            try:
                await self._device.connect()
                connected = True
                await self._serve()
            except LinkError as error:
                self._lose(str(error))
            self._on_read(self)
            if connected and self._may_be_on and not self._config.waive_watchdog:
                # Retries that arrive but fail would feed the watchdog, and so keep the heat on.
                pause = max(pause, SILENCE * self._config.watchdog.timeout_ms / 1000)
                self._may_be_on = False
            await asyncio.sleep(pause)

    async def switch_off(self) -> None:
        """The last word, once the task has ended."""
        if self.online:
            try:
                await self._clear()
            except LinkError as error:
                log.warning("the outputs are left to the watchdog", module=self.name, cause=str(error))

    async def _serve(self) -> None:
        await self._set_up()
        reads = 0
        while True:
            await self._wake.wait()
            self._wake.clear()
            if self._watchdog_may_have_tripped():
                self._readings.silences[self.rows] += 1
                await self._set_up()
            await self._write()
            if self._read_wanted and not self._watchdog_may_have_tripped():
                await self._read()
                if reads % READBACK_EVERY == 0 or self._doubted:
                    await self._write()
                    await self._read_back()
                reads += 1
                if reads % WATCHDOG_PROOF_EVERY == 0 and not self._config.waive_watchdog:
                    await self._prove_watchdog()

    def _watchdog_may_have_tripped(self) -> bool:
        return self._clock.real() - self._heard_at > STALE_SHARE * self._config.watchdog.timeout_ms / 1000

    async def _set_up(self) -> None:
        """Starts the watchdog and switches everything off. No order from before the gap is carried out."""
        self._ordered = self._written = None
        self._serial[:] = -1
        if not self._config.waive_watchdog:
            # Setting the watchdog may stop it for a moment, so the outputs go off first. A module
            # whose watchdog has tripped may refuse that, and has dropped them already.
            with suppress(Refused):
                await self._clear()
            await self._start_watchdog()
        await self._clear()
        self._heard_at = self._clock.real()
        if not self.online:
            log.info("I/O module connected", module=self.name, at=self._config.place)
        self.online, self._complaint = True, ""

    async def _start_watchdog(self) -> None:
        watchdog = self._config.watchdog
        await self._send((*watchdog.before, watchdog.timing, *watchdog.after))
        await self._prove_watchdog()

    async def _prove_watchdog(self) -> None:
        for proof in (self._config.watchdog.timing, self._config.watchdog.running):
            if proof and await self._device.read_holding(proof.address, 1) != [proof.value]:
                raise LinkError(
                    f"{self._config.place}: its watchdog is not running (register {proof.address})"
                )

    def _lose(self, cause: str) -> None:
        self._device.close()
        self._ordered, self.online = None, False
        self.errors += 1
        self._readings.link_losses[self.rows] += 1
        self._readings.answered_at[self.rows] = -np.inf
        if cause != self._complaint:
            log.error(f"I/O module {self.name} at {cause}. Check its settings, power and cable; retrying.")
        self._complaint = cause

    async def _send(self, writes: Iterable[modules.Write]) -> None:
        for write in writes:
            if write.table == "coil":
                await self._device.write_coil(write.address, bool(write.value))
            else:
                await self._device.write_register(write.address, write.value)

    async def _clear(self) -> None:
        await self._bring_to(self._raw_off, np.full_like(self._held, np.nan))

    async def _bring_to(self, raw: Floats, present: Floats) -> None:
        for write in self._outputs.writes(present, raw):
            await self._put(write)
        self._held, self._may_be_on = raw, some(raw != self._raw_off)

    async def _put(self, write: Write) -> None:
        if write.table == "coil":
            await self._device.write_coils(write.address, [bool(value) for value in write.values])
        else:
            await self._device.write_registers(write.address, write.values)

    async def _write(self) -> None:
        outputs = self._ordered
        if (
            outputs
            and outputs is not self._written
            and some(changed := outputs.serial[self.rows] != self._serial)
        ):
            raw, self._may_be_on = self._outputs.encode(outputs.values), True
            for write in self._outputs.writes(self._held, raw):
                if self._watchdog_may_have_tripped():  # the process stood still: this order is too old
                    self._wake.set()
                    return
                await self._put(write)
            self._held, self._may_be_on = raw, some(raw != self._raw_off)
            self._serial = outputs.serial[self.rows]
            self._written_at[changed] = self._clock.now()
        self._written = outputs

    async def _read(self) -> None:
        readings, rows, trigger = self._readings, self.rows, self._config.watchdog.trigger_address
        began, asked_at = self._clock.real(), self._clock.now()
        raw = await self._inputs.reader.read(self._device)
        readings.values[self._inputs.index] = self._inputs.decode(raw)
        readings.asked_at[rows], readings.answered_at[rows] = asked_at, self._clock.now()
        readings.serial[rows], readings.written_at[rows] = self._serial, self._written_at
        self._slow_reads = self._slow_reads + 1 if self._clock.real() - began > SLOW_S else 0
        if self._slow_reads >= SLOW_READS:
            self._slow_until = began + SLOW_WARNING_S
        readings.slow[rows] = began < self._slow_until
        self._heard_at, self._read_wanted = began, False
        self._on_read(self)
        if trigger is not None and not self._config.waive_watchdog:
            await self._device.write_register(trigger, next(self._triggers))

    async def _read_back(self) -> None:
        found = await self._outputs.reader.read(self._device)
        if self._watchdog_may_have_tripped():
            return
        wrong = found != self._held
        if not (self._doubted or some(wrong)):
            return
        self._doubts = np.where(
            np.isin(self.rows, self._outputs.rows[wrong]), CLEAN_READBACKS, self._doubts - 1
        )
        self._readings.foreign[self.rows] = self._doubts > 0
        self._doubted = some(self._doubts > 0)
        if wrong.any():
            # Whatever is on and should not be goes off. Nothing goes on again until it is ordered anew.
            self._ordered, self._may_be_on = None, True
            await self._bring_to(np.where(wrong, self._raw_off, self._held), found)
