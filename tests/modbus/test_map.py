"""What the server's addresses hold, over the wire."""

import pytest

from smaclamp import __version__
from smaclamp.domain.states import Result, State
from tests.modbus.cells import CLAMPED, PERMIT, READY, STALE, Rejected, vise

FAR_APART = {"fixtures": [{"name": "pair", "slot": 311, "members": ["a", "b"]}]}


async def test_status_shows_the_clamp_as_it_truly_is(site):
    bench = await site.start(vise("a"), vise("b"), **FAR_APART)
    plc = await site.connect()
    version, heartbeat, clamps, summary = await plc.read(0, 4)
    assert (version, clamps, summary) == (1, 2, 0b01)
    bench.step()
    assert await plc.read(1, 1) == [heartbeat + 1]

    words, truth = await plc.read(1016, 16), bench.truth("b")
    assert words[:5] == [State.CLAMPED, CLAMPED | READY | PERMIT, 0, 0, 0]
    assert words[5] / 10 == pytest.approx(truth["temperature_c"], abs=20)
    assert words[6] / 100 == pytest.approx(bench.shown("b")["bank_voltage_v"], abs=0.005)
    assert words[7] * 10 == pytest.approx(truth["force_n"] + bench.plant.drawn["zero_drift"][1], abs=30)
    assert await plc.read_bits(2, 16, 9) == [1, 0, 1, 0, 0, 0, 1, 0, 0]
    assert await plc.read_bits(2, 6, 11) == [1] + [0] * 9 + [1]


async def test_any_span_reads_alike_with_functions_3_and_4_and_gaps_read_0(site):
    await site.start(vise("a"), vise("b"), **FAR_APART)
    plc = await site.connect()
    await plc.write(6004, 9, 8, 7, 6)
    whole = [word for start in range(0, 7248, 48) for word in await plc.read(start, 48)]
    assert not any(whole[4:1000] + whole[1032:5976] + whole[5992:6004] + whole[6008:])
    assert whole[1018:1020] + whole[6004:6008] == [9, Result.UNKNOWN_COMMAND, 9, 8, 7, 6]
    assert whole[5976] == State.CLAMPED
    for start in (*range(995, 1035), *range(5970, 6010)):
        for count, function in ((1, 3), (2, 4), (125, 3)):
            assert await plc.read(start, count, function) == whole[start : start + count]


async def test_only_command_blocks_and_coils_can_be_written(site):
    bench = await site.start(vise(), charged=False)
    plc = await site.connect()
    await plc.write(6000, 0)
    for call in (
        plc.write(1, 0),
        plc.write(1000, 4),
        plc.write(5999, 0, 1),
        plc.write(6004, 1),
        plc.write(7247, 0, 0),
        plc.coil(4, True),
        plc.coil(1248, True),
        plc.read(7247, 2),
        plc.read_bits(1, 1247, 2),
        plc.read_bits(2, 4991, 2),
        plc.ask(">BHHHHBH", 23, 7248, 1, 6000, 1, 2, 1),
    ):
        with pytest.raises(Rejected, match="02"):
            await call
    assert bench.shown("a")["last_result"] == Result.NONE


async def test_a_long_write_passes_over_unused_slots(site):
    fixture = {"name": "pair", "slot": 3, "members": ["a", "b"]}
    await site.start(vise("a"), vise("b"), charged=False, fixtures=[fixture])
    plc = await site.connect()
    await plc.write(6006, 5, 6, 2, 2, 2, 2, 1, 7)
    assert await plc.read(6004, 12) == [0, 0, 5, 6, 0, 0, 0, 0, 1, 7, 0, 0]
    assert await plc.answer(3) == (1, Result.ACCEPTED)


async def test_units_and_identity(site):
    await site.start(vise(), charged=False, cell={"name": "mill-7"})
    raw = (await site.connect()).raw
    assert [await raw.ask("04 0000 0001", unit) for unit in (0, 1, 255)] == [b"\x04\x02\x00\x01"] * 3
    assert await raw.ask("04 0000 0001", unit=2) == b"\x84\x0b"
    identity = await raw.ask("2b 0e 02 00")
    assert all(text.encode() in identity for text in ("smaclamp", __version__, "mill-7"))


async def test_a_service_that_was_paused_serves_no_old_clamped(site):
    bench = await site.start(vise(), charged=False)
    plc = await site.connect()
    assert await plc.flags() & (CLAMPED | STALE) == CLAMPED
    bench.stall(5)
    assert await plc.read_bits(2, 0, 1) == [0]
    assert await plc.flags() & (CLAMPED | STALE) == STALE
    assert (await plc.read(3, 1))[0] & 1 == 0


@pytest.mark.parametrize(("order", "count"), [("high_first", [0, 1]), ("low_first", [1, 0])])
async def test_the_word_order_is_a_choice(site, order, count):
    bench = await site.start(vise(), modbus={"word_order": order})
    bench.open("a")
    assert await (await site.connect()).read(1011, 2) == count
    assert site.registers.low_word_first("") == (order == "low_first")


async def test_the_page_is_shown_the_words_that_a_plc_reads(site):
    await site.start(vise("a"), vise("b"), charged=False)
    plc = await site.connect()
    await plc.write(6004, 1, 1, 0, 77)
    await plc.coil(6, True)
    assert site.registers.blocks("b") == [
        ("header", "", 0, await plc.read(0, 4)),
        ("status", "", 1016, await plc.read(1016, 16)),
        ("command", "", 6004, [1, 1, 0, 77]),
        ("coils", "", 4, [0, 0, 1]),
    ]
