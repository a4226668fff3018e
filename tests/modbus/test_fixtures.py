"""Fixtures and a shared supply, commanded through their Modbus slots."""

from smaclamp.domain.states import Result, State
from tests.modbus.cells import CLAMPED, OPEN, plc_permitted, vise

SLOT = 7


def pair(**changes):
    return [{"name": "pair", "slot": SLOT, "members": ["b", "a"]} | changes]


async def test_a_fixture_opens_as_one_clamps_in_order_and_is_clamped_when_all_are(site):
    bench = await site.start(vise("a"), vise("b"), fixtures=pair(ordered=True))
    plc = await site.connect()
    assert await plc.command(2, SLOT) == Result.ACCEPTED
    assert [await plc.answer(slot) for slot in (0, 1)] == [(0, 0), (0, 0)]
    bench.wait_for("pair", State.OPEN)
    assert await plc.flags(SLOT) & OPEN
    assert min(bench.truth(name)["gap_mm"] for name in "ab") >= 0.7

    assert await plc.command(1, SLOT) == Result.ACCEPTED
    bench.wait_for("b", State.CLAMPED)
    assert bench.truth("a")["gap_mm"] >= 0.7
    assert not await plc.flags(SLOT) & CLAMPED
    bench.wait_for("a", State.CLAMPED)
    assert await plc.read_bits(2, 16 * SLOT, 2) == [1, 0]
    assert min(bench.truth(name)["force_n"] for name in "ab") >= 1700


async def test_no_member_releases_unless_all_may(site):
    bench = await site.start(plc_permitted("a"), vise("b"), fixtures=pair())
    assert await (await site.connect()).command(2, SLOT) == Result.NO_PERMIT
    bench.run(1)
    assert site.pulses("a") == site.pulses("b") == 0
    assert bench.shown("pair")["last_result_text"].startswith('"a"')


async def test_a_members_masters_apply_to_its_fixture(site):
    await site.start(vise("a", masters=["opcua"]), vise("b"), charged=False, fixtures=pair())
    assert await (await site.connect()).command(2, SLOT) == Result.NOT_ALLOWED


async def test_a_limited_supply_charges_one_bank_at_a_time_and_a_pending_release_first(site):
    clamps = [vise(name, heater=None, hold=None, io={"heater_setpoint": None}) for name in "abc"]
    bench = await site.start(*clamps, charged=False, cell={"supply_limit_w": 1100})
    plc = await site.connect()
    assert await plc.command(2, slot=2) == Result.ACCEPTED
    assert await plc.state(2) == State.CHARGING
    while not site.pulses("c"):
        assert bench.plant.outputs["charger"].sum() <= 1
        assert bench.now < 30
        bench.step()
    assert not any(bench.shown(name)["ready_to_release"] for name in "ab")
