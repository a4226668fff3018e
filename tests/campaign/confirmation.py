"""How long Clamped takes, over how long the force really took."""

import numpy as np

from smaclamp.control.forecast import forecast
from smaclamp.control.vocabulary import Command
from tests.campaign.fleet import clamp_with
from tests.support.bench import Bench
from tests.support.cells import cell_of

CORNERS = 0.1


def cell(drives, sensors, size, scan_ms=20):
    clamps = [clamp_with(drives[row % len(drives)], sensors, f"c{row}") for row in range(size)]
    return cell_of(*clamps, cell={"scan_ms": scan_ms})


def waits(bench):
    """Opens every clamp for a second. Returns the seconds from Clamp to the true force, and to Clamped."""
    bench.ready()
    names, minimum = [c.name for c in bench.config.clamps], bench.referee.min_force
    opened, asked, gripped, confirmed = np.full((4, len(names)), np.inf)
    for name in names:
        assert bench.command(name, Command.UNCLAMP).accepted
    while np.isinf(confirmed).any():
        assert bench.now < 600, bench.describe()
        bench.step()
        now, snapshot = bench.now, bench.cell.snapshot()
        opened = np.where(snapshot["open"], np.minimum(opened, now), opened)
        for row in np.flatnonzero((now >= opened + 1) & np.isinf(asked)):
            bench.command(names[row], Command.CLAMP)
            asked[row] = now
        gripped = np.where((now > asked) & (bench.plant.force >= minimum), np.minimum(gripped, now), gripped)
        confirmed = np.where((now > asked) & snapshot["clamped"], np.minimum(confirmed, now), confirmed)
    return gripped - asked, confirmed - asked


def ratios(config, seed, **bench_options):
    """The 95th percentiles: of the service, and of a fixed timer that is safe for the same tolerances."""
    true, confirmed = waits(Bench(config, seed=seed, corners=CORNERS, **bench_options))
    timer = np.array([cycle.blind_clamp_s for cycle in forecast(config)])
    return float(np.percentile(confirmed / true, 95)), float(np.percentile(timer / true, 95))
