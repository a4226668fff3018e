import asyncio
from types import SimpleNamespace

import pytest

from smaclamp import modbus
from smaclamp.domain.states import State
from smaclamp.web.registers import decode
from smaclamp.wire.client import Links
from tests.support.processes import Plc, until


async def words(site):
    blocks = await site.get("/api/clamps/vise/registers")
    return {word["address"]: word for block in blocks if block["kind"] != "coils" for word in block["words"]}


def lit(word):
    return {bit["name"] for bit in word["bits"] if bit["on"]}


async def test_the_view_shows_the_words_on_the_wire(open_site):
    site = await open_site(modbus={"port": 0})
    async with modbus.serve(site.bench.cell, site.registers, Links()) as addresses:
        with Plc(int(addresses["modbus"].rpartition(":")[2])) as plc:
            for address, value in [(6000, 0), (6002, 1500), (6000, 2)]:
                await asyncio.to_thread(plc.ask, 6, address, value)
            await asyncio.to_thread(until, lambda: plc.status(0)[2] == 2)
            site.bench.wait_for("vise", State.OPEN)
            read, shown = await asyncio.to_thread(plc.status, 0), await words(site)
    assert tuple(shown[1000 + at]["raw"] for at in range(16)) == read
    values = [shown[at]["value"] for at in (6000, 6002, 1000, 1002, 1003, 1012)]
    assert values == ["unclamp", "1500 1/min", "Open", "unclamp", "accepted", "1"]
    assert lit(shown[1001]) >= {"Open", "ReleasePermit"}
    assert "Clamped" not in lit(shown[1001])


async def test_stale_words_are_named_so(site):
    site.bench.stall(2)
    shown = await words(site)
    assert "Stale" in lit(shown[1001])
    assert lit(shown[3]) == {"AnyFault"}


@pytest.mark.parametrize(
    ("word", "raw", "low_first", "value"),
    [
        (5, 0xFFCE, False, "-5 °C"),
        (5, 0x8000, False, "not known"),
        (6, 4801, False, "48.01 V"),
        (7, 65535, False, "655350 N"),
        (8, 65535, False, "not known"),
        (4, 8, False, "The element has parted."),
        (2, 999, False, "unknown"),
        (12, 2, False, "65538"),
        (11, 2, True, "65538"),
    ],
)
def test_a_status_word_is_decoded(word, raw, low_first, value):
    status = [raw if at == word else 1 for at in range(16)]
    registers = SimpleNamespace(
        blocks=lambda _: [("status", "", 0, status)], low_word_first=lambda _: low_first
    )
    assert decode(registers, "vise")[0]["words"][word]["value"] == value
