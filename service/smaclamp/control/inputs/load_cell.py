"""Zeroes the load cell whenever the jaw is open."""

from dataclasses import replace

import numpy as np

from smaclamp.control.inputs.measurements import Analog, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, some

DRIFT_TIME = 60.0
"""The zero may wander through its whole range in this long, as the element warms the cell."""
AVERAGING_TIME = 0.3
SETTLED_LAGS = 8
"""The whole force has left a lagging reading after this many time constants."""
MOST_ZERO = 3.0
"""A reading of more than this many times the declared drift is a force or a fault, and no zero."""


class Tare:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._settling = SETTLED_LAGS * params.force.lag
        self._opened_at = params.full(np.inf)
        self._zero, self._drift = params.full(0.0), params.zero_drift
        self._doubt = params.full(1.0)
        """0 just after zeroing, and 1 once the zero may be anywhere in its range again."""

    def update(self, time: Timing, force: Analog, opened: Flags) -> Analog:
        params = self._params
        self._doubt = np.minimum(self._doubt + time.elapsed / DRIFT_TIME, 1.0)
        self._opened_at = np.where(opened, np.minimum(self._opened_at, time.now), np.inf)
        if some(unloaded := force.new & (force.taken_after > self._opened_at + self._settling)):
            unloaded &= (force.spike == 0) & (
                np.abs(force.value) <= MOST_ZERO * params.zero_drift + force.error
            )
            weight = -np.expm1(-time.elapsed / AVERAGING_TIME) * unloaded
            offset = self._zero * (1 - self._doubt)
            offset += weight * (np.where(unloaded, force.value, 0.0) - offset)
            self._doubt = self._doubt * (1 - weight)
            np.copyto(self._zero, offset / np.maximum(1 - self._doubt, 1e-9), where=weight > 0)
            self._drift = np.maximum(self._drift, np.abs(offset) - force.error)
        offset = self._zero * (1 - self._doubt)
        error = force.error + self._drift * self._doubt
        return replace(force, value=force.value - offset, steady=force.steady - offset, error=error)
