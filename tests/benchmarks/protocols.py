"""Each face beside bare servers, with the same outside client, in turns."""

import statistics
import subprocess
import sys

from tests.benchmarks.common import PEERS, Row, demo, node, result_of, running
from tests.support.processes import free_port

TURNS = 3


def medians(measure, ports):
    turns = [[measure(port) for port in ports] for _ in range(TURNS)]
    return [statistics.median(column) for column in zip(*turns, strict=True)]


def modbus(folder):
    tool, in_c, in_python = folder / "libmodbus", free_port(), free_port()
    if subprocess.call(["cc", "-O2", "-o", tool, PEERS / "libmodbus.c", "-lmodbus"]):
        sys.exit("This needs a C compiler and libmodbus-dev.")
    with (
        running([tool, "serve", str(in_c)], in_c),
        running([sys.executable, PEERS / "stock.py", "pymodbus", str(in_python)], in_python),
        demo(folder) as cell,
    ):
        ours, pymodbus, libmodbus = medians(
            lambda port: float(subprocess.check_output([tool, "read", str(port), "1"])),
            (cell.port("modbus"), in_python, in_c),
        )
    measure = f"Modbus reads of 32 registers, {ours:,.0f}/s"
    yield Row(f"{measure}, over stock pymodbus", f"{ours / pymodbus:.2f} ×", "≥ 1", ours >= pymodbus)
    yield Row(f"{measure}, over libmodbus", f"{ours / libmodbus:.2f} ×", "≥ 0.5", ours >= libmodbus / 2)


def opcua(folder):
    def round_trip(port):
        with running(node("call", port, folder)) as caller:
            return result_of(caller)

    in_node, in_python = free_port(), free_port()
    with (
        running(node("serve", in_node, folder), in_node),
        running([sys.executable, PEERS / "stock.py", "asyncua", str(in_python)], in_python),
        demo(folder) as cell,
    ):
        ours, asyncua, node_opcua = medians(round_trip, (cell.port("opcua"), in_python, in_node))
    found = f"{ours / asyncua:.2f} × ({ours / node_opcua:.2f} × node-opcua's server)"
    yield Row(f"OPC UA call, p50 {ours:.2f} ms, over bare asyncua", found, "≤ 1.25", ours <= 1.25 * asyncua)
