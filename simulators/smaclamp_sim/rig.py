"""All the simulated hardware of one cell, on the network."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager

from smaclamp.cell import Clock
from smaclamp.config.cell import Config
from smaclamp.errors import UsageError
from smaclamp.wire.server import serve_rtu, serve_tcp
from smaclamp_sim.imperfections import ORDINARY
from smaclamp_sim.iomodule import IoModule
from smaclamp_sim.plant import Plant
from smaclamp_sim.spikes import Spikes

NOTICE_S = 0.2
"""A change of speed is announced this long ahead, so that the service's clock changes at the same instant."""


class Rig:
    def __init__(
        self, config: Config, clock: Clock, seed: int = 0, hardware: Mapping[str, float] = ORDINARY
    ) -> None:
        self.clock = clock
        self.modules: dict[str, IoModule] = {}
        spikes, started = Spikes(), clock.real()
        for index, (name, module) in enumerate(config.modules.items()):
            if clamps := [clamp for clamp in config.clamps if config.module_of(clamp) == name]:
                plant = Plant(config, clamps, seed * 1000 + index, hardware=hardware, spikes=spikes)
                self.modules[name] = IoModule(name, module, plant, clock, started)
        for each in self.modules.values():
            each.neighbours = [other for other in self.modules.values() if other is not each]
        places = {c.name: (m, row) for m in self.modules.values() for row, c in enumerate(m.plant.clamps)}
        self.clamps = {clamp.name: places[clamp.name] for clamp in config.clamps}
        self.spindle_rpm = 0.0
        self.speed, self.paused = clock.speed, False
        self.announce_clock: Callable[[float, float], None] | None = None
        """Tells the service of a change of speed. Where there is no way to, the speed is fixed."""
        self.service_url: str | None = None
        self._changing = asyncio.Lock()

    def catch_up(self) -> None:
        for module in self.modules.values():
            module.catch_up()

    def run_spindle(self, rpm: float) -> None:
        self.catch_up()
        self.spindle_rpm = rpm
        for module in self.modules.values():
            module.plant.spindle_rpm[:] = rpm

    async def set_clock(self, speed: float, paused: bool) -> None:
        assert self.announce_clock
        async with self._changing:
            self.speed, self.paused = speed, paused
            change = 0.0 if paused else speed, self.clock.real() + NOTICE_S
            self.announce_clock(*change)
            self.clock.change_speed(*change)
            await asyncio.sleep(NOTICE_S)

    @asynccontextmanager
    async def serving(
        self, serial_ends: Mapping[str, str], any_port: bool = False
    ) -> AsyncIterator[dict[str, int]]:
        """Yields each TCP module's port."""
        ports = {}
        async with AsyncExitStack() as stack:
            for name, module in self.modules.items():
                config = module.config
                if not config.serial:
                    server = serve_tcp(
                        module, config.host, 0 if any_port else config.port, before=module.before_request
                    )
                    ports[name] = (await stack.enter_async_context(server)).port
                elif name in serial_ends:
                    end = config.serial.model_copy(update={"device": serial_ends[name]})
                    await stack.enter_async_context(
                        serve_rtu(module, end, config.unit, before=module.before_request)
                    )
                else:
                    raise UsageError(
                        f'Module "{name}" is on a serial line. Give its other end: --serial {name}=DEVICE'
                    )
            stack.callback(asyncio.create_task(self._tick()).cancel)
            yield ports

    async def _tick(self) -> None:
        """Keeps the plant from falling far behind while nobody looks at it."""
        while True:
            await asyncio.sleep(0.25)
            self.catch_up()
