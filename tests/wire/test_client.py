import asyncio
import socket
import time
from contextlib import asynccontextmanager

import pytest
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from smaclamp.config.modules import DeviceConfig
from smaclamp.wire.client import LinkError, Links, Refused
from smaclamp.wire.server import serve_rtu, serve_tcp
from tests.wire.bench import Memory, RawClient, rtu, serial_bus, tcp

PATIENT, HASTY = 10_000, 30


@pytest.fixture
async def links():
    links = Links()
    yield links
    await links.close()


async def connected(links, timeout_ms=PATIENT, **place):
    device = links.device(DeviceConfig(timeout_ms=timeout_ms, **place))
    await device.connect()
    return device


@asynccontextmanager
async def scripted(links, timeout_ms=PATIENT):
    """A device, and the server's end of its connection."""
    accepted = asyncio.Queue()
    listener = await asyncio.start_server(lambda *ends: accepted.put_nowait(RawClient(*ends)), "127.0.0.1", 0)
    device = await connected(links, timeout_ms, port=listener.sockets[0].getsockname()[1])
    server = await accepted.get()
    yield device, server
    assert accepted.empty(), "the client reconnected by itself"
    server.writer.close()
    listener.close()


async def exercise(device):
    await device.write_registers(1, [65535, 2])
    await device.write_register(3, 7)
    assert await device.read_holding(0, 5) == await device.read_input(0, 5) == [0, 65535, 2, 7, 4]
    await device.write_coils(1, [True, False] * 5)
    await device.write_coil(0, True)
    assert await device.read_coils(0, 11) == [True] + [True, False] * 5
    assert await device.read_discrete_inputs(1, 2) == [True, False]
    with pytest.raises(Refused, match=r"function 3 at address 5000 gave exception 02 \(illegal address\)"):
        await device.read_holding(5000, 1)
    assert await asyncio.gather(*(device.read_holding(n, 1) for n in (10, 11, 12))) == [[10], [11], [12]]


async def test_every_function_works_over_tcp(links):
    async with serve_tcp(Memory(), "127.0.0.1", 0) as server:
        await exercise(await connected(links, port=server.port))


async def test_units_on_one_serial_line_take_turns(links):
    with serial_bus(3) as (ours, one, two):
        async with serve_rtu(Memory(), one.config, 1), serve_rtu(Memory(), two.config, 2):
            devices = [await connected(links, serial=ours.config, unit=unit) for unit in (1, 2)]
            await asyncio.gather(*map(exercise, devices))
            await links.close()


