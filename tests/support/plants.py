"""Simulated plants that a test drives by hand, with no controller."""

import numpy as np

from smaclamp.domain.process_image import INPUTS, OUTPUTS, Outputs
from smaclamp_sim.imperfections import IDEAL, ORDINARY
from smaclamp_sim.plant import Plant
from tests.support.cells import cell_of, clamp_like

EXACT = {"address": 1, "scale": 1e-6, "error": 0, "noise": 0, "lag_s": 0, "full_scale": 60}
"""A sensor that adds nothing of its own."""
NOMINAL = {"capacitance": 1.0, "current": 1.0, "ambient": 20.0}


def exact_vises(count=1, **changes):
    """The demo's vise: 1.2 F up to 48 V, charged at 20 A. Its inputs show only the imperfections."""
    io = dict.fromkeys(("bank_voltage", "force", "temperature", "ambient", "spindle_speed"), EXACT)
    io["bank_voltage"] = EXACT | {"scale": 1e-4, "offset": 54}  # so that the raw range reaches above 48 V
    io |= {"air_flow": 1} | changes.pop("io", {})
    return cell_of(*(clamp_like("vise", name=f"c{row}", io=io, **changes) for row in range(count)))


def plant_with(*rows, count=1, config=None, **fixed):
    """Ideal vises, but for `rows` at their full ordinary size and for what is `fixed`."""
    fixed = NOMINAL | {row: ORDINARY[row] for row in rows} | fixed
    return Plant(config or exact_vises(count), hardware=IDEAL, fixed=fixed)


def drive(plant, **on):
    size = len(plant.clamps)
    plant.drive(Outputs.off(size).changed_to(**{name: np.full(size, on.get(name, 0.0)) for name in OUTPUTS}))


def reading(plant, name):
    return plant.sensors.sample()[INPUTS.index(name)]


def record(plant, name, seconds, step=0.001):
    """The readings of one input at the end of each step, with a column for each clamp."""
    rows = []
    for _ in range(round(seconds / step)):
        plant.step(step)
        rows.append(reading(plant, name))
    return np.array(rows)
