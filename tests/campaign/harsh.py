"""The demo's clamps with each harsh imperfection alone, and with all together, after `calibrate`."""

from collections import defaultdict

import numpy as np

from smaclamp.check.electronics import advise_on_electronics
from smaclamp.check.trials import Trials
from smaclamp.prediction.forecast import forecast
from smaclamp_sim.imperfections import HARSH, ORDINARY
from smaclamp_sim.plant import Plant
from tests.campaign.operator import Operator
from tests.campaign.shipped import copies, shipped_config
from tests.support.measuring import measured_config

ALL = "all together"
ROWS = (*(row for row in HARSH if HARSH[row] != ORDINARY[row]), ALL)
STOPS = ("electronics", "network")
"""The warnings by which `check` says that some hardware will not do."""


def calibrated(rows, seed):
    """A cell with the four clamps once for each row, what is drawn for it, and each clamp's row.

    The electronics are measured as `calibrate` does. The two limits that it takes from the releases of its
    guided run, which would take too long here, are set to the truth where that is beyond the default.
    """
    config = copies(shipped_config("demo"), len(rows))
    row_of = np.repeat(rows, 4)
    drawn = Plant(config, seed=seed, corners=0.25).drawn
    for name, size in HARSH.items():
        harsh = (row_of == name) | (row_of == ALL)
        drawn[name] = np.where(harsh, np.copysign(size, drawn[name]), drawn[name])
    config = measured_config(config, seed=seed, fixed=drawn)
    from_releases = {
        clamp.name: {
            "thermometer_lag_ms": max(1000 * drawn["thermometer_lag"][row], 300.0),
            "zero_drift_n": max(abs(drawn["zero_drift"][row]), 50.0),
        }
        for row, clamp in enumerate(config.clamps)
    }
    return config.with_electronics(from_releases), drawn, row_of


def run(rows, seed, cycles_each):
    """Cycles the clamps that `check` does not turn down. Returns the tally, and by row those that it does."""
    config, drawn, row_of = calibrated(rows, seed)
    trials, refused, kept = Trials(config), defaultdict(list), []
    for row, (clamp, predicted) in enumerate(zip(config.clamps, forecast(config), strict=True)):
        reasons = [
            advice for advice in advise_on_electronics(clamp, predicted, trials) if advice.code in STOPS
        ]
        assert reasons or not predicted.obstacles, (
            f"{clamp.name}: no part is blamed for {predicted.obstacles}"
        )
        if reasons:
            refused[row_of[row]].append((clamp.kind, reasons[0].cause))
        else:
            kept.append(row)
    config = config.model_copy(update={"clamps": tuple(config.clamps[row] for row in kept)})
    operator = Operator(config, seed, fixed={name: values[kept] for name, values in drawn.items()})
    tally = operator.run(cycles_each * len(kept))
    rows_by_name = {clamp.name: str(row_of[row]) for clamp, row in zip(config.clamps, kept, strict=True)}
    tally.false_troubles = [(*found, rows_by_name[found[1]]) for found in tally.false_troubles]
    tally.breaches = [(*found, rows_by_name[found[1]]) for found in tally.breaches]
    return tally, refused
