"""deploy/wago/cell.toml, against the simulator and against a coupler as WAGO's manuals describe it."""

import asyncio
import json
import math
import shutil
import subprocess
from contextlib import asynccontextmanager

import numpy as np
import pytest

from smaclamp.config.reader import load
from smaclamp.domain.process_image import OUTPUTS, Outputs
from smaclamp.domain.states import Command, Result, State
from smaclamp.fieldbus.bus import Bus
from smaclamp.wire.client import Links
from smaclamp.wire.server import ModbusError, pack_words, serve_tcp
from tests.deploy.examples import DEPLOY, edit
from tests.interop.isolation import isolated
from tests.support.processes import PATIENCE, SMACLAMP, Plc
from tests.support.stepped import SteppedClock

EXAMPLE = DEPLOY / "wago" / "cell.toml"
TIME, MASK, TRIGGER, STATUS, STOP = 0x1000, 0x1001, 0x1003, 0x1006, 0x1008
STOPPED, RUNNING, EXPIRED = 0, 1, 2
READBACK, FIRE = 0x200, 1


class Coupler:
    """Where the manuals leave a choice, it takes the one that is harder on the driver."""

    def __init__(self):
        self.inputs, self.coils, self.setpoints = [0x4000] * 4, [False] * 8, [0] * 4
        self.watchdog = {TIME: 0, MASK: 0, TRIGGER: 0, STATUS: STOPPED}
        self.feeds = 0
        self.ever_on_unwatched = False

    def time_out(self):
        assert self.watchdog[STATUS] == RUNNING
        self.coils, self.setpoints, self.watchdog[STATUS] = [False] * 8, [0] * 4, EXPIRED

    def _span(self, image, address, count):
        if self.watchdog[STATUS] == EXPIRED:
            raise ModbusError(4)
        if address + count > len(image):
            raise ModbusError(2)
        return slice(address, address + count)

    def _read(self, inputs, outputs, address, count):
        image, address = (inputs, address) if address < READBACK else (outputs, address - READBACK)
        return image[self._span(image, address, count)]

    def read_bits(self, table, address, count, peer):
        return self._read([True] * 8, self.coils, address, count)

    def read_words(self, table, address, count, peer):
        if address in self.watchdog:
            return pack_words([self.watchdog[address]])
        return pack_words(self._read(self.inputs, self.setpoints, address, count))

    async def write_bits(self, address, values, peer):
        self.coils[self._span(self.coils, address, len(values))] = values
        self._audit()

    async def write_words(self, address, values, peer):
        watchdog, value = self.watchdog, values[0]
        if address == STOP and value in (0x55AA, 0xAA55):
            watchdog[STATUS] = STOPPED
        elif address in (TIME, MASK):
            if watchdog[STATUS] != STOPPED:
                raise ModbusError(3)
            watchdog[address] = value
        elif address == TRIGGER:
            if value not in (0, watchdog[TRIGGER]) and watchdog[TIME]:
                watchdog[STATUS] = RUNNING
                self.feeds += 1
            watchdog[TRIGGER] = value
        else:
            self.setpoints[self._span(self.setpoints, address, len(values))] = values
        self._audit()

    def _audit(self):
        self.ever_on_unwatched |= self.watchdog[STATUS] != RUNNING and any(self.coils + self.setpoints)


class Driver:
    def __init__(self, bus):
        self.bus, self.readings = bus, bus.readings

    async def scan_until(self, condition):
        async with asyncio.timeout(PATIENCE):
            while not condition():
                await self.bus.read(PATIENCE)
                await asyncio.sleep(0.001)

    async def scan(self):
        """Until a whole read has begun and ended."""
        for _ in range(2):
            self.readings.answered_at[:] = 1
            await self.scan_until(lambda: self.readings.answered_at[0] == 0)

    def order(self, **outputs):
        self.bus.write(
            Outputs.off(1).changed_to(**{name: np.array([outputs.get(name, 0)]) for name in OUTPUTS})
        )


@asynccontextmanager
async def driving(coupler):
    async with serve_tcp(coupler, "127.0.0.1", 0) as server:
        config, here = load(EXAMPLE), {"host": "127.0.0.1", "port": server.port, "timeout_ms": 10000}
        module = config.modules["wago"].model_copy(update=here)
        config = config.model_copy(update={"modules": {"wago": module}})
        links = Links()
        driver = Driver(Bus(config, links, SteppedClock()))
        task = asyncio.create_task(driver.bus.modules[0].run())
        try:
            await driver.scan()
            yield driver
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
            await links.close()


