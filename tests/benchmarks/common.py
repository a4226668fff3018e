"""What the benchmarks share: peers, a demo cell, and rows of the report."""

import os
import re
import shutil
import socket
import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.support.cells import ROOT
from tests.support.processes import ANY_PORTS, Program, until

PEERS = Path(__file__).parent / "peers"
NODE_MODULES = ROOT / "tests" / "interop" / "node" / "node_modules"
MIB = 2**20


@dataclass(frozen=True)
class Row:
    measure: str
    found: str
    reach: str
    met: bool


def demo(folder, *options):
    name = "-".join(option.strip("-") for option in options) or "demo"
    return Program(folder / f"{name}.log", "demo", *ANY_PORTS, f"--state-dir={folder / name}", *options)


def node(role, port, folder):
    if not (shutil.which("node") and NODE_MODULES.is_dir()):
        sys.exit("This needs Node.js, and `npm install` in tests/interop/node.")
    return [
        "env",
        f"NODE_PATH={NODE_MODULES}",
        "node",
        PEERS / "node_opcua.cjs",
        role,
        str(port),
        folder / role,
    ]


def result_of(process):
    """node-opcua logs to standard output, so a peer marks its result."""
    return next(float(line[2:]) for line in process.stdout if line.startswith("= "))


@contextmanager
def running(command, port=None):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            if port:
                until(lambda: _listens(port), f"{command} to listen")
            yield process
        finally:
            process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def cpu_seconds(program):
    return sum(psutil.Process(program.process.pid).cpu_times()[:2])


def memory_mib(program):
    return psutil.Process(program.process.pid).memory_info().rss / MIB


def lateness_ms(program):
    """The 99th percentile of the last 3,000 scans."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    metrics = opener.open(program.addresses["web"] + "/metrics").read().decode()
    return float(re.search(r'lateness_seconds\{statistic="p99"\} (\S+)', metrics)[1]) * 1000


def machine():
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = names[0].split(": ")[1] if names else os.uname().machine
    return f"{os.cpu_count()} cores of {processor}, Python {sys.version.split()[0]}, load {os.getloadavg()[0]:.1f}"
