"""A model of charger and bank, for many clamps and trial values at once.

Currents are in units of the charger's whole current, which the voltage alone cannot tell from the capacitance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from smaclamp.calibration.electronics.trace import Trace
from smaclamp.physics.arrays import Floats
from smaclamp.physics.electronics import ABSORPTION_TIME

STEPS = 6000
"""About 10 ms each in a run of a minute."""
_EARLIEST_START = 0.5
"""A trial's soft start may begin this long before the enable. Charges lie further apart than this."""
_TINY = 1e-9


class Unknowns(NamedTuple):
    """Each is a number, or an array of trials. A ramp and a taper act by their squares while they are small."""

    rate: Floats
    """Of the charge at half the bank's highest voltage, in V/s."""
    rise: Floats
    sag: Floats
    leakage: Floats
    bleed: Floats
    """One over its time constant."""
    knee: Floats
    """The voltage above which the charger limits its power."""
    gain: Floats
    taper_squared: Floats
    taper_floor: Floats
    """The share of its current at which the taper ends."""
    lost_time: Floats
    """The charger's delay and half its ramp."""
    ramp_squared: Floats
    start: Floats
    """The bank's voltage when the test began."""


@dataclass(frozen=True)
class Drive:
    """One clamp's outputs on an even grid of times. Each array but `time` has an entry for each step."""

    time: Floats
    bleed: Floats
    """The share of the step for which it is on."""
    enabled_at: Floats
    disabled_at: Floats
    """Of the charge that the step belongs to or follows."""
    setpoint: Floats
    max_voltage: float

    @classmethod
    def of(cls, trace: Trace, max_voltage: float, has_setpoint: bool) -> "Drive":
        time = np.linspace(trace.began, trace.answered_at[-1], STEPS + 1)
        on, off = trace.spells("bleed")
        bled = np.clip(time[:, None] - on, 0.0, off - on).sum(axis=1)
        on, off = trace.spells("charger")
        charge = np.maximum(np.searchsorted(on - _EARLIEST_START, time[1:]) - 1, 0)
        setpoint = trace.outputs["charger_setpoint"][np.searchsorted(trace.switched_at, on)]
        setpoint = setpoint if has_setpoint else np.full(len(on), 2 * max_voltage)
        return cls(
            time, np.diff(bled) / np.diff(time), on[charge], off[charge], setpoint[charge], max_voltage
        )

    @property
    def step(self) -> float:
        return float(self.time[1] - self.time[0])

    def full_current_time(self, lost_time: Floats, ramp: Floats) -> Floats:
        """For each step and trial, what the charger gives as so many seconds of its whole current."""

        def until(time: Floats) -> Floats:
            running = (np.minimum(time, self.disabled_at) - self.enabled_at)[:, None] - lost_time + ramp / 2
            ramped = np.clip(running, 0.0, ramp)
            result: Floats = ramped**2 / (2 * ramp) + np.maximum(running - ramp, 0.0)
            return result

        return until(self.time[1:]) - until(self.time[:-1])


def simulate(drives: Sequence[Drive], trials: Floats) -> tuple[Floats, Floats]:
    """The bank's inner voltage at each time, and the current into it in the step before.

    `trials` is indexed by clamp, trial and unknown, and the results by time, clamp and trial.
    """
    x = Unknowns(*np.ascontiguousarray(np.moveaxis(trials, -1, 0)))
    step = np.array([[drive.step] for drive in drives])
    ramps = np.sqrt(x.ramp_squared) + _TINY
    fed = np.stack(
        [d.full_current_time(x.lost_time[row], ramps[row]) for row, d in enumerate(drives)], axis=1
    )
    fed *= x.rate
    bleed = np.stack([drive.bleed for drive in drives], axis=1)[..., None]
    setpoint = np.stack([drive.setpoint for drive in drives], axis=1)[..., None]
    charging, bleeding = fed.max(axis=(1, 2)) > 0, bleed.max(axis=(1, 2)) > 0

    # dQ/dV over that at half voltage is empty + slope × V.
    empty, slope = 1 - x.rise / 2, x.rise / np.array([[drive.max_voltage] for drive in drives])
    branch, soak = empty * x.sag / (1 - x.sag), -np.expm1(-step / ABSORPTION_TIME)
    leak, drain, taper = x.leakage * step, x.bleed * step, np.sqrt(x.taper_squared) + _TINY
    voltage, charge = np.zeros((2, STEPS + 1, *x.rate.shape))
    voltage[0] = x.start
    absorbed, change = x.start.copy(), np.zeros_like(x.start)
    for index in range(STEPS):
        before = voltage[index]
        midway = before + change / 2
        capacitance, soaked = empty + slope * midway, (midway - absorbed) * soak
        absorbed += soaked
        change = -branch * soaked / capacitance - leak * midway
        if bleeding[index]:
            charge[index + 1] = -drain * bleed[index] * midway
            change += charge[index + 1] / capacitance
        if charging[index]:
            target = setpoint[index] * x.gain
            free = fed[index] * x.knee / np.maximum(midway, x.knee) / capacitance
            gap, band = np.maximum(target - before - change, 0.0), taper * target
            # In a straight line up to the taper, and exponentially inside it.
            inside = np.minimum(gap, band)
            straight = np.minimum(gap - inside, free)
            rise = straight - inside * np.expm1((straight - free) / band)
            rise = np.minimum(np.maximum(rise, x.taper_floor * free), gap)
            charge[index + 1] += rise * capacitance
            change += rise
        np.add(before, change, out=voltage[index + 1])
    return voltage, charge / (x.rate * step)


def filtered(voltage: Floats, current: Floats, step: float, lag: float) -> tuple[Floats, Floats]:
    """Both after the input's filter, exactly: the voltage moves in straight lines, and the current in steps."""
    lags = step / max(lag, _TINY)
    kept, mean = np.exp(-lags), -np.expm1(-lags) / lags
    behind = lfilter([mean], [1.0, -kept], np.diff(voltage, axis=0, prepend=voltage[:1]), axis=0)
    # The current's mean over each step, which is its value half a step earlier.
    mean_current = lfilter([1 - mean, mean - kept], [1.0, -kept], current, axis=0)
    return voltage - behind, mean_current
