"""What the estimation stage gives to the later ones, and what they may tell it."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.physics.arrays import Flags, Floats, Ints, larger

LATENT_EXCESS = 12.0
"""The latent heat leaves at about this many K above the temperature at which the clamp grips."""


@dataclass(frozen=True)
class Bounds:
    """Every clamp inside the tolerances lies between these. The first five have a row for each corner."""

    heat: Floats
    martensite: Floats
    ambient: Floats
    temperature: Floats
    still_loss: Floats
    """In K/s."""
    hottest: Floats
    coldest: Floats
    least_martensite: Floats
    gripping: Flags
    """The hot bound has the minimum force."""
    seated: Flags
    """The hot bound is on the part."""
    open: Flags
    """The cold bound has the clearance."""
    was_open: Flags
    """It has had it since the last release began."""
    open_time_left: Floats

    def time_to_grip(self, model: Corners, air: Flags) -> Floats:
        """An estimate of when the hot bound grips."""
        end = np.maximum(model.grip_temperature - self.ambient, 0.1)
        now = np.maximum(self.temperature - self.ambient, end)
        rate = model.cooling_rate(self.ambient + np.sqrt(now * end), self.ambient, air)
        latent = model.latent_rise * np.maximum(model.grip_martensite - self.martensite, 0.0)
        return larger(((np.log(now / end) + latent / np.minimum(end + LATENT_EXCESS, now)) / rate)[HOT])


@dataclass(frozen=True)
class Bank:
    low: Floats
    high: Floats
    """Its voltage now lies between these. They are NaN without a fresh reading in range."""
    capacitance: Floats
    """From the slope of the last long charge."""
    unexplained: Floats
    """The joules that it has newly lost, or not taken up, and that the element may have got."""
    in_shortfall: Flags
    """It reads under what leakage, sag and the bleed resistor explain."""
    doubted: bool
    """Some bank's voltage is out of its limits, which is not confirmed yet."""
    holds_charge: Flags
    """It shows that the fire switch is open."""
    leaks: Flags
    """It has stayed under what leakage explains, but falls too slowly for a closed fire switch."""
    fell: Flags
    """The voltage has collapsed."""
    rose: Flags
    """It is over anything that the charger explains."""
    ran_away: Flags
    """That was with the charger off, or past its set-point."""
    stalled: Flags
    """It is behind the slowest healthy charge."""
    lingers: Flags
    """It is behind the slowest healthy bleed."""
    dumping: Flags
    """The element has just been given heat that nobody ordered."""


@dataclass(frozen=True)
class Pulse:
    firing: Flags
    unvetted: Flags
    """It is under way, and has not been watched for long enough to know that its heat goes into the element."""
    count: Ints
    delivered: Floats
    """The joules that a typical element got in this step."""
    resistance: Floats
    """The element's, from the tail of the last discharge that the scan was fast enough to see."""
    too_slow: Flags
    stood: Flags
    """The voltage has not fallen at all."""
    too_fast: Flags
    shorted: Flags
    """It fell faster than a tired bank explains."""


@dataclass(frozen=True)
class Thermometer:
    doubted: Flags
    """It reads outside the bounds."""
    too_cold: Flags
    too_hot: Flags
    """It has read above them for some time."""
    moved_while_hot: Flags


@dataclass(frozen=True)
class Estimate:
    bounds: Bounds
    bank: Bank
    pulse: Pulse
    thermometer: Thermometer
    force_is_alive: Flags
    """The force sensor has moved since the element was last heated."""
    heater_power: Floats
    """What a typical element got, in W."""
    heated_unasked: Flags


@dataclass(frozen=True)
class Limit:
    """A heat and a martensite fraction that a sensor shows the element not to be beyond."""

    heat: Floats
    martensite: Floats


@dataclass(frozen=True)
class MissingHeat:
    """The jaw or a thermometer shows that heat which the cold bound was given never reached the element."""

    all_of_it: Flags
    beyond_grip: Flags
    """The jaw is shut. Every clamp that has only just shut still has the heat at which it grips."""
