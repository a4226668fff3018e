"""How much of an element's life is left, and whether the clamp still measures as it did when new."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from smaclamp.config.journal import JournalConfig

READINGS = 9
"""Medians of this many cycles are compared, so that a few odd ones raise no warning."""


@dataclass(frozen=True)
class Gauge:
    """One quantity's first readings, and its latest since those."""

    first: tuple[float, ...] = ()
    latest: tuple[float, ...] = ()

    def after(self, reading: float) -> "Gauge":
        if not 0 < reading < math.inf:
            return self
        reading = float(f"{reading:.5g}")
        if len(self.first) < READINGS:
            return Gauge((*self.first, reading))
        return Gauge(self.first, (*self.latest, reading)[-READINGS:])

    @property
    def drift_pct(self) -> float | None:
        if len(self.latest) < READINGS:
            return None
        return 100 * (statistics.median(self.latest) / statistics.median(self.first) - 1)


@dataclass(frozen=True)
class Wear:
    cycles: int
    expected_cycles: float
    hot_time_h: float
    remaining_life_pct: float
    drift_pct: dict[str, float]
    """Of "resistance", "capacitance" and "stroke", where enough cycles have measured them."""
    worn: bool
    drifted: bool


def assess(
    cycles: int, hot_time: float, gauges: Mapping[str, Gauge], expected_cycles: float, limits: JournalConfig
) -> Wear:
    # The makers' cycle counts already include the usual time at temperature, so the two are not added.
    used = max(cycles / expected_cycles, hot_time / 3600 / limits.hot_life_h)
    remaining = max(0.0, 100 * (1 - used))
    drifts = {name: drift for name, gauge in gauges.items() if (drift := gauge.drift_pct) is not None}
    return Wear(
        cycles=cycles,
        expected_cycles=expected_cycles,
        hot_time_h=hot_time / 3600,
        remaining_life_pct=remaining,
        drift_pct=drifts,
        worn=remaining <= limits.worn_below_pct,
        drifted=any(abs(drift) > getattr(limits, f"{name}_drift_pct") for name, drift in drifts.items()),
    )