@pytest.mark.parametrize("status", [STOPPED, RUNNING, EXPIRED])
@pytest.mark.parametrize("last_trigger", [0, 1, 2, 0x100, 0x200])
async def test_the_watchdog_runs_and_is_fed_however_it_was_left(status, last_trigger):
    coupler = Coupler()
    coupler.watchdog |= {TIME: 100, STATUS: status, TRIGGER: last_trigger}
    async with driving(coupler) as driver:
        assert (coupler.watchdog[TIME], coupler.watchdog[STATUS]) == (10, RUNNING)
        feeds = coupler.feeds
        await driver.scan()
        assert coupler.feeds > feeds
        assert driver.readings.link_losses[0] == 0


async def test_the_watchdog_is_never_stopped_while_an_output_is_on():
    """As when the service is restarted within the watchdog's time. It could die again at any write."""
    coupler = Coupler()
    coupler.watchdog |= {TIME: 10, STATUS: RUNNING}
    coupler.setpoints[1] = 20000
    async with driving(coupler):
        assert coupler.setpoints == [0] * 4
    assert not coupler.ever_on_unwatched


async def test_outputs_are_scaled_read_back_and_not_replayed_after_a_timeout():
    coupler = Coupler()
    async with driving(coupler) as driver:
        driver.order(fire=1, charger_setpoint=45, heater_setpoint=25)
        for _ in range(10):
            await driver.scan()
        # From the 750-559's table: 7.5 V and 5 V.
        assert coupler.setpoints == [0x6000, 0x4000, 0, 0]
        assert coupler.coils[FIRE]
        assert not driver.readings.foreign[0]

        coupler.time_out()
        await driver.scan_until(lambda: driver.readings.link_losses[0] == 1)
        await driver.scan()
        assert coupler.watchdog[STATUS] == RUNNING
        assert not any(coupler.coils + coupler.setpoints)


async def test_inputs_follow_the_table_of_the_750_455():
    coupler = Coupler()
    spans = {"bank_voltage": (-3, 57), "force": (-250, 4750), "position": (-4, 6), "ambient": (-20, 80)}
    # Bit 2 is undefined. 0x0003 is a broken wire, and the last three are too much current.
    shares = {0x1FF8: 0.25, 0x3FF8: 0.5, 0x3FFC: 0.5, 0x6FFC: 0.875}
    shares |= dict.fromkeys((0x0003, 0x0007, 0x7FF9, 0x7FFB, 0x7FFF), math.nan)
    async with driving(coupler) as driver:
        for raw, share in shares.items():
            coupler.inputs = [raw] * 4
            await driver.scan()
            for name, (low, high) in spans.items():
                one_step = (high - low) / 4095
                expected = pytest.approx(low + share * (high - low), abs=one_step, nan_ok=True)
                assert driver.readings[name][0] == expected, (name, hex(raw))


@pytest.mark.slow
@pytest.mark.parametrize("example", ["wago", "linuxcnc"])
def test_the_example_passes_check_without_a_warning(example):
    report = subprocess.check_output([*SMACLAMP, "check", "--json", DEPLOY / example / "cell.toml"])
    assert json.loads(report)["warnings"] == []


@isolated
def test_the_example_cycles_with_only_its_host_and_timeouts_changed(tmp_path, start):
    cell = tmp_path / "cell.toml"
    shutil.copy(EXAMPLE, cell)
    edit(
        cell,
        ('"192.0.2.31"', '"127.0.0.1"\ntimeout_ms = 4000'),
        ("timeout_ms = 1000", "timeout_ms = 10000"),
        ("\n[clamps.io]", "permit = { timeout_ms = 5000 }\n[clamps.io]"),
    )
    (vise,) = load(cell).clamps
    plant, service = start("sim", cell), start("run", cell)
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        assert plc.command(0, Command.UNCLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.OPEN)
        assert plant.truth("vise")["gap_mm"] >= vise.clearance_mm
        assert plc.command(0, Command.CLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.CLAMPED)
        assert plant.truth("vise")["force_n"] >= vise.min_force_n

        plant.simulator("PUT", "/clamps/vise/faults/no_workpiece")
        plc.wait_for(0, State.EMPTY)
