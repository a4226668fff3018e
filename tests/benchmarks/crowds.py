"""Whether badly behaved clients make the scan late."""

import asyncio
import socket
import time
from contextlib import ExitStack, suppress

from asyncua import Client

from tests.benchmarks.common import Row, demo, lateness_ms, memory_mib
from tests.benchmarks.soak import Deaf


async def subscribe_and_vanish(url, clients):
    for _ in range(clients):
        before, client = asyncio.all_tasks(), Client(url, timeout=30)
        await client.connect()
        subscription = await client.create_subscription(100, Deaf())
        await subscription.subscribe_data_change(client.get_node("ns=2;s=Clamps.vise.Temperature"))
        client.uaclient.protocol.transport.abort()
        for task in asyncio.all_tasks() - before:
            task.cancel()


def vanishing(folder):
    with demo(folder) as cell:
        asyncio.run(subscribe_and_vanish(cell.addresses["opcua"], 200))
        warm = memory_mib(cell)
        asyncio.run(subscribe_and_vanish(cell.addresses["opcua"], 1000))
        late, growth = lateness_ms(cell), memory_mib(cell) / warm
    found = f"p99 lateness {late:.1f} ms, memory {growth:.2f} ×"
    yield Row(
        "1,000 OPC UA clients subscribe and vanish", found, "≤ 10, ≤ 1.05", late <= 10 and growth <= 1.05
    )


def flood(folder):
    requests = bytes.fromhex("0001 0000 0006 01 03 03e8 007d") * 100
    with demo(folder) as cell, ExitStack() as stack:
        links = [
            stack.enter_context(socket.create_connection(("127.0.0.1", cell.port("modbus"))))
            for _ in range(10)
        ]
        unsent, end = dict.fromkeys(links, b""), time.monotonic() + 20
        while time.monotonic() < end:
            for link, data in unsent.items():
                with suppress(BlockingIOError):
                    data = data or requests
                    unsent[link] = data[link.send(data, socket.MSG_DONTWAIT) :]
                with suppress(BlockingIOError):
                    link.recv(1 << 20, socket.MSG_DONTWAIT)
            time.sleep(0.005)
        late = lateness_ms(cell)
    yield Row("10 Modbus clients flood with reads", f"p99 lateness {late:.1f} ms", "≤ 10", late <= 10)
