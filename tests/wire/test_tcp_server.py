import asyncio
import socket
import time
from contextlib import AsyncExitStack
from unittest.mock import Mock

import pytest

from smaclamp.errors import UserError
from smaclamp.wire import pace, tcp_server
from smaclamp.wire.responder import Responder
from smaclamp.wire.server import Limits, serve_tcp
from tests.support.processes import PATIENCE
from tests.wire.bench import Memory, raw_client, tcp, until

READ, ANSWER = "03 0005 0001", bytes.fromhex("03 02 0005")


def serving(memory=None, **options):
    return serve_tcp(memory or Memory(), "127.0.0.1", 0, **options)


def pending(server):
    return sum(len(connection._splitter.pending) for connection in server.connections)


async def test_pipelined_requests_are_answered_in_order_even_if_writes_wait():
    class Slow(Memory):
        async def write_words(self, address, values, peer):
            for _ in range(5):
                await asyncio.sleep(0)
            await super().write_words(address, values, peer)

    async with serving(Slow()) as server, raw_client(server.port) as client:
        client.send(b"".join(tcp(f"06 0005 {n:04x}", 2 * n) + tcp(READ, 2 * n + 1) for n in range(300)))
        for n in range(300):
            assert await client.frame() == tcp(f"06 0005 {n:04x}", 2 * n)
            assert await client.frame() == tcp(f"03 02 {n:04x}", 2 * n + 1)


async def test_one_and_a_half_frames_do_not_stall():
    async with serving(limits=Limits(frame_s=60)) as server, raw_client(server.port) as client:
        for cut in range(1, 12):
            client.send(tcp(READ, 1) + tcp(READ, 2)[:cut])
            assert await client.frame() == tcp(ANSWER, 1)
            client.send(tcp(READ, 2)[cut:])
            assert await client.frame() == tcp(ANSWER, 2)


@pytest.mark.parametrize(
    "garbage",
    [
        b"\xff",
        b"GET / HTTP/1.1\r\n\r\n",
        bytes(50),
        bytes.fromhex("0001 0007 0006 01 06 0005 0002"),
        b"\xaa" * 70000,
    ],
    ids=["a byte", "HTTP", "zeros", "another protocol", "a torrent"],
)
async def test_a_good_frame_after_garbage_is_answered(garbage):
    async with serving() as server, raw_client(server.port) as client:
        client.send(garbage + tcp(READ, 0x1234))
        assert await client.frame() == tcp(ANSWER, 0x1234)


async def test_the_next_request_does_not_complete_an_abandoned_write():
    memory = Memory()
    async with serving(memory, limits=Limits(frame_s=0.02)) as server, raw_client(server.port) as client:
        client.send(tcp(READ) + tcp("06 0000 0000")[:-2])
        await client.frame()
        await until(lambda: not pending(server))
        client.send(tcp(READ, transaction=2))
        assert await client.frame() == tcp(ANSWER, 2)
    assert memory.writes == []


async def test_a_client_that_has_finished_sending_still_gets_its_replies():
    async with serving() as server, raw_client(server.port) as client:
        client.send(tcp("06 0001 0002") * 10)
        client.writer.write_eof()
        assert [await client.frame() for _ in range(10)] == [tcp("06 0001 0002")] * 10
        assert await client.is_hung_up_on()


async def test_another_unit_is_reported_absent_and_nothing_is_written():
    memory = Memory()
    async with serving(memory, units=(0, 255)) as server, raw_client(server.port) as client:
        assert await client.ask(READ, unit=0) == await client.ask(READ, unit=255) == ANSWER
        assert await client.ask("06 0001 0002", unit=9) == b"\x86\x0b"
    assert memory.writes == []


async def test_the_hook_can_drop_a_request():
    verdicts, memory = [True, False], Memory()

    async def before():
        return verdicts.pop()

    async with serving(memory, before=before) as server, raw_client(server.port) as client:
        client.send(tcp("06 0005 0009"))
        assert await client.ask(READ) == ANSWER


async def test_an_idle_connection_ends_even_if_it_dribbles_garbage():
    async with serving(limits=Limits(idle_s=0.05)) as server, raw_client(server.port) as client:
        hung_up = asyncio.create_task(client.is_hung_up_on())
        await until(lambda: hung_up.done() or client.send(b"\xff"))
        assert hung_up.result()


