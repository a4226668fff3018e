"""Network stalls, on stepped time and in the simulated module, and what modules share."""

from types import SimpleNamespace
from unittest.mock import AsyncMock, patch

import numpy as np
import pytest

from smaclamp.domain.process_image import OUTPUTS, Outputs
from smaclamp_sim.imperfections import IDEAL
from smaclamp_sim.rig import Rig
from tests.support.cells import cell_of, clamp_like, demo_config
from tests.support.plants import exact_vises, plant_with
from tests.support.stepped import SteppedClock, SteppedIo

SCAN = 0.02


class Link:
    """One clamp behind the stepped driver, whose module times out after 400 ms."""

    def __init__(self, stall):
        config = exact_vises()
        self.plant, self.clock = plant_with(config=config, network_stall=stall), SteppedClock()
        fleet = SimpleNamespace(
            config=config,
            size=1,
            scan=SCAN,
            watchdog=np.ones(1),
            io_delay=np.zeros(1),
            each=lambda value: np.array([value(clamp) for clamp in config.clamps]),
            full=lambda value: np.full(1, value),
        )
        self.io, self.outputs = SteppedIo(self.plant, fleet, self.clock), Outputs.off(1)

    def scan_while(self, stalled):
        for _ in range(400):
            self.scan()
            if self.plant.stalled[0] != stalled:
                return self.clock.time
        raise AssertionError("the network did not change")

    def scan(self):
        self.plant.step(SCAN)
        self.clock.time += SCAN
        self.io.read()
        self.io.write(self.outputs)
        self.io.watch()


def test_each_clamps_link_stalls_for_150_ms_every_few_seconds():
    plant = plant_with("network_stall", count=5)
    stalled = np.array([plant.network.stalled(tick / 1000) for tick in range(30_000)])
    for column in stalled.T:
        spans = np.diff(np.flatnonzero(np.diff(column)), prepend=0)
        assert spans[1::2] == pytest.approx(150, abs=1)
        assert 1999 <= spans[::2].min() < spans[::2].max() <= 6001
    assert not stalled.all(axis=1).any()


def test_a_stall_holds_back_reads_and_writes_and_their_times_show_it():
    link = Link(0.15)
    readings = link.io.readings
    for air in (1, 0):
        began = link.scan_while(stalled=False)
        link.outputs = link.outputs.changed_to(
            **{name: np.array([air * (name == "air")]) for name in OUTPUTS}
        )
        for _ in range(6):
            link.scan()
        assert (link.plant.outputs["air"][0], readings.answered_at[0]) == (
            1 - air,
            pytest.approx(began - SCAN),
        )
        ended = link.scan_while(stalled=True)
        assert (readings.asked_at[0], readings.answered_at[0]) == pytest.approx((began, ended), abs=0.002)
        assert (link.plant.outputs["air"][0], readings.serial[0]) == (air, link.outputs.serial[0] - 1)
        link.scan()
        assert readings.serial[0] == link.outputs.serial[0]
        assert ended <= readings.written_at[0] <= readings.asked_at[0]
    assert readings.link_losses[0] == 0


@pytest.mark.parametrize(("stall", "losses"), [(0.395, 0), (0.43, 1), (0.9, 1)])
def test_a_stall_beyond_the_timeout_is_a_lost_link(stall, losses):
    link = Link(stall)
    link.scan_while(stalled=False)
    link.scan_while(stalled=True)
    link.scan()
    assert (link.io.readings.link_losses[0], link.io.readings.answered_at[0]) == (losses, link.clock.time)


@pytest.mark.parametrize(("speed", "faster"), [(1, 1), (20, 20), (0.1, 1)])
async def test_a_module_holds_a_request_until_the_stall_ends_in_the_plants_time(speed, faster):
    clock = SteppedClock()
    clock.change_speed(speed, 0.0)
    (module,) = Rig(demo_config(), clock).modules.values()
    stall = module.plant.drawn["network_stall"][0]
    with patch("asyncio.sleep", AsyncMock()) as sleep:
        while not sleep.called:
            assert clock.now() < 6.01
            clock.time += 0.001 / speed
            assert await module.before_request()
    assert sleep.call_args.args[0] * faster == pytest.approx(stall, abs=0.001)
    module.catch_up()
    assert module.plant.stalled.all()


async def test_a_pulse_on_one_module_shows_on_the_inputs_of_another():
    clamps = (clamp_like("vise", name=name, io={"module": name}) for name in "ab")
    clock = SteppedClock()
    rig = Rig(cell_of(*clamps, modules={"a": {}, "b": {}}), clock, hardware=IDEAL | {"spike": 0.02})
    await rig.modules["a"].write_bits(1, [True], "test")
    size = 60 * rig.modules["b"].plant.drawn["spike"][0]
    assert size > 0.1
    for clock.time, volts in ((0.005, size), (0.015, 0)):
        raw = int.from_bytes(rig.modules["b"].read_words("input", 0, 1, "test"), signed=True)
        assert abs(raw) / 100 == pytest.approx(volts, abs=0.04)
