"""What a measurement gives for one key of a clamp's `electronics`."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from smaclamp.config.clamp import ClampConfig
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.errors import UserError

Basis = Literal["measured", "bounded", "assumed"]
"""bounded: the run did not resolve the effect, and the value is a pessimistic one.
assumed: the run showed nothing worse than the file's value, which stays in use."""

CONFIDENCE = 4.0
"""In standard errors. One limit in 30,000 is then too low by chance."""
WORST = {
    "noise_pct": 0.79,
    "charger_delay_ms": 625.0,
    "charger_ramp_ms": 625.0,
    "charger_error_pct": 3.75,
    "charger_taper_pct": 12.5,
    "charger_power_w": 240.0,
    "capacitance_rise_pct": 37.5,
    "esr_factor": 5.0,
    "sag_pct": 7.5,
    "leakage_pct_s": 1.25,
    "output_delay_ms": 62.5,
    "input_filter_ms": 125.0,
}
"""A quarter beyond the poorest common parts. An effect that the run cannot resolve is taken to be no worse."""
VAGUE = 0.5
"""A range is unresolved if it is wider than this share of the worst value."""


@dataclass(frozen=True)
class Limit:
    value: float
    """In the key's unit."""
    basis: Basis = "measured"


Limits = dict[str, Limit]
"""By the keys of `ElectronicsConfig`. A key is missing if the clamp has no means to show it."""


def raised(seen: float, assumed: float) -> Limit:
    """For an effect that a short run can show to be large, but never to be small."""
    return Limit(seen) if seen > assumed else Limit(assumed, "assumed")


def within_bounds(clamp: ClampConfig, key: str, limit: Limit) -> Limit:
    """Rounded to three figures, to the safe side. Raises UserError if no file could state so much."""
    rules = ElectronicsConfig.model_fields[key].metadata
    least, most = (next(getattr(r, end) for r in rules if hasattr(r, end)) for end in ("ge", "le"))
    value = max(limit.value, least)
    if value > most:
        raise UserError(
            f'clamp "{clamp.name}": electronics.{key} measures up to {value:.3g}, and the service can allow for '
            f"{most:g} at most. Repair or replace that part, or correct its declared values."
        )
    if value and limit.basis != "assumed":
        digits = 2 - math.floor(math.log10(value))
        outwards = math.floor if key == "charger_power_w" else math.ceil
        value = round(outwards(round(value * 10**digits, 6)) / 10**digits, digits)
    return replace(limit, value=float(value))


def to_store(limits: Limits) -> dict[str, float]:
    return {key: limit.value for key, limit in limits.items() if limit.basis != "assumed"}
