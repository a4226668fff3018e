"""The least and the most that a healthy charger, bank and discharge loop can do."""

from typing import NamedTuple

import numpy as np

from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Floats
from smaclamp.physics.electronics import ABSORPTION_TIME

SLUGGISH = 0.5
"""A charger or a bleed resistor that works at less than this share of its rate has failed."""
CHARGE_MARGIN = 1.02
"""On the fastest charge, for the ripple and the overshoot of a charger's current."""


class Span(NamedTuple):
    least: Floats
    typical: Floats
    most: Floats


class Circuit:
    """`capacitance` is the bank's dQ/dV at half its top voltage, and `resistance` the element's."""

    def __init__(self, params: Parameters, capacitance: Span, resistance: Span) -> None:
        self._rise, self._top = params.capacitance_rise, np.maximum(params.max_voltage, 1.0)
        least_loop = params.drawn(lambda a: a.loop_resistance)
        most_loop = least_loop + params.most_esr - params.esr
        self.loop = loop = Span(least_loop, (least_loop + most_loop) / 2, most_loop)
        """The resistance of all but the element."""
        self.capacitance = Span(
            capacitance.least * (1 - self._rise / 2),
            capacitance.typical,
            capacitance.most * (1 + self._rise / 2),
        )
        """At any voltage."""
        self._most_capacitance = capacitance.most
        self.shortest_time_constant = (resistance.least + loop.least) * self.capacitance.least
        self.longest_time_constant = (resistance.most + loop.most) * self.capacitance.most
        self.weak_time_constant = (resistance.most + loop.most) * capacitance.least
        """The longest of a bank that gives the least energy. A larger one gains more than it is slowed."""
        self.strong_time_constant = (resistance.least + loop.least) * capacitance.most * (1 - self._rise / 2)
        """The shortest of a bank that gives the most."""
        self.esr_share = params.most_esr / (resistance.least + loop.most)
        """How far the terminals' voltage is under the bank's during a pulse."""
        self.absorbed_share = params.sag * np.minimum(self.longest_time_constant / ABSORPTION_TIME, 1.0)
        """What the dielectric gives back while a pulse lasts, of its energy and of its first voltage."""

        # Joules in the element for each square volt on the bank.
        self._least_yield = capacitance.least / 2 * resistance.least / (resistance.least + loop.most)
        self.most_yield = capacitance.most / 2 * resistance.most / (resistance.most + loop.least)
        self.most_yield *= 1 + self.absorbed_share
        self.typical_yield = (
            capacitance.typical / 2 * resistance.typical / (resistance.typical + loop.typical)
        )

        self._least_current, self._power = params.charge_current * params.current_low, params.charger_power
        self._soaking = self.capacitance.most * (1 + params.sag)
        most_current = params.charge_current * params.current_high
        self.fastest_charge = CHARGE_MARGIN * most_current / self.capacitance.least
        """In V/s."""
        self.fastest_bleed = 1 / (params.bleed_resistance * self.capacitance.least)
        """The share of its voltage in a second."""
        self.slowest_bleed = 1 / ((params.bleed_resistance + params.most_esr) * self._soaking)
        self.feed_voltage = most_current * (resistance.most + loop.most)
        """A charger that feeds a closed fire switch takes the bank no higher."""
        self.feed_power = most_current**2 * resistance.most
        rising = self.feed_voltage / np.maximum(SLUGGISH * self.slowest_charge(self.feed_voltage), 1e-9)
        self.feed_time = params.charger_start + rising + 2 * params.round_trip
        """How long it may do so before that shows."""

    def slowest_charge(self, voltage: Floats) -> Floats:
        """In V/s, between the soft start and the taper."""
        rate: Floats = np.fmin(self._least_current, self._power / np.maximum(voltage, 1.0)) / self._soaking
        return rate

    def most_capacitance(self, voltage: Floats) -> Floats:
        """At this voltage or any lower one."""
        return self._most_capacitance * (1 + self._rise * np.maximum(voltage / self._top - 0.5, 0.0))

    def _curvature(self, voltage: Floats) -> Floats:
        """The energy of C·(1 + rise·(V/top − ½)) over that of C, less 1."""
        return self._rise * (2 / 3 * np.minimum(voltage / self._top, 1.0) - 0.5)

    def least_energy(self, voltage: Floats) -> Floats:
        """What a whole discharge from this voltage gives the element."""
        energy: Floats = self._least_yield * (1 + np.minimum(self._curvature(voltage), 0.0)) * voltage**2
        return energy

    def most_energy(self, voltage: Floats) -> Floats:
        energy: Floats = self.most_yield * (1 + np.maximum(self._curvature(voltage), 0.0)) * voltage**2
        return energy

    def voltage_for_at_least(self, energy: Floats) -> Floats:
        flat = np.sqrt(np.maximum(energy, 0.0) / self._least_yield)
        voltage: Floats = flat / np.sqrt(1 + np.minimum(self._curvature(flat), 0.0))
        return voltage

    def voltage_for_at_most(self, energy: Floats) -> Floats:
        flat = np.sqrt(np.maximum(energy, 0.0) / self.most_yield)
        voltage: Floats = flat / np.sqrt(1 + np.maximum(self._curvature(flat), 0.0))
        return voltage
