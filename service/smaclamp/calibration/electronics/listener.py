"""Lets a PLC give its permit while the test, and not the controller, drives the I/O."""

from collections.abc import Mapping, Sequence

from smaclamp.calibration.electronics.permit import Permit
from smaclamp.cell import Cell, Clock
from smaclamp.config.cell import Config
from smaclamp.control.controller import Controller
from smaclamp.domain.messages import Event, Master, Memory, Request, Upkeep
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.domain.snapshot import Snapshot
from smaclamp.errors import UserError


class _Disconnected:
    """In place of the I/O and the journal."""

    def __init__(self, clamps: int) -> None:
        self.readings = Readings.none(clamps)
        self.upkeep = Upkeep(False, (100.0,) * clamps, (False,) * clamps, (False,) * clamps)

    def write(self, outputs: Outputs) -> None:
        """The test has the outputs."""

    async def record_release(self, request: Request, clamps: Sequence[str]) -> None:
        raise UserError("The electronics are being measured. Wait until the service runs again.")

    def observe(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        """Nothing happens to these clamps that is worth a record."""


class PermitListener(Cell):
    """A cell for the Modbus face to serve. It never has a reading, so it shows every clamp as stale."""

    def __init__(self, config: Config, permits: Mapping[str, Permit], master: Master, clock: Clock) -> None:
        nothing = _Disconnected(len(config.clamps))
        super().__init__(config, Controller(config, [Memory()] * len(config.clamps)), nothing, nothing, clock)
        self._permits = permits
        for clamp in config.clamps:
            self.claim(clamp.name, master)

    def report_machine(self, target: str, permit: bool, spindle_rpm: float, heartbeat: int) -> None:
        super().report_machine(target, permit, spindle_rpm, heartbeat)
        if target in self._permits:
            self._permits[target].report(permit, spindle_rpm, heartbeat, self.clock.now())
