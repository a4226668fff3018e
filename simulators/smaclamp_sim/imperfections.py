"""How far simulated electronics and sensors are from ideal ones.

The sizes are engineering estimates of common parts, in SI units. They are the simulator's own and never come
from the configuration, so that the plant can be worse than the service was told.
`smaclamp.physics.electronics` says what each row means.
"""

import math
from collections.abc import Mapping

import numpy as np

from smaclamp.physics.arrays import Flags, Floats

_ROWS = {
    # Ideal, ordinary, harsh.
    "charger_delay": (0.0, 0.2, 0.5),
    "charger_ramp": (0.0, 0.2, 0.5),
    "charger_error": (0.0, 0.015, 0.03),
    "charger_taper": (0.0, 0.05, 0.1),
    "charger_power": (math.inf, 750.0, 300.0),
    "capacitance_rise": (0.0, 0.1, 0.3),
    "esr_factor": (1.0, 2.0, 4.0),
    "sag": (0.0, 0.03, 0.06),
    "leakage": (0.0002, 0.002, 0.01),  # even the best bank leaks
    "output_delay": (0.0, 0.02, 0.05),
    "converter_noise": (0.0, 1.0, 3.0),  # counts RMS of 12 bits; at 0 there is no rounding to 12 bits either
    "hum": (0.0, 0.001, 0.003),  # its peak, as a share of the full scale
    "input_age": (0.0, 0.05, 0.6),
    "input_filter": (0.0, 0.02, 0.1),
    "spike": (0.0, 0.02, 0.05),
    "thermometer_age": (0.0, 0.4, 0.8),
    "thermometer_lag": (0.0, 0.3, 1.0),
    "thermometer_loss": (0.0, 0.15, 0.15),
    "zero_drift": (0.0, 50.0, 150.0),
    "vibration": (0.0, 0.2, 0.4),
    "bounce": (0.0, 0.01, 0.03),
    "flow_delay": (0.0, 0.5, 1.5),
    "network_stall": (0.0, 0.15, 0.35),
}
IDEAL, ORDINARY, HARSH = ({name: sizes[level] for name, sizes in _ROWS.items()} for level in range(3))
LEVELS = {"ideal": IDEAL, "ordinary": ORDINARY, "harsh": HARSH}

SIGNED = ("charger_error", "zero_drift")
USUAL_CHARGER_RATING = 1000.0
"""The power limits are for chargers up to this top voltage times current, in W. They grow with a larger one."""
ALL_AT_FULL_SIZE = 1 / 3
"""The share of the clamps at corners that have every row at its full size."""
ROW_AT_FULL_SIZE = 0.75
"""How often a row of the other clamps at corners is at its full size, and not ideal."""


def draw_imperfections(
    hardware: Mapping[str, float], charger_rating: Floats, cornered: Flags, rng: np.random.Generator
) -> dict[str, Floats]:
    """A value for each row and clamp, between ideal and the size in `hardware`. A row left out is ideal."""
    if unknown := sorted(set(hardware) - set(_ROWS)):
        raise ValueError(f"There is no imperfection {unknown[0]}. Use one of: {', '.join(_ROWS)}.")
    size = len(cornered)
    worst, drawn = rng.random(size) < ALL_AT_FULL_SIZE, {}
    for name, ideal in IDEAL.items():
        full = hardware.get(name, ideal)
        share = np.where(cornered, worst | (rng.random(size) < ROW_AT_FULL_SIZE), rng.random(size))
        if name == "charger_power":
            limit = full * np.maximum(charger_rating / USUAL_CHARGER_RATING, 1.0)
            drawn[name] = np.divide(limit, share, out=np.full(size, ideal), where=share > 0)
        else:
            sign = rng.choice([-1.0, 1.0], size) if name in SIGNED else 1.0
            drawn[name] = ideal * (1 - share) + full * share * sign
    return drawn


def imperfections_of(drawn: Mapping[str, Floats], row: int) -> dict[str, float | None]:
    """One clamp's values. JSON has no infinity, so a charger with no power limit has None."""
    values = {name: drawn[name].item(row) for name in _ROWS}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}
