"""`python -m tests.campaign [faults] [healthy] [confirmation]`: the whole campaign, on every core."""

import sys
from concurrent.futures import ProcessPoolExecutor

from smaclamp_sim.faults import FAULTS
from smaclamp_sim.plant import Plant
from tests.campaign import confirmation
from tests.campaign.fleet import random_cell
from tests.campaign.operator import Operator, Tally
from tests.support.calibrating import calibrated_tolerances

CYCLES, SEEDS, CLAMPS = 10_000, range(4), 270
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
    seed, faults = job
    return Operator(random_cell(CLAMPS, seed), seed, faults).run(CYCLES / len(SEEDS))


def cycles(pool, faults):
    tally = sum(pool.map(share, [(seed, faults) for seed in SEEDS]), Tally())
    print(
        f"{tally.cycles} cycles ({tally.clamped} ended in Clamped) in {tally.clamp_seconds / 3600:.0f} clamp-hours"
    )
    print(
        f"  {tally.injected.total()} faults, at least {min(tally.injected.values(), default=0)} of each kind"
    )
    print(f"  the service was {dict(tally.outages) or 'never stopped'}")
    print(f"  scans excused by the list of exposures: {dict(+tally.excused_scans)}")
    print(
        f"  broken promises: {tally.breaches}\n  false faults and warnings: {tally.false_troubles}",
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
    parts, kept = sys.argv[1:] or ("faults", "healthy", "confirmation"), []
    with ProcessPoolExecutor() as pool:
        kept += [
            cycles(pool, faults) for part, faults in (("faults", FAULTS), ("healthy", None)) if part in parts
        ]
        if "confirmation" in parts:
            print(
                "| Sensors | Ratio | Reach | Slowest twin | Fixed timer |\n|---|---|---|---|---|",
                *pool.map(ratio_row, CASES),
                sep="\n",
            )
    sys.exit(0 if all(kept) else 1)
