"""The handshake over the wire, judged by the simulator's truth."""

import asyncio
import struct
from functools import partial

import pytest

from smaclamp.domain.messages import Commanded, Master, Memory
from smaclamp.domain.states import Result, State
from smaclamp.modbus.command_blocks import CommandBlocks
from tests.modbus.cells import CLAMPED, OPEN, Rejected, vise
from tests.support.bench import Bench
from tests.support.cells import cell_of
from tests.wire.bench import rtu, serial_bus, until

OTHER = "127.0.0.2"


def commands(bench):
    return [event for event in bench.recorder.events if isinstance(event, Commanded)]


def slow_journal(site):
    """Releases wait for the event that this returns, and replies do not wait long for them."""
    written = asyncio.Event()
    site.registers.commands.patience_s = 0.001
    site.bench.recorder.record_release = lambda *_: written.wait()
    return written


async def test_a_plc_that_rewrites_its_block_every_scan_takes_a_clamp_through_one_cycle(site):
    bench = await site.start(vise())
    plc = await site.connect()
    await site.run(0.2, plc.scan)
    await site.run_until("a", State.OPEN, partial(plc.scan, 2))
    assert await plc.answer() == (2, Result.ACCEPTED)
    await site.run(1, plc.scan)
    assert await plc.answer() == (0, 0)
    assert await plc.flags() & (OPEN | CLAMPED) == OPEN
    assert bench.truth("a")["gap_mm"] >= 0.7
    await site.run_until("a", State.CLAMPED, partial(plc.scan, 1))
    assert bench.truth("a")["force_n"] >= 1700
    assert [event.request.command for event in commands(bench)] == [2, 1]
    assert commands(bench)[0].request.master == Master("modbus", "127.0.0.1")


async def test_coils_do_the_same_beside_a_word_that_stays_0(site):
    await site.start(vise())
    plc = await site.connect()
    await plc.coil(1, False)
    await site.run_until("a", State.OPEN, partial(plc.coil, 1, True), plc.scan)
    assert await plc.answer() == (2, Result.ACCEPTED)
    assert await plc.read_bits(1, 1, 4) == [1, 0, 0, 0]
    await plc.ask(">BHHBB", 15, 0, 3, 1, 0b001)
    assert await plc.answer() == (1, Result.ACCEPTED)
    await site.run_until("a", State.CLAMPED)
    await plc.coil(0, False)
    assert await plc.answer() == (0, 0)
    assert site.pulses() == 1


async def test_echo_result_and_state_appear_together(site):
    bench = await site.start(vise())
    plc, seen = await site.connect(), set()
    await plc.write(6000, 0)
    writing = asyncio.create_task(plc.write(6000, 2))
    while not writing.done():
        status = site.registers.read_words("input", 1000, 4, "127.0.0.1")
        state, flags, echo, result = struct.unpack(">4H", status)
        seen.add((state == State.CLAMPED, flags & CLAMPED, echo, result))
        await asyncio.sleep(0)
    assert seen == {(True, CLAMPED, 0, 0), (False, 0, 2, Result.ACCEPTED)}
    assert len(bench.recorder.releases) == 1


async def test_function_23_gives_command_and_result_in_one_request(site):
    await site.start(vise(), charged=False)
    reply = await (await site.connect()).ask(">BHHHHBH", 23, 1002, 2, 6000, 1, 2, 2)
    assert struct.unpack(">2H", reply[2:]) == (2, Result.NOT_ARMED)


@pytest.mark.parametrize("by", ["word", "coil"])
async def test_an_unclamp_held_across_a_restart_fires_nothing(site, by):
    async def scan(on):
        await plc.scan(2 * on * (by == "word"))
        await plc.coil(0, False)
        await plc.coil(1, on and by == "coil")

    bench = await site.start(vise())
    plc = await site.connect()
    await scan(False)
    await site.run_until("a", State.OPEN, partial(scan, True))
    await site.aclose()
    bench.start([Memory(disturbed=True)])
    await site.serve()
    plc = await site.connect()
    await site.run_until("a", State.CLAMPED, partial(scan, True))
    await site.run(3, partial(scan, True))
    assert (await plc.answer(), site.pulses()) == ((2, Result.NOT_ARMED), 1)
    await scan(False)
    await site.run_until("a", State.OPEN, partial(scan, True))


async def test_a_refused_command_is_not_kept_for_later(site):
    bench = await site.start(vise())
    plc = await site.connect()
    bench.plant.permitted[:] = False
    await site.run(0.2, plc.scan)
    await plc.scan(2)
    bench.plant.permitted[:] = True
    await site.run(1, partial(plc.scan, 2))
    assert (await plc.answer(), site.pulses()) == ((2, Result.NO_PERMIT), 0)


async def test_one_masters_zeros_neither_arm_nor_repeat_anothers_command(site):
    bench = await site.start(vise())
    plc, panel = await site.connect(), await site.connect(OTHER)
    await site.run(0.5, panel.scan, partial(plc.scan, 2))
    assert (await plc.answer(), await panel.answer(), site.pulses()) == ((2, Result.NOT_ARMED), (0, 0), 0)

    await plc.scan(0)
    await site.run_until("a", State.OPEN, panel.scan, partial(plc.scan, 2))
    assert await panel.command(1) == Result.ACCEPTED
    await site.run_until("a", State.CLAMPED, panel.scan, partial(plc.scan, 2))
    assert [event.request.command for event in commands(bench)] == [2, 2, 1]


