"""The capacitor bank and its discharge through leads and element."""

from dataclasses import dataclass

import numpy as np

from smaclamp.physics.arrays import Floats


@dataclass(frozen=True)
class Bank:
    capacitance: float
    max_voltage: float
    charge_current: float
    esr: float
    lead_resistance: float
    bleed_resistance: float
    switch_peak_current: float


def discharge(
    voltage: Floats, capacitance: Floats, element: Floats, others: Floats, duration: float
) -> tuple[Floats, Floats]:
    """The bank's voltage after `duration`, and the heat that went into the element.

    The exponential is exact and the heat is the element's share of what the bank lost, so energy is
    conserved even when the whole pulse falls inside one step.
    """
    loop = element + others
    after = voltage * np.exp(-duration / (loop * capacitance))
    return after, capacitance * (voltage**2 - after**2) / 2 * element / loop


def peak_shares(
    cooling_rate: Floats, time_constant: Floats, share_left: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """What an element has at a pulse's peak: the share of its earlier rise, and the share of the pulse's heat.

    Heat arrives as exp(−2t/τ) and leaves at the rate k, so it has (exp(−kt) − exp(−2t/τ)) / (1 − kτ/2) of it.
    That is taken at the peak, or when the voltage had fallen to `share_left` if that is sooner.
    """
    slowness = np.clip(cooling_rate * time_constant / 2, 1e-9, 0.9)
    e_folds = np.minimum(np.log(slowness) / (slowness - 1), -2 * np.log(np.maximum(share_left, 1e-9)))
    kept = np.exp(-slowness * e_folds)
    return kept, (kept - np.exp(-e_folds)) / (1 - slowness)
