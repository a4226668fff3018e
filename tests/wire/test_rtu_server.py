import asyncio

import pytest

from smaclamp.config.modules import SerialConfig
from smaclamp.errors import UserError
from smaclamp.wire import rtu_server
from smaclamp.wire.responder import Responder
from smaclamp.wire.server import serve_rtu
from tests.support.processes import PATIENCE
from tests.wire.bench import Memory, Pty, rtu, serial_bus

READ, ANSWER = rtu("03 0005 0001"), rtu("03 02 0005")
WRITE = "06 0005 0002"


@pytest.fixture
async def port():
    with serial_bus(1) as (port,):
        yield port


@pytest.fixture
async def memory(port):
    memory = Memory()
    async with serve_rtu(memory, port.config, 1):
        yield memory


@pytest.mark.parametrize(
    "traffic",
    [
        rtu(WRITE, unit=2) * 2,
        rtu(WRITE, unit=0),
        rtu("03 0000 0004", unit=2) + rtu(b"\x03\x08" + rtu(WRITE), unit=2),
        rtu("41 0102", unit=2),
        rtu("86 02"),
        b"\x00",
        rtu(WRITE)[:-1],
        rtu(WRITE)[:-1] + b"\x00",
    ],
    ids=[
        "another unit",
        "broadcast",
        "our frame as data",
        "odd function",
        "reply",
        "glitch",
        "cut",
        "checksum",
    ],
)
async def test_other_traffic_gets_silence_and_the_next_request_an_answer(port, memory, traffic):
    port.send(traffic + READ)
    assert await port.take(len(ANSWER)) == ANSWER
    assert memory.writes == []


async def test_a_reply_that_the_master_no_longer_waits_for_is_not_sent(port):
    entered, go_on = asyncio.Event(), asyncio.Event()

    async def before():
        entered.set()
        return await go_on.wait()

    server = rtu_server.RtuServer(Responder(Memory(), before=before), port.config, 1)
    server.data_received(rtu("03 0009 0001"))
    await entered.wait()
    server.data_received(READ)
    go_on.set()
    assert await port.take(len(ANSWER)) == ANSWER
    await server.close()


async def test_a_port_that_was_unplugged_is_opened_again(tmp_path, monkeypatch):
    monkeypatch.setattr(rtu_server, "_REOPEN_S", 0.01)
    name, first, second = tmp_path / "ttyUSB0", Pty(), Pty()
    name.symlink_to(first.config.device)
    async with serve_rtu(Memory(), SerialConfig(device=str(name), parity="none"), 1):
        first.unplug()
        name.unlink()
        name.symlink_to(second.config.device)
        async with asyncio.timeout(PATIENCE):
            while not second.heard:
                second.send(READ)
                await asyncio.sleep(0.05)
        assert second.heard.startswith(ANSWER)
    second.unplug()


async def test_a_port_that_cannot_be_opened_is_one_clear_line(port, memory, tmp_path):
    (tmp_path / "file").touch()
    for device, cause in [
        (str(tmp_path / "missing"), "no such port"),
        (str(tmp_path / "file"), "no serial port"),
        (port.config.device, "another program has it open"),
        ("loop://", "not a serial port"),
    ]:
        with pytest.raises(UserError, match=cause):
            async with serve_rtu(memory, SerialConfig(device=device, parity="none"), 1):
                pass
