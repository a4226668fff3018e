"""Plant and controller on stepped time, and the optimiser."""

import time

import numpy as np

from smaclamp.demo import demo_config
from smaclamp.design import Duty, optimize_clamp
from smaclamp.domain.states import Command
from tests.benchmarks.common import Row
from tests.support.bench import Bench


def stepped(folder):
    bench = Bench(demo_config(256, folder, {}, scan_ms=50)).ready()
    bench.referee.watch = bench.referee.watch_verdicts = lambda *_: None  # judging is the campaign's work
    names, start, began = [clamp.name for clamp in bench.config.clamps], time.perf_counter(), bench.now
    while bench.now < began + 100:
        snapshot = bench.cell.snapshot()
        for command, which in (
            (Command.UNCLAMP, snapshot["ready_to_release"] & snapshot["clamped"]),
            (Command.CLAMP, snapshot["open"]),
        ):
            for row in np.flatnonzero(which):
                bench.command(names[row], command)
        bench.step()
    rate = 256 * 100 / (time.perf_counter() - start)
    yield Row("256 cycling clamps on stepped time", f"{rate:,.0f} clamp-seconds/s", "≥ 2,000", rate >= 2000)


def optimiser(folder):
    times = []
    for alloy in ("handbook", "flexinol"):
        start = time.perf_counter()
        optimize_clamp(Duty(5000, 2, alloy))
        times.append(time.perf_counter() - start)
    found = f"{times[0]:.2f} s (handbook), {times[1]:.2f} s (flexinol)"
    yield Row("The optimiser, 5 kN and 2 mm", found, "< 1 s", max(times) < 1)
