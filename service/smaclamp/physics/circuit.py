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
