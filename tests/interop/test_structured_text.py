"""deploy/plc/*.st and the exported variables, parsed by blark and then run against a cell on stepped time."""

import csv
import io
import subprocess

import pytest

from smaclamp.domain.states import Result, State
from tests.deploy.examples import DEPLOY
from tests.modbus.cells import Site, plc_permitted
from tests.support.processes import SMACLAMP

pytestmark = pytest.mark.slow
blark = pytest.importorskip("blark", reason="install blark with pip")

from tests.interop.st_runtime import Unit, assign, describe  # noqa: E402


def parse(text):
    parsed = blark.parse_source_code(text)
    assert parsed.exception is None
    return parsed.transform().items


def export(kind):
    cell = DEPLOY / "linuxcnc" / "cell.toml"
    return subprocess.check_output([*SMACLAMP, "export", "tags", cell, f"--format={kind}"], text=True)


@pytest.fixture(scope="module")
def project():
    """The syntax trees of what a programmer would paste into one project, and the address of each tag."""
    sources = [
        export("iec"),
        *((DEPLOY / "plc" / f"{n}.st").read_text() for n in ("SmaClamp", "LoadStation")),
    ]
    addresses = {row["name"]: int(row["address"]) for row in csv.DictReader(io.StringIO(export("csv")))}
    return parse("\n".join(sources)), addresses


class Station:
    """A PLC that runs LoadStation, and polls once in each scan."""

    def __init__(self, project, site, link):
        (variables, block, program), self._addresses = project
        self.program = Unit(program, library=[block], shared=[variables])
        self.vise, self.site, self.bench = self.program["Vise"], site, site.bench
        self.link, self.reads, self.writes = link, True, True

    def set(self, **inputs):
        for name, value in inputs.items():
            assign(self.program, name, value)

    async def scan(self):
        for name in ("vise_Flags", "vise_Echo", "vise_Result", "Cell_Heartbeat") if self.reads else ():
            self.set(**{name: (await self.link.read(self._addresses[name], 1))[0]})
        self.program.call(self.bench.now)
        if self.writes:
            words = ("vise_Command", "vise_MachineSignals", "vise_SpindleSpeed", "vise_PlcHeartbeat")
            await self.link.write(self._addresses["vise_Command"], *(self.program[name] for name in words))
        truth, clamp = self.bench.truth("vise"), self.bench.config.clamps[0]
        assert not self.program["SpindleEnable"] or truth["force_n"] >= clamp.min_force_n
        assert not self.program["RobotMayEnter"] or truth["gap_mm"] >= clamp.clearance_mm

    async def run(self, seconds):
        await self.site.run(seconds, self.scan)

    async def run_until(self, output):
        start = self.bench.now
        while not self.program[output]:
            assert self.bench.now - start < 30, self.bench.describe()
            await self.run(self.bench.scan_s)

    @property
    def pulses(self):
        return self.site.pulses("vise")


@pytest.fixture
async def station(project):
    async with Site() as site:
        await site.start(plc_permitted("vise"))
        station = Station(project, site, await site.connect())
        station.set(MachineAtRest=True)
        yield station


def test_the_block_its_example_and_the_exported_variables_parse_together(project):
    (variables, block, program), addresses = project
    assert (block.name, program.name) == ("SmaClamp", "LoadStation")
    assert [describe(item)[0] for item in variables.items] == list(addresses)


async def test_the_block_takes_a_vise_through_a_cycle(station):
    await station.run_until("SpindleEnable")
    station.set(OpenButton=True)
    await station.run(station.bench.scan_s)
    assert not station.program["SpindleEnable"]
    await station.run_until("RobotMayEnter")
    assert station.vise["LastResult"] == Result.ACCEPTED

    station.set(CloseButton=True)
    await station.run_until("SpindleEnable")
    await station.run(3)
    assert station.pulses == 1, "a button that is still held must not ask again"
    assert not station.vise["Busy"]
    assert not station.program["Alarm"]


async def test_a_refusal_shows_and_is_not_kept(station):
    await station.run_until("SpindleEnable")
    station.set(MachineAtRest=False, OpenButton=True)
    await station.run_until("Alarm")
    assert station.vise["LastResult"] == Result.NO_PERMIT
    station.set(MachineAtRest=True)
    await station.run(2)
    assert station.pulses == 0


async def test_a_button_that_is_on_at_power_up_opens_nothing(station):
    station.set(OpenButton=True)
    await station.run(2)
    assert station.pulses == 0
    assert station.vise["Failed"]


async def test_old_status_is_never_trusted(station):
    await station.scan()
    station.reads = False
    for _ in range(20):
        await station.run(station.bench.scan_s)
        assert not station.program["SpindleEnable"], "one read of the heartbeat proves nothing"

    station.reads = True
    await station.run_until("SpindleEnable")
    station.reads = False
    await station.run(0.5 + 3 * station.bench.scan_s)
    assert station.program["vise_Flags"] & 1
    assert not station.program["SpindleEnable"]


async def test_a_request_that_gets_no_answer_is_taken_back(station):
    await station.run_until("SpindleEnable")
    station.writes = False
    station.set(OpenButton=True)
    await station.run_until("Alarm")
    assert (station.vise["Command"], station.vise["LastResult"]) == (0, Result.NONE)
    station.writes = True
    await station.run(2)
    assert station.pulses == 0


async def test_clamp_overtakes_an_unclamp_that_is_under_way(station):
    await station.run_until("SpindleEnable")
    station.set(OpenButton=True)
    await station.run(station.bench.scan_s)
    assert station.vise["Busy"]
    station.set(CloseButton=True)
    await station.run_until("SpindleEnable")
    await station.run(2)
    assert station.bench.state("vise") == State.CLAMPED
    assert not station.program["Alarm"]


async def test_reset_clears_a_fault_whose_cause_is_gone(station):
    await station.run_until("SpindleEnable")
    station.bench.inject("vise", "sensor_open", "force")
    await station.run_until("Alarm")
    assert station.vise["Fault"]
    station.bench.repair("vise", "sensor_open")
    await station.run(0.5)
    station.set(ResetButton=True)
    await station.run_until("SpindleEnable")
    assert not station.program["Alarm"]
