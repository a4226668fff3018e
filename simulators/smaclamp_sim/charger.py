"""The simulated charger: dead time, soft start, a power limit, a taper and an error in where it stops."""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.physics.arrays import Flags, Floats, flags, floats

TAPER_FLOOR = 0.04
"""The share of its current that is left at the end of the taper. With none it would never arrive."""
READABLE_SHARE = 0.97
"""An error takes the bank no higher than this share of what its sensor can read, which leaves room for noise."""
_TINY = 1e-12


def _highest_readable(clamp: ClampConfig) -> float:
    sensor = clamp.io.bank_voltage
    if not sensor:
        return 0.0
    top = max(raw * sensor.scale + sensor.offset for raw in (sensor.raw_min, sensor.raw_max))
    return READABLE_SHARE * min(top, clamp.full_scale("bank_voltage"))


class Charger:
    def __init__(self, clamps: Sequence[ClampConfig], drawn: dict[str, Floats]) -> None:
        self._top = floats(c.bank.max_voltage_v if c.bank else 0.0 for c in clamps)
        self._ceiling = np.maximum(floats(map(_highest_readable, clamps)), self._top)
        self._rated = floats(c.bank.charge_current_a if c.bank else 0.0 for c in clamps) * drawn["current"]
        self._no_setpoint = flags(not c.io.charger_setpoint for c in clamps)
        self._gain, self._power = 1 + drawn["charger_error"], drawn["charger_power"]
        self._delay, self._ramp = drawn["charger_delay"], np.maximum(drawn["charger_ramp"], _TINY)
        self._taper = drawn["charger_taper"]
        self._floor = np.where(self._taper > 0, TAPER_FLOOR, 1.0)
        self._running = -self._delay
        """The time since its dead time ended, counted no further than the soft start."""

    def rest(self) -> None:
        """In place of `current` while no charger is enabled."""
        self._running = -self._delay

    def target(self, setpoint: Floats, stuck_on: Flags) -> Floats:
        asked = np.where(self._no_setpoint | stuck_on, self._top, np.minimum(setpoint, self._top))
        target: Floats = np.minimum(asked * self._gain, self._ceiling)
        return target

    def current(
        self, duration: Floats | float, enabled: Flags, target: Floats, coasting: Floats, capacitance: Floats
    ) -> Floats:
        """Its mean over `duration`. With no current the bank would end at `coasting`."""
        before, after = self._running, self._running + duration
        ramped = np.minimum(after, self._ramp)
        self._running = np.where(enabled, ramped, -self._delay)
        low, high = np.maximum(before, 0.0), np.maximum(ramped, 0.0)
        full_time = (high - low) * (high + low) / (2 * self._ramp) + (after - ramped)
        volts_per_amp = full_time / capacitance

        midway = coasting + self._rated * volts_per_amp / 2
        current = np.minimum(self._rated, self._power / (midway + _TINY))
        # The voltage rises in a straight line up to the taper, and exponentially inside it.
        gap, band = np.maximum(target - coasting, 0.0), self._taper * target + _TINY
        untapered = current * volts_per_amp + _TINY
        inside = np.minimum(gap, band)
        straight = np.minimum(gap - inside, untapered)
        rise = straight - inside * np.expm1((straight - untapered) / band)
        share = np.maximum(rise / untapered, self._floor) * (enabled & (gap > 0))
        mean: Floats = current * share * full_time / duration
        return mean
