"""What lies between the spring and the part, for each kind of clamp."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from smaclamp.physics.arrays import Floats
from smaclamp.physics.chuck import Chuck
from smaclamp.physics.guide import Guide, Line


@dataclass(frozen=True)
class Mechanism:
    force_ratio: float = 1.0
    """Force at the part over the spring's net force."""
    travel_ratio: float = 1.0
    """Gap at the part over the spring's lift."""
    slip_ring_resistance: float = 0.0
    rated_speed: float = math.nan
    """In rad/s; NaN for a kind that does not turn."""
    working_grip: float = 0.0
    """The grip that the cutting torque needs, safety factor included."""
    unbalance: float = 0.0
    """Mass times radius of what spinning pulls away from the part."""


def top_speed(grip: Floats, working_grip: Floats, unbalance: Floats, rated_speed: Floats) -> Floats:
    """The speed in rad/s at which centrifugal force has taken all the grip that is to spare."""
    spare = np.maximum(grip - working_grip, 0.0)
    result: Floats = np.minimum(np.sqrt(spare / np.maximum(unbalance, 1e-12)), rated_speed)
    return result


def strap(lever_ratio: float) -> Mechanism:
    return Mechanism(force_ratio=lever_ratio, travel_ratio=1 / lever_ratio)


@lru_cache(maxsize=1024)
def vise(guide: Guide, jaw: Line, drive: Line, force: float) -> Mechanism | None:
    """A jaw in its guide, as it presses on the part with `force`. None if it locks itself."""
    state = guide.balance(force, jaw, drive)
    if state is None:
        return None
    # A slanting drive moves along its own line by only the axial share of the jaw's travel.
    return Mechanism(force_ratio=state.transmission, travel_ratio=1 / drive.axial_share)


def collet(chuck: Chuck, torque: float, rated_speed: float) -> Mechanism:
    """The force at the part is the radial grip at rest, and the gap is the sleeve's axial travel."""
    return Mechanism(
        force_ratio=chuck.grip_ratio,
        rated_speed=rated_speed,
        working_grip=chuck.grip_for(torque),
        unbalance=chuck.unbalance,
    )


def drawbar(slip_ring_resistance: float, rated_speed: float) -> Mechanism:
    return Mechanism(slip_ring_resistance=slip_ring_resistance, rated_speed=rated_speed)
