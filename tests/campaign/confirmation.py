"""How long Clamped takes, over how long the force really took."""

import numpy as np

from smaclamp.domain.states import Command
from smaclamp.prediction.forecast import forecast
from smaclamp_sim.draw import hot_end
from tests.campaign.fleet import clamp_with
from tests.support.bench import Bench
from tests.support.cells import cell_of

SEED, CORNERS = 1, 0.1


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


def ratios(config, drawn, hidden, tolerances=None):
    """The 95th percentiles of three waits, each over the time that the force really took.

    They are the service's, that of a fixed timer that is safe for the same tolerances, and the true one of
    a twin whose `hidden` values are at their slowest. Whoever cannot tell the two apart must wait that long.
    """

    def run(plants):
        return waits(Bench(config, seed=SEED, corners=CORNERS, fixed=plants, tolerances=tolerances))

    true, confirmed = run(drawn)
    declared = [config.tolerances(clamp) for clamp in config.clamps]
    twins, _ = run(drawn | {name: hot_end(declared, name) for name in hidden}) if hidden else (true, None)
    timer = np.array([cycle.blind_clamp_s for cycle in forecast(config)])
    return [float(np.percentile(wait / true, 95)) for wait in (confirmed, timer, twins)]
