import asyncio
import configparser
import os
import shutil
import signal
import socket
import subprocess
import sysconfig
import tempfile
import uuid
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from smaclamp.daemon import LONGEST_BLEED_S
from smaclamp.errors import UsageError
from smaclamp.systemd import supervised
from tests.deploy.examples import DEPLOY
from tests.support.bench import Bench
from tests.support.processes import PATIENCE, SMACLAMP

UNITS = DEPLOY / "systemd"


class Manager:
    """systemd's end of the notification socket."""

    def __init__(self, address):
        self.address, self.socket = address, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(address.replace("@", "\0"))

    def heard(self, wait=0.0):
        """The first line of the next message, or None."""
        self.socket.settimeout(wait)
        try:
            return self.socket.recv(4096).decode().splitlines()[0]
        except BlockingIOError:
            return None

    async def after_a_while(self):
        """What came while the feeder, whose timeout is a microsecond, had many turns."""
        for _ in range(50):
            await asyncio.sleep(0.0001)
        return list(iter(self.heard, None))


@pytest.fixture(params=["path", "abstract"])
def manager(request, monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own folders are too long for a socket's name
        manager = Manager(f"{folder}/notify" if request.param == "path" else f"@smaclamp-{uuid.uuid4()}")
        monkeypatch.setenv("NOTIFY_SOCKET", manager.address)
        monkeypatch.setenv("WATCHDOG_USEC", "1")
        monkeypatch.delenv("WATCHDOG_PID", raising=False)
        with manager.socket:
            yield manager


async def test_the_watchdog_is_fed_only_while_the_scan_runs(manager):
    bench = Bench()
    async with supervised(bench.cell):
        assert await manager.after_a_while() == ["READY=1"]
        for _ in range(2):
            bench.step()
            assert await manager.after_a_while() == ["WATCHDOG=1"]
            bench.stall(0.1)
            assert await manager.after_a_while() == []
    assert await manager.after_a_while() == ["STOPPING=1"]


async def test_the_watchdog_of_another_process_is_not_fed(manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", str(os.getppid()))
    bench = Bench()
    async with supervised(bench.cell):
        bench.step()
        assert await manager.after_a_while() == ["READY=1"]


async def test_a_socket_that_is_gone_is_logged_and_stops_nothing(monkeypatch, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    monkeypatch.delenv("WATCHDOG_USEC", raising=False)
    with capture_logs() as logs:
        async with supervised(Bench().cell):
            pass
    assert [line["event"] for line in logs] == ["systemd did not take a notification"] * 2


def test_the_unit_allows_for_the_bleed_and_for_a_bad_configuration():
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(UNITS / "smaclamp.service")
    assert unit["Service"].getint("TimeoutStopSec") > LONGEST_BLEED_S
    assert unit["Service"].getint("RestartPreventExitStatus") == UsageError.exit_status


@pytest.mark.slow
@pytest.mark.parametrize("manager", ["path"], indirect=True)
def test_the_real_service_reports_ready_alive_and_stopping(manager, start, ports, tmp_path, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "2000000")
    subprocess.run([*SMACLAMP, "init"], cwd=tmp_path, check=True)
    ports.settle(tmp_path / "cell.toml")
    service = start("run", tmp_path / "cell.toml")
    assert [manager.heard(PATIENCE) for _ in range(3)] == ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    service.process.send_signal(signal.SIGTERM)
    while (message := manager.heard(PATIENCE)) == "WATCHDOG=1":
        pass
    assert message == "STOPPING=1"
    assert service.process.wait(PATIENCE) == 0


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd: apt-get install systemd")
@pytest.mark.parametrize("drop_ins", [(), ("serial.conf", "low-ports.conf")])
def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, drop_ins):
    unit, scripts = tmp_path / "smaclamp.service", Path(sysconfig.get_path("scripts"))
    # verify wants the program to exist, so it is given this installation's.
    unit.write_text((UNITS / unit.name).read_text().replace("/opt/smaclamp/bin", str(scripts)))
    (tmp_path / "smaclamp.service.d").mkdir()
    for name in drop_ins:
        shutil.copy(UNITS / name, tmp_path / "smaclamp.service.d")
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verify.returncode == 0, verify.stderr
    assert "smaclamp" not in verify.stderr  # A misspelt key is only a warning.
    rating = ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]
    security = subprocess.run(rating, capture_output=True, text=True)
    assert security.returncode == 0, security.stdout
