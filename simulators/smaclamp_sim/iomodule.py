"""A simulated remote I/O module: registers, coils and a communication watchdog in front of a plant."""

import asyncio
import math
from collections.abc import Sequence

import numpy as np
import structlog

from smaclamp.cell import Clock
from smaclamp.config.modules import ModuleConfig
from smaclamp.config.wiring import COILS, SENSORS, SETPOINTS, SWITCHES, Analog
from smaclamp.domain.process_image import INPUTS, OUTPUTS, Outputs
from smaclamp.wire.server import BitTable, WordTable, pack_words
from smaclamp_sim.faults import SLOW_REPLY_S
from smaclamp_sim.plant import Plant

log = structlog.get_logger()


class IoModule:
    """The plant advances only when somebody looks or writes, and then right up to that moment."""

    def __init__(self, name: str, config: ModuleConfig, plant: Plant, clock: Clock, started: float) -> None:
        """`started` is the real time at which the plant's time is 0."""
        self.name, self.config, self.plant, self._clock = name, config, plant, clock
        self._coils = np.zeros(0x20000, dtype=np.bool_)
        self._discrete = np.zeros(0x10000, dtype=np.bool_)
        self._words = {table: np.zeros(0x20000, dtype=np.uint16) for table in ("holding", "input")}
        wiring = [
            (name, row, signal)
            for row, clamp in enumerate(plant.clamps)
            for name in (*INPUTS, *OUTPUTS)
            if (signal := getattr(clamp.io, name))
        ]
        self._inputs = [(INPUTS.index(name), row, name, s) for name, row, s in wiring if name in INPUTS]
        self._outputs = [(name, row, signal) for name, row, signal in wiring if name in OUTPUTS]
        self._advanced = started
        self._origin = clock.at(self._advanced)
        self._sampled = -math.inf
        self._expires = math.inf
        self._written: tuple[float, float] | None = None
        """When the first and the last write came that have not yet reached the terminals."""
        self.watchdog_trips = 0
        self.neighbours: Sequence[IoModule] = ()
        """The cell's other modules, whose pulses disturb this one's inputs."""
        plant.network.share_one_link()
        self._stall_ends = self._stall_ends_real = -math.inf

    def catch_up(self) -> None:
        now = self._clock.real()
        if self._written:
            self._advance_to(self._written[1])
            self._apply()
        if now > self._expires:
            self._advance_to(self._expires)
            self._expires = math.inf
            self.watchdog_trips += 1
            log.warning("the watchdog dropped all outputs", module=self.name)
            for name, _, signal in self._outputs:
                (self._coils if name in COILS else self._words["holding"])[signal.address] = 0
            self._apply()
        self._advance_to(now)

    def apply_overdue_writes(self) -> None:
        if self._written and self._clock.real() - self._written[0] > self.config.delay_ms / 1000:
            self.catch_up()

    def _advance_to(self, real: float) -> None:
        self._advanced = real
        self.plant.advance(self._clock.at(real) - self._origin - self.plant.time)

    async def before_request(self) -> bool:
        faults = self.plant.faults
        if (stall := self._stall_left()) > 0:
            await asyncio.sleep(stall)
        if faults["io_slow"].any():
            await asyncio.sleep(SLOW_REPLY_S)
        if faults["io_offline"].any():
            return False
        if self.config.watchdog.trigger_address is None:
            self._feed()
        return True

    def _stall_left(self) -> float:
        """In real seconds. A slow or paused clock does not draw a stall out, as timeouts keep real time."""
        real, network = self._clock.real(), self.plant.network
        now = self._clock.at(real) - self._origin
        if network.stalled(now)[0] and network.ends[0] != self._stall_ends:
            self._stall_ends = network.ends.item(0)
            self._stall_ends_real = real + (self._stall_ends - now) / max(self._clock.speed, 1.0)
        return self._stall_ends_real - real

    def _feed(self) -> None:
        if self._clock.real() > self._expires:
            self.catch_up()
        watchdog = self.config.watchdog
        timeout = self._words["holding"].item(watchdog.time_address) * watchdog.time_unit_ms / 1000
        self._expires = (
            self._clock.real() + timeout if timeout and not self.config.waive_watchdog else math.inf
        )
        if watchdog.running:
            self._words["holding"][watchdog.running.address] = watchdog.running.value * (
                self._expires < math.inf
            )

    def _sample(self) -> None:
        """Like a real module's, the registers may lag the inputs by up to its stated delay."""
        if not self._written and self._clock.real() - self._sampled < self.config.delay_ms / 1000:
            return
        for neighbour in self.neighbours:
            neighbour.apply_overdue_writes()
        self.catch_up()
        self._sampled = self._advanced
        values = self.plant.sensors.sample().tolist()
        for index, row, name, signal in self._inputs:
            value = values[index][row]
            if name in SWITCHES:
                self._discrete[signal.address] = bool(value) != signal.invert
            elif name in SENSORS:
                self._words[signal.table][signal.address] = _to_raw(signal, value) & 0xFFFF

    def _apply(self) -> None:
        self._written = None
        values = np.zeros_like(self.plant.outputs.values)
        for name, row, signal in self._outputs:
            back = signal.address + self.config.readback_offset
            if name in COILS:
                values[OUTPUTS.index(name), row] = self._coils[back] = self._coils[signal.address]
            elif name in SETPOINTS:
                raw = self._words["holding"][back] = self._words["holding"].item(signal.address)
                raw -= 0x10000 * (signal.signed and raw >= 0x8000)
                values[OUTPUTS.index(name), row] = max(raw * signal.scale + signal.offset, 0.0)
        self.plant.drive(Outputs(values, self.plant.outputs.serial))

    def _note_write(self) -> None:
        """Writes that come within the module's stated delay of each other reach the terminals together."""
        now = self._clock.real()
        if now > self._expires or (self._written and now - self._written[0] > self.config.delay_ms / 1000):
            self.catch_up()
            now = self._advanced
        self._written = self._written[0] if self._written else now, now

    def read_bits(self, table: BitTable, address: int, count: int, peer: str) -> Sequence[bool]:
        self._sample()
        bits: list[bool] = (self._coils if table == "coil" else self._discrete)[
            address : address + count
        ].tolist()
        return bits

    def read_words(self, table: WordTable, address: int, count: int, peer: str) -> bytes:
        self._sample()
        return pack_words(self._words[table][address : address + count].tolist())

    async def write_bits(self, address: int, values: Sequence[bool], peer: str) -> None:
        self._note_write()
        self._coils[address : address + len(values)] = values

    async def write_words(self, address: int, values: Sequence[int], peer: str) -> None:
        self._note_write()
        self._words["holding"][address : address + len(values)] = values
        if address in (self.config.watchdog.time_address, self.config.watchdog.trigger_address):
            self._feed()


def _to_raw(signal: Analog, value: float) -> int:
    lowest, highest = (-0x8000, 0x7FFF) if signal.signed else (0, 0xFFFF)
    if math.isnan(value):
        return lowest if signal.raw_min > lowest else highest
    return min(max(round((value - signal.offset) / signal.scale), lowest), highest)
