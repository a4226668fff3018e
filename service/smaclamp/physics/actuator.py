"""One clamp's hardware as drawn, and how a real one may differ from the drawing."""

import math
from dataclasses import dataclass

from smaclamp.physics.circuit import Bank
from smaclamp.physics.cooling import Cooling
from smaclamp.physics.element import Element
from smaclamp.physics.mechanisms import Mechanism
from smaclamp.physics.spring import Spring


@dataclass(frozen=True)
class Actuator:
    element: Element
    spring: Spring
    mechanism: Mechanism
    cooling: Cooling
    bank: Bank | None
    heater_current: float = 0.0
    """The most that the heating supply gives; 0 if there is none."""

    @property
    def cold_force(self) -> float:
        """The force at the part once the element is cold."""
        drag = self.element.alloy.cold_stress * self.element.section
        return (self.spring.seated_force - drag) * self.mechanism.force_ratio

    @property
    def loop_resistance(self) -> float:
        """Everything in the discharge loop but the element."""
        wiring = self.bank.esr + self.bank.lead_resistance if self.bank else 0.0
        return wiring + self.mechanism.slip_ring_resistance


@dataclass(frozen=True)
class Variation:
    """Factors on the drawn values, except for the shifts (K) and the seat."""

    capacitance: float = 1.0
    resistance: float = 1.0
    heat_capacity: float = 1.0
    """Scales sensible and latent heat alike."""
    heat_loss: float = 1.0
    air_loss: float = 1.0
    spring: float = 1.0
    heating_shift: float = 0.0
    cooling_shift: float = 0.0
    seat: float = 0.0
    """The lift at which the jaw meets the part: above 0 for a large part, -inf for none."""
    stop: float = math.inf
    """A lift at which the jaw stops short of the stroke stop."""
    cool_ends: bool = False
    """The ends of the element never contract, and draw heat from the middle."""


@dataclass(frozen=True)
class Range:
    low: float
    high: float

    @classmethod
    def around(cls, centre: float, half_width: float) -> "Range":
        return cls(centre - half_width, centre + half_width)

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


@dataclass(frozen=True)
class Tolerances:
    """The ranges within which the promises hold. Calibration replaces some with narrower ones."""

    capacitance: Range
    resistance: Range
    heat_capacity: Range
    heat_loss: Range
    air_loss: Range
    spring: Range
    current: Range
    """Factor on the charger's and the heating supply's current."""
    transformation: Range
    """Shift of the whole loop, in K."""
    seat: Range
    ambient: Range

    @property
    def typical(self) -> Variation:
        return Variation(
            capacitance=self.capacitance.middle,
            resistance=self.resistance.middle,
            heat_capacity=self.heat_capacity.middle,
            heat_loss=self.heat_loss.middle,
            air_loss=self.air_loss.middle,
            spring=self.spring.middle,
            heating_shift=self.transformation.middle,
            cooling_shift=self.transformation.middle,
        )
