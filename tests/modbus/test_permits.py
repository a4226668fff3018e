"""Permits and spindle speed from the command block."""

from functools import partial

import pytest

from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble
from tests.modbus.cells import PERMIT, Rejected, plc_permitted, vise

OTHER = "127.0.0.2"
PAIR = [{"name": "pair", "slot": 2, "members": ["a", "b"]}]


async def test_a_command_is_judged_by_the_signals_in_its_own_write(site):
    await site.start(plc_permitted(like="drawbar"))
    plc = await site.connect()
    for signals, result in (
        ({"permit": 0b10}, Result.NO_PERMIT),
        ({"rpm": 1}, Result.SPINDLE_TURNING),
    ):
        await site.run(0.2, plc.scan)
        await plc.scan(2, **signals)
        assert await plc.answer() == (2, result)
    await site.run(0.2, partial(plc.scan, permit=0, rpm=3000))
    await plc.scan(2)
    assert await plc.answer() == (2, Result.ACCEPTED)


async def test_a_heartbeat_that_never_changed_gives_no_permit(site):
    await site.start(plc_permitted(), charged=False)
    plc = await site.connect()
    await plc.write(6000, 0)
    await plc.write(6001, 1)
    await plc.write(6003, 57)
    await plc.write(6000, 2, 1, 0, 57)
    assert await plc.answer() == (2, Result.NO_PERMIT)
    await plc.write(6003, 58)
    site.bench.step()
    assert await plc.flags() & PERMIT


async def test_a_plc_in_stop_loses_its_permit_and_its_old_unclamp_stays_dead(site):
    bench = await site.start(plc_permitted())
    plc = await site.connect()
    await site.run(0.2, plc.scan)
    await site.run_until("a", State.OPEN, partial(plc.scan, 2))
    await site.run(0.7, partial(plc.scan, 2, running=False))
    assert not await plc.flags() & PERMIT
    assert not bench.shown("a")["heating"]
    await site.run_until("a", State.FAULT, partial(plc.scan, 2, running=False))
    assert await plc.read(1004, 1) == [Trouble.PERMIT_LOST]

    bench.command("a", 3)
    await site.run_until("a", State.CLAMPED, partial(plc.scan, 2))
    assert (await plc.answer(), site.pulses()) == ((2, Result.NOT_ARMED), 1)
    await plc.scan(0)
    await site.run_until("a", State.OPEN, partial(plc.scan, 2))


async def test_the_write_that_ends_a_silence_cannot_unclamp(site):
    bench = await site.start(plc_permitted())
    plc = await site.connect()
    await site.run(0.2, plc.scan)
    bench.run(1)
    await plc.scan(2)
    assert await plc.answer() == (2, Result.NOT_ARMED)


async def test_the_words_do_not_count_for_a_clamp_with_a_wired_permit(site):
    bench = await site.start(vise())
    plc = await site.connect()
    await site.run(0.2, partial(plc.scan, permit=0))
    bench.run(1)
    await plc.scan(2, permit=0)
    assert await plc.answer() == (2, Result.ACCEPTED)


async def test_two_heartbeats_that_stand_still_do_not_look_like_one_that_beats(site):
    await site.start(plc_permitted(), charged=False)
    one, other = await site.connect(), await site.connect(OTHER)
    other.heartbeat = 100
    await site.run(0.2, one.scan, other.scan)
    assert await one.flags() & PERMIT
    await site.run(0.7, partial(one.scan, running=False), partial(other.scan, running=False))
    assert not await one.flags() & PERMIT
    await site.run(0.1, partial(one.scan, running=False), other.scan)
    assert await one.flags() & PERMIT


async def test_a_second_heartbeat_can_forbid_but_a_panels_zeros_cannot(site):
    await site.start(plc_permitted(), charged=False)
    plc, panel = await site.connect(), await site.connect(OTHER)
    await site.run(0.2, plc.scan, partial(panel.scan, permit=0, running=False))
    assert await plc.flags() & PERMIT
    await site.run(0.1, partial(panel.scan, permit=0), plc.scan)
    assert not await plc.flags() & PERMIT


async def test_a_second_heartbeat_does_not_hide_the_loss_of_the_first(site):
    await site.start(plc_permitted())
    plc, panel = await site.connect(), await site.connect(OTHER)
    await site.run(0.2, plc.scan, panel.scan)
    await site.run(0.7, panel.scan)
    await plc.scan(2)
    assert await plc.answer() == (2, Result.NOT_ARMED)


async def test_a_peer_that_may_not_write_gives_no_permit(site):
    await site.start(plc_permitted(), charged=False, modbus={"writers": [OTHER]})
    stranger = await site.connect()
    for _ in range(3):
        with pytest.raises(Rejected):
            await stranger.scan()
        site.bench.step()
    assert not await stranger.flags() & PERMIT


@pytest.mark.parametrize("beating", [[2], [0, 1]], ids=["the fixture's block", "the members' blocks"])
async def test_a_fixture_takes_signals_from_whichever_blocks_beat(site, beating):
    async def scan(command=0):
        plc.heartbeat += 1
        blocks = [[0, 1, 0, plc.heartbeat] if slot in beating else [0] * 4 for slot in range(3)]
        blocks[2][0] = command
        await plc.write(6000, *(word for block in blocks for word in block))

    await site.start(plc_permitted("a"), plc_permitted("b"), fixtures=PAIR)
    plc = await site.connect()
    await site.run(0.2, scan)
    await site.run_until("pair", State.OPEN, partial(scan, 2))
    assert site.pulses("a") == site.pulses("b") == 1