async def test_the_handshake_belongs_to_the_address_and_onlookers_see_the_last_one(site):
    await site.start(vise())
    await (await site.connect()).write(6000, 0)
    await (await site.connect()).write(6000, 2)
    onlooker = await site.connect(OTHER)
    assert await onlooker.answer() == await (await site.connect()).answer() == (2, Result.ACCEPTED)
    assert await onlooker.read(6000, 1) == [2]


async def test_a_peer_that_may_not_write_moves_nothing_and_is_told_why(site):
    bench = await site.start(vise(), modbus={"writers": [OTHER]})
    stranger, plc = await site.connect(), await site.connect(OTHER)
    for write in (stranger.write(6000, 0), stranger.coil(1, True), stranger.write(6000, 2)):
        with pytest.raises(Rejected, match="01"):
            await write
    bench.run(1)
    assert (await stranger.answer(), site.pulses()) == ((2, Result.NOT_ALLOWED), 0)
    assert "modbus:127.0.0.1" in bench.shown("a")["last_result_text"]
    assert (await plc.answer(), await plc.read(6000, 1)) == ((0, 0), [0])
    assert await plc.command(2) == Result.ACCEPTED


async def test_a_peer_that_may_not_write_cannot_flood_the_journal(site):
    bench = await site.start(vise(), charged=False, modbus={"writers": []})
    stranger = await site.connect()
    for command in (1, 2) * 50:
        with pytest.raises(Rejected):
            await stranger.write(6000, command)
    assert (await stranger.answer(), len(commands(bench))) == ((2, Result.NOT_ALLOWED), 20)


async def test_one_write_reaches_only_the_clamps_that_its_peer_may_command(site):
    clamps = vise("a"), vise("b"), vise("c", masters=["opcua", f"modbus:{OTHER}"])
    bench = await site.start(*clamps, modbus={"writers_for": {"b": [OTHER]}})
    plc = await site.connect()
    await plc.write(6000, *[0] * 12)
    await plc.write(6000, *[2, 0, 0, 0] * 3)
    assert [await plc.answer(slot) for slot in range(3)] == [(2, 1), (2, 8), (2, 8)]
    assert 'not among the masters of "c"' in bench.shown("c")["last_result_text"]
    bench.wait_for("a", State.OPEN)
    assert site.pulses("b") == site.pulses("c") == 0
    assert await (await site.connect(OTHER)).command(2, slot=2) == Result.ACCEPTED


async def test_the_serial_line_is_a_master_of_its_own(site):
    (port,) = site.enter_context(serial_bus(1))
    modbus = {"serial": port.config.model_dump() | {"unit": 9}, "writers_for": {"b": ["127.0.0.1"]}}
    bench = await site.start(vise("a", masters=["modbus:serial"]), vise("b"), modbus=modbus)
    assert site.addresses["modbus-rtu"] == port.config.device
    for request, reply in (
        ("06 1770 0000", "06 1770 0000"),
        ("17 03ea 0002 1770 0001 02 0002", "17 04 0002 0001"),
        ("06 1774 0001", "86 01"),
    ):
        port.send(rtu(request, unit=9))
        assert await port.take(len(rtu(reply))) == rtu(reply, unit=9)
    bench.wait_for("a", State.OPEN)
    assert await (await site.connect()).command(1) == Result.NOT_ALLOWED


async def test_a_clamp_that_another_master_owns_is_refused(site):
    bench = await site.start(vise(), charged=False)
    bench.cell.claim("a", Master("opcua", "robot"))
    assert await (await site.connect()).command(2) == Result.OWNED


async def test_a_slow_journal_holds_up_neither_the_reply_nor_the_order_of_commands(site):
    bench = await site.start(vise())
    written, plc = slow_journal(site), await site.connect()
    for command in (0, 2, 1):
        await plc.write(6000, command)
    assert (await plc.state(), await plc.answer()) == (State.CLAMPED, (0, 0))
    written.set()
    await until(lambda: len(commands(bench)) == 2)
    assert [event.request.command for event in commands(bench)] == [2, 1]
    assert await plc.answer() == (1, Result.ACCEPTED)


@pytest.mark.parametrize(("timeout_ms", "patience_s"), [(400, 0.1), (5000, 0.25)])
def test_a_reply_never_waits_so_long_that_its_master_loses_the_permit(timeout_ms, patience_s):
    clamp = vise(permit={"source": "plc", "timeout_ms": timeout_ms})
    assert CommandBlocks(Bench(cell_of(clamp)).cell).patience_s == patience_s


async def test_commands_cannot_pile_up_behind_a_stuck_journal(site):
    bench = await site.start(vise())
    written, plc = slow_journal(site), await site.connect()
    for command in (0, *(2, 1) * 8):
        await plc.write(6000, command)
    with pytest.raises(Rejected, match="06"):
        await plc.write(6000, 2)
    written.set()
    await until(lambda: len(commands(bench)) == 16)
    assert await plc.read(6000, 1) == [1]
