"""Against the real `smaclamp demo`."""

import asyncio
import json
import os
import pty
import signal
import subprocess
import sys

import psutil
import pytest
from asyncua import Client, ua

from tests.support.cells import ROOT
from tests.support.processes import PATIENCE, SMACLAMP, free_port, until

pytestmark = pytest.mark.slow


def lines_until(process, wanted):
    lines = []
    while not lines or wanted not in lines[-1]:
        lines.append(process.stdout.readline())
        assert lines[-1], f"it ended without {wanted!r}: {lines}"
    return lines


def test_the_example_machines_parts_through_a_refusal_and_a_lost_connection(start_demo):
    demo = start_demo("--speed=4")
    demo.simulator("PUT", "/machine", {"spindle_rpm": 3000})
    port = free_port()
    # A relay of our own between the two, so that the connection can be cut while the service runs on.
    relay = [sys.executable, "-c", RELAY, str(port), str(demo.port("opcua"))]
    example = [
        sys.executable,
        ROOT / "examples" / "cell_controller.py",
        "--parts=2",
        f"--url=opc.tcp://127.0.0.1:{port}",
    ]
    processes = [
        subprocess.Popen(relay),
        controller := subprocess.Popen(example, stdout=subprocess.PIPE, text=True),
    ]
    try:
        lines_until(controller, "Unclamp refused, trying again")
        assert demo.truth("vise")["pulses"] == 0
        demo.simulator("PUT", "/machine", {"spindle_rpm": 0})
        lines_until(controller, "part 1 loaded")
        processes[0].kill()
        lines_until(controller, "reconnecting")
        processes.append(subprocess.Popen(relay))
        assert "part 2 cut\n" in lines_until(controller, "part 2 unloaded")
        assert controller.wait(PATIENCE) == 0
        until(lambda: demo.truth("vise")["force_n"] >= 1700)
    finally:
        for process in processes:
            process.kill()
            process.communicate()


RELAY = """
import asyncio, sys
async def pump(reader, writer):
    while data := await reader.read(65536):
        writer.write(data)
    writer.close()
async def join(reader, writer):
    far_reader, far_writer = await asyncio.open_connection("127.0.0.1", sys.argv[2])
    await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))
async def main():
    await (await asyncio.start_server(join, "127.0.0.1", sys.argv[1])).serve_forever()
asyncio.run(main())
"""


def test_watch_follows_the_clamp_and_wait_draws_a_bar_on_a_terminal(start_demo):
    demo = start_demo("--speed=2")
    url = f"--url={demo.addresses['opcua']}"
    with subprocess.Popen(
        [*SMACLAMP, "status", "vise", "--watch", "--json", url], stdout=subprocess.PIPE, text=True
    ) as watch:
        try:
            assert json.loads(watch.stdout.readline())["clamps"][0]["clamped"]
            subprocess.run([*SMACLAMP, "unclamp", "vise", "--wait", url], check=True)
            lines_until(watch, '"state_name": "Open"')
        finally:
            watch.send_signal(signal.SIGINT)
        watch.communicate()
    assert watch.returncode == 0

    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*SMACLAMP, "clamp", "vise", "--wait", url], stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as clamp:
        drawn = bytearray()
        os.set_blocking(screen, False)
        until(lambda: drawn.extend(drain(screen)) or clamp.poll() is not None)
    os.close(screen)
    os.close(terminal)
    assert (clamp.returncode, b"vise: Cooling" in drawn, b"to go" in drawn) == (0, True, True)
    assert demo.truth("vise")["force_n"] >= 1700


def drain(descriptor):
    try:
        return os.read(descriptor, 65536)
    except BlockingIOError:
        return b""


async def subscribe_and_vanish(url):
    client = Client(url, timeout=PATIENCE)
    await client.connect_socket()
    await client.send_hello()
    await client.open_secure_channel()
    await client.create_session()
    await client.activate_session()
    asked = ua.CreateSubscriptionParameters(50, 100_000, 10, 0, True)
    data = await client.uaclient.protocol.send_request(
        ua.CreateSubscriptionRequest(Parameters=asked), PATIENCE
    )
    number = ua.ua_binary.struct_from_binary(ua.CreateSubscriptionResponse, data).Parameters.SubscriptionId
    paths = [
        "Cell.Heartbeat",
        *(f"Clamps.vise.{name}" for name in ("State", "Clamped", "BankVoltage", "Gap")),
    ]
    items = [
        ua.MonitoredItemCreateRequest(
            ua.ReadValueId(ua.NodeId(path, 2), 13),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(QueueSize=1000),
        )
        for path in paths
    ]
    made = await client.uaclient.create_monitored_items(
        ua.CreateMonitoredItemsParameters(number, ItemsToCreate=items)
    )
    assert all(result.StatusCode.is_good() for result in made)
    client.uaclient.protocol.transport.abort()


async def test_a_thousand_clients_that_subscribe_and_vanish_leave_memory_flat_and_the_clamps_clamped(
    start_demo,
):
    demo = start_demo()
    url, service = demo.addresses["opcua"], psutil.Process(demo.process.pid)

    async def crowd(count):
        for _ in range(count // 10):
            await asyncio.gather(*(subscribe_and_vanish(url) for _ in range(10)))

    await crowd(200)
    before = service.memory_info().rss
    await crowd(1000)
    assert service.memory_info().rss - before < 4 << 20
    async with Client(url, timeout=PATIENCE) as client:
        # A scan that had stalled would have latched a fault.
        assert await client.get_node("ns=2;s=Clamps.vise.Clamped").read_value()
