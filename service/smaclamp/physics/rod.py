"""A wavy nitinol rod that straightens when direct current heats it."""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.physics.alloy import FLEXINOL
from smaclamp.physics.arrays import Floats
from smaclamp.physics.cooling import Cooling, HeatLoss
from smaclamp.physics.element import Element, Wire

STRAIGHT_C = 90.0
"""It straightens between 70 °C and this."""
MOST_STROKE = 0.7
"""How much longer it is when quite straight, which it survives once."""
REPEATABLE_STROKE = 0.2


@dataclass(frozen=True)
class Rod:
    diameter: float
    cold_length: float
    """From end to end, across the waves."""

    @property
    def element(self) -> Element:
        wire_length = self.cold_length * (1 + MOST_STROKE)
        return Element(FLEXINOL, Wire(self.diameter), wire_length, 1, 1, 0.0, FLEXINOL.max_temperature)

    def holding_current(self, ambient: float, temperature: float = STRAIGHT_C) -> float:
        """The current that keeps it at `temperature` in still air."""
        _, loss, resistance = self._path(ambient, temperature)
        return math.sqrt(loss[-1] / resistance[-1])

    def heating_time(self, current: float, ambient: float) -> float:
        """From ambient until it is straight: the integral of dH / (I²R − loss)."""
        enthalpy, loss, resistance = self._path(ambient, STRAIGHT_C)
        net = current**2 * resistance - loss
        return float(np.trapezoid(1 / net, enthalpy)) if net.min() > 0 else math.inf

    def _path(self, ambient: float, end: float) -> tuple[Floats, Floats, Floats]:
        """Enthalpy, heat loss and resistance on the way up to `end`."""
        element, temperature = self.element, np.linspace(ambient, end, 200)
        martensite = FLEXINOL.heating.martensite(temperature)
        enthalpy = element.heat_capacity * (temperature - FLEXINOL.latent_rise * martensite)
        conductance = HeatLoss.of([(element, Cooling(crowding=1.0))]).conductance(temperature, ambient, False)
        resistance = np.interp(martensite, [0, 1], [element.resistance(0.0), element.resistance(1.0)])
        return enthalpy, conductance * (temperature - ambient), resistance
