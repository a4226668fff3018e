"""`python -m tests.benchmarks [NAME ...]` prints a Markdown table. It wants an otherwise idle machine."""

import logging
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.common import machine
from tests.benchmarks.crowds import flood, vanishing
from tests.benchmarks.latency import latency
from tests.benchmarks.protocols import modbus, opcua
from tests.benchmarks.scale import idle, largest, sixty_four
from tests.benchmarks.shipped import shipped
from tests.benchmarks.soak import soak
from tests.benchmarks.stepped import optimiser, stepped

BENCHMARKS = {
    b.__name__: b
    for b in (
        latency,
        modbus,
        opcua,
        sixty_four,
        largest,
        idle,
        vanishing,
        flood,
        stepped,
        optimiser,
        soak,
        shipped,
    )
}

logging.disable()  # the asyncua client remarks on each subscription and on each connection that we cut
if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {', '.join(BENCHMARKS)}.")
print(f"{machine()}\n\n| Measure | Found | Reach | |\n|---|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    with tempfile.TemporaryDirectory() as folder:
        for row in BENCHMARKS[name](Path(folder)):
            print(
                f"| {row.measure} | {row.found} | {row.reach} | {'met' if row.met else '**missed**'} |",
                flush=True,
            )
