"""`python -m tests.campaign [PART ...]`: the whole campaign, or the parts named, on every core."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from smaclamp_sim.faults import FAULTS
from smaclamp_sim.plant import Plant
from tests.campaign import confirmation
from tests.campaign.fleet import random_cell, shared_cell, sluggish_cell
from tests.campaign.operator import Operator
from tests.campaign.tally import Tally
from tests.support.calibrating import calibrated_tolerances

APART = partial(random_cell, 270)
SLUGGISH = partial(sluggish_cell, 270)
SHARED = partial(shared_cell, 180, scan_ms=50)
RUNS = {
    # name: [(cell, seed, faults, cycles), ...]
    "faults": [(APART, seed, FAULTS, 2500) for seed in range(4)],
    "singly": [
        (partial(APART, scan_ms=50), 100 + index, (fault,), 1500) for index, fault in enumerate(FAULTS)
    ],
    "fixtures": [(SHARED, seed, FAULTS, 1500) for seed in range(2)],
    "sluggish": [(SLUGGISH, 0, FAULTS, 2500), (SLUGGISH, 1, None, 2500)],
    "healthy": [(APART, seed, None, 2500) for seed in range(4)],
}
KINDS = ("held_by_current", "held_by_pulses", "still_air")
STRAP, GAUGES = ("still_air",), ("temperature", "force")
LOOP = ("transformation", "spring", "seat")
BUILD = (*LOOP, "heat_loss", "capacitance", "resistance")
CASES = {
    # name: (drives, sensors, borrowed gauges that it is calibrated with, what stays hidden, reach)
    "force sensor": (KINDS, ("force",), (), (), 1.05),
    "temperature sensor": (KINDS, ("temperature",), (), LOOP, 1.2),
    "no sensor, calibrated": (STRAP, (), GAUGES, ("ambient",), 1.25),
    "no sensor, uncalibrated": (STRAP, (), (), ("ambient", *BUILD), None),
    "ambient sensor only, calibrated": (STRAP, ("ambient",), GAUGES, (), None),
    "ambient sensor only, uncalibrated": (STRAP, ("ambient",), (), BUILD, None),
}


def share(job):
    cell, seed, faults, cycles = job
    return Operator(cell(seed=seed), seed, faults).run(cycles)


def promises_kept(pool, name):
    tally = sum(pool.map(share, RUNS[name]), Tally())
    print(
        f"{name}: {tally.cycles} cycles, {tally.clamped} ended in Clamped",
        f"  {tally.clamp_seconds / 3600:.0f} clamp-hours",
        f"  {tally.injected.total()} faults, at least {min(tally.injected.values(), default=0)} of each kind",
        f"  outages of the service: {dict(tally.outages)}",
        f"  scans excused by the list of exposures: {dict(+tally.excused_scans)}",
        f"  broken promises: {tally.breaches}",
        f"  false faults and warnings: {tally.false_troubles}",
        sep="\n",
        flush=True,
    )
    return not (tally.breaches or tally.false_troubles)


def ratio_row(name):
    drives, sensors, gauges, hidden, reach = CASES[name]
    config = confirmation.cell(drives, sensors, 40 if gauges else 180)
    drawn = Plant(config, seed=confirmation.SEED, corners=confirmation.CORNERS).drawn
    tolerances = calibrated_tolerances(config, drawn, gauges) if gauges else None
    service, timer, twin = confirmation.ratios(config, drawn, hidden, tolerances)
    verdict = "" if reach is None else f"{reach}, {'met' if service <= reach else '**missed**'}"
    return f"| {name} | {service:.2f} | {verdict} | {f'{twin:.2f}' if hidden else ''} | {timer:.1f} |"


if __name__ == "__main__":
    known = (*RUNS, "confirmation")
    parts = sys.argv[1:] or known
    if unknown := set(parts) - set(known):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    with ProcessPoolExecutor() as pool:
        kept = [promises_kept(pool, name) for name in RUNS if name in parts]
        if "confirmation" in parts:
            print("| Sensors | Ratio | Reach | Slowest twin | Fixed timer |\n|---|---|---|---|---|")
            print(*pool.map(ratio_row, CASES), sep="\n")
    sys.exit(0 if all(kept) else 1)
