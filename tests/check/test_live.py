import asyncio
import json
import socket

import pytest

from smaclamp.wire.server import pack_words, serve_tcp
from tests.support.command_line import command


def at_port(port):
    """With time enough for a busy computer to answer."""
    return "port = 5021", f"port = {port}\ntimeout_ms = 9900\nwatchdog.timeout_ms = 10000"


class Module:
    """An I/O module that notes every write."""

    def __init__(self):
        self.words, self.writes = {0: 4123, 1: 0, 2: 65536 - 55}, []

    def read_bits(self, table, address, count, peer):
        return [table == "discrete" and bit == 0 for bit in range(address, address + count)]

    def read_words(self, table, address, count, peer):
        return pack_words([self.words.get(word, 0) for word in range(address, address + count)])

    async def write_bits(self, address, values, peer):
        self.writes.append((address, values))

    write_words = write_bits


@pytest.fixture
async def module():
    module = Module()
    async with serve_tcp(module, "127.0.0.1", 0) as server:
        module.port = server.port
        yield module


@pytest.fixture
def check_live(cell_file, module):
    path = cell_file.write(at_port(module.port), "temperature = 2\nspindle_turning = 1")
    return lambda *options: asyncio.to_thread(command, "check", path, "--live", *options)


async def test_every_input_is_read_and_nothing_is_written(check_live, module):
    result = await check_live("--json")
    assert {(i["clamp"], i["signal"]): i["value"] for i in json.loads(result.stdout)["inputs"]} == {
        ("left", "bank_voltage"): 41.23,
        ("left", "permit"): True,
        ("right", "bank_voltage"): 0,
        ("right", "temperature"): -5.5,
        ("right", "permit"): True,
        ("right", "spindle_turning"): False,
    }
    assert "41.23 V" in (await check_live()).stdout
    assert (result.returncode, module.writes) == (0, [])


async def test_a_sensor_out_of_range_fails_the_check(check_live, module):
    module.words[2] = 32767
    result = await check_live()
    assert result.returncode == 1
    assert result.stderr.startswith('clamp "right": io.temperature reads 32767, which is out of range.')


def test_an_unreachable_module_gets_one_line(cell_file):
    with socket.socket() as deaf:  # it holds the port, and does not listen
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        result = command("check", cell_file.write(at_port(port)), "--live")
    [line] = result.stderr.splitlines()
    assert result.returncode == 1
    assert line.startswith(f'module "io": 127.0.0.1:{port}: ')