async def test_it_talks_to_a_stock_server(links):
    registers = SimData(0, values=list(range(20)), datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(1, simdata=[registers]), address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    device = await connected(links, port=server.transport.sockets[0].getsockname()[1])
    await device.write_registers(1, [65535, 9])
    assert await device.read_holding(0, 4) == [0, 65535, 9, 3]
    await server.shutdown()


async def test_an_unanswered_write_is_sent_once_and_the_connection_is_reset(links):
    async with scripted(links, HASTY) as (device, server):
        write = asyncio.create_task(device.write_coil(1, True))
        queued = asyncio.create_task(device.write_coil(2, True))
        assert await server.frame() == tcp("05 0001 ff00")
        with pytest.raises(LinkError, match=rf"^127.0.0.1:\d+: no reply within {HASTY} ms$"):
            await write
        for later in (queued, device.write_coil(3, True)):
            with pytest.raises(LinkError, match="closed"):
                await later
        with pytest.raises(ConnectionResetError):
            await server.reader.read()


@pytest.mark.parametrize(
    ("call", "reply"),
    [
        (("read_holding", 0, 1), tcp("04 02 0000")),
        (("read_holding", 0, 2), tcp("03 02 0000")),
        (("read_holding", 0, 2), tcp("03 04 0000")),
        (("read_holding", 0, 1), tcp("84 02")),
        (("read_coils", 0, 9), tcp("01 01 ff")),
        (("write_coil", 1, True), tcp("05 0001 0000")),
        (("write_register", 1, 5), tcp("06 0002 0005")),
        (("write_registers", 1, [5, 6]), tcp("10 0001 0001")),
        (("read_input", 0, 1), b"HTTP/1.1 400 Bad Request\r\n"),
    ],
)
async def test_a_reply_that_does_not_match_closes_the_link(links, call, reply):
    async with scripted(links) as (device, server):
        asking = asyncio.create_task(getattr(device, call[0])(*call[1:]))
        await server.frame()
        server.send(reply)
        with pytest.raises(LinkError, match=r"does not match|not Modbus"):
            await asking
        assert not device.connected


async def test_neither_an_abandoned_nor_a_repeated_reply_is_taken_for_the_next(links):
    async with scripted(links) as (device, server):
        abandoned = asyncio.create_task(device.read_holding(0, 1))
        await server.frame()
        abandoned.cancel()
        asking = asyncio.create_task(device.read_holding(1, 1))
        server.send(tcp("03 02 dead", 1))
        await server.frame()
        for byte in tcp("03 02 dead", 1) + tcp("03 02 0001", 2):
            server.send(bytes([byte]))
            await asyncio.sleep(0)
        assert await asking == [1]


async def test_a_reply_that_came_while_the_loop_stood_still_beats_the_timeout(links):
    async with scripted(links, HASTY) as (device, server):
        asking = asyncio.create_task(device.read_holding(0, 1))
        await asyncio.sleep(0)
        server.send(tcp("03 02 0009"))
        time.sleep(2 * HASTY / 1000)  # the stall under test
        assert await asking == [9]


async def test_a_dropped_connection_fails_the_request_and_connect_brings_it_back(links):
    async with serve_tcp(Memory(), "127.0.0.1", 0) as server:
        device = await connected(links, port=server.port)
        await device.read_holding(0, 1)
        server.drop_connections()
        with pytest.raises(LinkError, match="closed"):
            await device.read_holding(0, 1)
        await device.connect()
        assert await device.read_holding(3, 1) == [3]
        sock = device._line.transport.get_extra_info("socket")
        assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


async def test_a_refused_connection_is_one_clear_line(links):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError, match=r"^127.0.0.1:\d+: connection refused$"):
            await connected(links, port=unheard.getsockname()[1])


async def test_over_rtu_noise_and_other_units_replies_are_passed_over(links):
    with serial_bus(1) as (port,):
        device = await connected(links, serial=port.config)
        asking = asyncio.create_task(device.read_holding(0, 3))
        assert await port.take(8) == rtu("03 0000 0003")
        like_an_exception = rtu("83 02") + b"\x00"
        for byte in b"\x00\xff" + rtu("03 06 dead dead dead", unit=2) + rtu(b"\x03\x06" + like_an_exception):
            device._line.data_received(bytes([byte]))
        assert await asking == [0x0183, 0x02C0, 0xF100]
        await links.close()


async def test_over_rtu_a_late_reply_is_dropped_while_other_units_go_on(links):
    with serial_bus(1) as (port,):
        late = await connected(links, HASTY, serial=port.config, unit=1)
        other = await connected(links, serial=port.config, unit=2)
        asked_at = time.monotonic()
        with pytest.raises(LinkError, match="unit 1: no reply"):
            await late.read_holding(0, 1)
        reconnecting = asyncio.create_task(connected(links, serial=port.config, unit=1))
        asking = asyncio.create_task(other.read_holding(0, 1))
        assert await port.take(16) == rtu("03 0000 0001") + rtu("03 0000 0001", unit=2)
        port.send(rtu("03 02 dead") + rtu("03 02 0002", unit=2))
        assert await asking == [2]
        again = await reconnecting
        assert time.monotonic() - asked_at >= 2 * HASTY / 1000, "it must be left alone for a second timeout"
        asking = asyncio.create_task(again.read_holding(1, 1))
        await port.take(8)
        port.send(rtu("03 02 0001"))
        assert await asking == [1]
        await links.close()
