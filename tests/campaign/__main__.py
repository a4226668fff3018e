"""`python -m tests.campaign [PART ...]`: the whole campaign, or the parts named, on every core."""

import statistics
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from smaclamp_sim.faults import FAULTS
from smaclamp_sim.plant import Plant
from tests.campaign import confirmation, detection, harsh
from tests.campaign.fleet import random_cell, shared_cell, sluggish_cell
from tests.campaign.operator import Operator
from tests.campaign.shipped import NAMES, shipped_cell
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
    "shipped": [(partial(shipped_cell, name, 128), seed, None, 2500) for seed, name in enumerate(NAMES)],
}
HARSH_SEEDS, DETECTION_SEEDS = 2, 6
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


def promises_kept(name, tallies):
    tally = sum(tallies, Tally())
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


def harsh_share(seed):
    return harsh.run(harsh.ROWS, seed, cycles_each=12)


def harsh_hardware_works_or_is_named(pool):
    tallies, refusals = zip(*pool.map(harsh_share, range(HARSH_SEEDS)), strict=True)
    for row in harsh.ROWS:
        refused = [case for each in refusals for case in each[row]]
        print(f"{row}: `check` turns down {len(refused)} of {4 * HARSH_SEEDS}")
        for kind, cause in dict(refused).items():
            print(f"  {kind}: {cause}")
    return promises_kept("harsh", tallies)


def detection_share(seed):
    return detection.reports(hold_s=10.0, seed=seed, corners=0.25, strict=False)


def print_detection_times(pool):
    by_fault = defaultdict(lambda: defaultdict(list))
    for found in pool.map(detection_share, range(DETECTION_SEEDS)):
        for (name, fault), reports in found.items():
            by_fault[fault][reports[0].after if reports else "never"].append((name, reports[:1]))
    print("| Fault | Reported | After | Median s | Longest s | Clamps |\n|---|---|---|---|---|---|")
    for fault, groups in by_fault.items():
        for after, cases in groups.items():
            times = [report.seconds for _, first in cases for report in first]
            figures = f"{statistics.median(times):.2f} | {max(times):.2f}" if times else " | "
            codes = sorted({report.trouble.name.lower() for _, first in cases for report in first})
            counts = Counter(name for name, _ in cases)
            clamps = ", ".join(f"{name} {count}" for name, count in counts.items())
            print(f"| {fault} | {', '.join(codes)} | {after} | {figures} | {clamps} |")


def ratio_row(name):
    drives, sensors, gauges, hidden, reach = CASES[name]
    config = confirmation.cell(drives, sensors, 40 if gauges else 180)
    drawn = Plant(config, seed=confirmation.SEED, corners=confirmation.CORNERS).drawn
    tolerances = calibrated_tolerances(config, drawn, gauges) if gauges else None
    service, timer, twin = confirmation.ratios(config, drawn, hidden, tolerances)
    verdict = "" if reach is None else f"{reach}, {'met' if service <= reach else '**missed**'}"
    return f"| {name} | {service:.2f} | {verdict} | {f'{twin:.2f}' if hidden else ''} | {timer:.1f} |"


if __name__ == "__main__":
    known = (*RUNS, "harsh", "detection", "confirmation")
    parts = sys.argv[1:] or known
    if unknown := set(parts) - set(known):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    with ProcessPoolExecutor() as pool:
        kept = [promises_kept(name, pool.map(share, RUNS[name])) for name in RUNS if name in parts]
        if "harsh" in parts:
            kept.append(harsh_hardware_works_or_is_named(pool))
        if "detection" in parts:
            print_detection_times(pool)
        if "confirmation" in parts:
            print("| Sensors | Ratio | Reach | Slowest twin | Fixed timer |\n|---|---|---|---|---|")
            print(*pool.map(ratio_row, CASES), sep="\n")
    sys.exit(0 if all(kept) else 1)