async def test_a_full_server_keeps_the_connections_that_are_in_use():
    async with serving(limits=Limits(connections=2)) as server, AsyncExitStack() as stack:
        plc = await stack.enter_async_context(raw_client(server.port))
        await plc.ask(READ)
        silent = await stack.enter_async_context(raw_client(server.port))
        panel = await stack.enter_async_context(raw_client(server.port))
        assert await silent.is_hung_up_on()
        assert await panel.ask(READ) == await plc.ask(READ) == ANSWER
        extra = await stack.enter_async_context(raw_client(server.port))
        assert await extra.is_hung_up_on()
        assert await plc.ask(READ) == ANSWER


async def test_readers_cannot_keep_a_preferred_peer_out():
    limits = Limits(connections=1, preferred=lambda peer: peer == "127.0.0.2")
    async with serving(limits=limits) as server, raw_client(server.port) as reader:
        await reader.ask(READ)
        async with raw_client(server.port, "127.0.0.2") as plc:
            assert await reader.is_hung_up_on()
            async with raw_client(server.port) as another:
                assert await another.is_hung_up_on()
            assert await plc.ask(READ) == ANSWER


async def test_floods_leave_the_loop_free_and_take_turns_with_a_polite_client():
    class Costly(Memory):
        """Each read takes a tenth of the server's burst, or more."""

        def read_words(self, table, address, count, peer):
            served.append(address)
            done = time.perf_counter() + 1e-4
            while time.perf_counter() < done:
                pass
            return super().read_words(table, address, count, peer)

    served, turns = [], []
    async with serving(Costly()) as server, AsyncExitStack() as stack:
        polite, *floods = [await stack.enter_async_context(raw_client(server.port)) for _ in range(21)]
        await until(lambda: len(server.connections) == 21)
        for client in floods:
            client.send(tcp("03 0000 0001") * 20)
        polite.send(tcp(READ))
        while (before := len(served)) < 401:
            await asyncio.sleep(0)
            turns.append(len(served) - before)
    assert served.index(5) < 60
    assert sum(turn > 0 for turn in turns) >= 400 / 25


async def test_a_backlog_is_served_in_short_bursts_with_rests_between(monkeypatch):
    class Costly(Memory):
        def read_words(self, *span):
            clock.now += 0.0004
            return super().read_words(*span)

    def call_later(delay, callback):
        timers.append((delay, callback))
        return Mock()

    clock, timers, loop = Mock(now=0.0), [], asyncio.get_running_loop()
    for module in (tcp_server, pace):
        monkeypatch.setattr(module, "time", Mock(perf_counter=lambda: clock.now))
    server = tcp_server.TcpServer(Responder(Costly()), None, Limits())
    connection, requests = tcp_server.Connection(server), tcp(READ) * 80
    connection.connection_made(Mock(is_closing=lambda: False, get_extra_info=lambda name: None))
    connection.get_buffer(-1)[: len(requests)] = requests
    with monkeypatch.context() as patch:
        patch.setattr(loop, "call_later", call_later)
        connection.buffer_updated(len(requests))
        rested = 0.0
        while timers:
            delay, go_round = timers.pop()
            rested += max(delay, 0)
            began = clock.now = clock.now + max(delay, 0)
            go_round()
            assert clock.now - began <= 0.001 + 0.0004
    connection.connection_lost(None)
    assert clock.now - rested == pytest.approx(80 * 0.0004)
    assert rested / clock.now == pytest.approx(0.7, abs=0.05)


async def test_a_client_that_never_reads_is_held_back_and_holds_up_nobody():
    async with serving() as server, raw_client(server.port) as deaf:
        await deaf.ask(READ)
        (connection,) = server.connections
        connection._transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        deaf.writer.transport.pause_reading()
        deaf.send(tcp("03 0000 007d") * 4000)
        await until(lambda: connection._clogged)
        async with raw_client(server.port) as other:
            assert await other.ask(READ) == ANSWER
        assert connection._transport.get_write_buffer_size() + pending(server) < 10_000
        deaf.writer.transport.resume_reading()
        assert len(await asyncio.wait_for(deaf.reader.readexactly(4000 * 259), PATIENCE)) == 4000 * 259


async def test_a_port_in_use_is_one_clear_line():
    async with serving() as server:
        line = rf"^Modbus cannot listen on 127.0.0.1 port {server.port}: the port is in use"
        with pytest.raises(UserError, match=line):
            async with serve_tcp(Memory(), "127.0.0.1", server.port):
                pass


async def test_stopping_ends_connections_and_writes_that_wait():
    waiting, tasks = asyncio.Event(), asyncio.all_tasks()

    async def before():
        waiting.set()
        await asyncio.Future()

    async with AsyncExitStack() as stack:
        async with serving(before=before) as server:
            client = await stack.enter_async_context(raw_client(server.port))
            client.send(tcp(READ))
            await waiting.wait()
        assert await client.is_hung_up_on()
    assert asyncio.all_tasks() == tasks
