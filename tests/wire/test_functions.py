"""Each function and exception, byte for byte, over TCP and over RTU."""

import pytest

from smaclamp.wire.server import serve_rtu, serve_tcp
from tests.wire.bench import Memory, raw_client, rtu, serial_bus

IDENTITY = {0: "V", 1: "P", 2: "R", 6: "é"}


@pytest.fixture
def memory():
    return Memory()


@pytest.fixture(params=["tcp", "rtu"])
async def check(request, memory):
    async def over_tcp(asked, expected):
        assert (await client.ask(asked)).hex(" ") == bytes.fromhex(expected).hex(" ")

    async def over_rtu(asked, expected):
        port.send(rtu(asked))
        assert (await port.take(len(rtu(expected)))).hex(" ") == rtu(expected).hex(" ")

    if request.param == "tcp":
        async with (
            serve_tcp(memory, "127.0.0.1", 0, identity=IDENTITY) as server,
            raw_client(server.port) as client,
        ):
            yield over_tcp
    else:
        with serial_bus(1) as (port,):
            async with serve_rtu(memory, port.config, 1, identity=IDENTITY):
                yield over_rtu


async def test_registers_are_read_and_written(check):
    await check("03 0010 0002", "03 04 0010 0011")
    await check("06 0010 abcd", "06 0010 abcd")
    await check("10 0011 0002 04 1111 2222", "10 0011 0002")
    await check("04 000f 0005", "04 0a 000f abcd 1111 2222 0013")


async def test_bits_are_read_and_written_lowest_first(check, memory):
    await check("0f 0013 000a 02 cd 01", "0f 0013 000a")
    assert memory.bits[19:29] == [1, 0, 1, 1, 0, 0, 1, 1, 1, 0]
    await check("05 0014 ff00", "05 0014 ff00")
    await check("05 0013 0000", "05 0013 0000")
    await check("01 0013 000a", "01 02 ce 01")
    await check("02 0014 0001", "02 01 01")


async def test_padding_bits_are_not_written(check, memory):
    await check("0f 0000 0001 01 ff", "0f 0000 0001")
    assert memory.writes == [(0, [True])]


async def test_function_23_writes_before_it_reads(check):
    await check("17 0004 0003 0005 0001 02 00ff", "17 06 0004 00ff 0006")


async def test_the_longest_requests_and_replies_fit(check):
    await check("10 0000 007b f6" + "0000" * 123, "10 0000 007b")
    await check("17 0000 007d 0004 0079 f2" + "0000" * 121, "17 fa" + "0000" * 125)
    await check("0f 0000 07b0 f6" + "ff" * 246, "0f 0000 07b0")
    await check("01 0000 07d0", "01 fa" + "ff" * 246 + "00" * 4)


async def test_identification_comes_as_a_stream_or_one_by_one(check):
    basic = "00 01 56  01 01 50  02 01 52"
    await check("2b 0e 01 00", f"2b 0e 01 82 00 00 03 {basic}")
    await check("2b 0e 01 55", f"2b 0e 01 82 00 00 03 {basic}")
    await check("2b 0e 02 02", "2b 0e 02 82 00 00 02  02 01 52  06 04" + rb"\xe9".hex())
    await check("2b 0e 04 01", "2b 0e 04 82 00 00 01  01 01 50")


ILLEGAL = {
    1: ["07", "08 0000 1234", "11", "14 07 06 0001 0000 0001", "15 09 06 0001 0000 0001 0002",
        "16 0000 ffff 0000", "18 0000", "41 00", "00", "2b 0d 01 00"],
    2: ["03 0bb7 0002", "04 ffff 0002", "01 ffff 0002", "06 0bb8 0001", "05 0bb8 ff00", "0f ffff 0002 01 03",
        "10 ffff 0002 04 0001 0001", "17 0bb8 0001 0000 0001 02 0001", "17 0000 0001 0bb8 0001 02 0001",
        "2b 0e 04 03"],
    3: ["03 0000 0000", "03 0000 007e", "03 ffff 007e", "01 0000 07d1", "02 0000 0000", "03 0000",
        "03 0000 0001 00", "05 0000 0001", "05 0000 00ff", "06 0000 00", "0f 0000 0009 01 ff",
        "0f 0000 0000 00", "10",
        "0f 0000 07b1 f7" + "00" * 247, "10 0000 0002 02 0001", "10 0000 0001 02 00", "10 0000 0000 00",
        "17 0000 0000 0000 0001 02 0001", "17 0000 007e 0000 0001 02 0001", "17 0000 0001 0000 0002 02 0001",
        "2b 0e 05 00", "2b"],
}  # fmt: skip


@pytest.mark.parametrize("code", ILLEGAL)
async def test_an_illegal_request_gets_its_exception_and_writes_nothing(check, memory, code):
    for request in ILLEGAL[code]:
        await check(request, f"{int(request[:2], 16) | 0x80:02x} {code:02x}")
    assert memory.writes == []


async def test_a_failure_of_the_application_is_exception_4_and_the_server_goes_on(check, memory):
    memory.words[5] = -1
    await check("03 0005 0001", "83 04")
    await check("03 0006 0001", "03 02 0006")
