"""All the I/O modules of a cell."""

import asyncio

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.fieldbus.module import Clock, Module
from smaclamp.wire.client import Links


def clamps_by_module(config: Config) -> dict[str, dict[int, ClampConfig]]:
    found: dict[str, dict[int, ClampConfig]] = {}
    for row, clamp in enumerate(config.clamps):
        found.setdefault(config.module_of(clamp), {})[row] = clamp
    return found


class Bus:
    def __init__(self, config: Config, links: Links, clock: Clock) -> None:
        self.readings = Readings.none(len(config.clamps))
        self.modules = [
            Module(name, module, clamps, links.device(module), self.readings, clock, self._on_read)
            for name, clamps in clamps_by_module(config).items()
            for module in [config.modules[name]]
        ]
        self._awaited: set[Module] = set()
        self._all_read = asyncio.Event()

    def write(self, outputs: Outputs) -> None:
        for module in self.modules:
            module.order(outputs)

    async def read(self, patience: float) -> None:
        """Asks every module, and waits up to `patience` for those that usually answer promptly."""
        self._awaited = {module for module in self.modules if module.prompt}
        for module in self.modules:
            module.ask()
        if self._awaited:
            self._all_read.clear()
            timer = asyncio.get_running_loop().call_later(patience, self._all_read.set)
            await self._all_read.wait()
            timer.cancel()

    def _on_read(self, module: Module) -> None:
        self._awaited.discard(module)
        if not self._awaited:
            self._all_read.set()
