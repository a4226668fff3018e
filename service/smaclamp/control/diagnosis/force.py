"""What the load cell says of the grip, through noise, spikes and the vibration of a cut."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats

AVERAGING_TIME = 0.3
WEAK_TIME, WEAK_TIME_CUTTING = 2.0, 20.0
"""How long the average must stay under the minimum. A cut's vibration can alias to a slow beat."""
STEADY_TIME = 0.3
"""Where the machine may be cutting, the force must stand over the minimum for this long to confirm it."""


@dataclass(frozen=True)
class Grip:
    """Both are false where no load cell is fitted."""

    unproven: Flags
    """It does not show the minimum force beyond doubt."""
    weak: Flags
    """It shows less, by more than vibration explains or for longer."""
    doubted: Flags


class ForceMonitor:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._steady, self._weak, self._weak_cutting = OnDelay(), OnDelay(), OnDelay()
        self.mean: Floats = params.full(np.nan)

    def update(self, inputs: Measurements, due: Flags) -> Grip:
        """The force is `due` where it has been confirmed, or where the hot bound grips."""
        params, force, now, permits = self._params, inputs.tared_force, inputs.time.now, inputs.permits
        weight = -np.expm1(-inputs.time.elapsed / AVERAGING_TIME)
        self.mean = np.where(np.isnan(self.mean), force.value, self.mean + weight * (force.value - self.mean))
        short = self.mean - force.error < params.min_force

        # It is confirmed only once noise cannot end that again.
        least = np.maximum(force.low, np.minimum(force.steady, force.value) - force.error - 2 * force.noise)
        shaken = 1 + params.vibration * (permits.turning | (permits.speed_rpm > 0))
        over = least / shaken >= params.min_force + force.noise
        steady = self._steady.update(over, now, STEADY_TIME + 2 * params.force.age)
        proven = np.where(permits.standing, over, steady | (due & ~short & (force.high > params.min_force)))

        gone = force.high < (1 - params.vibration) * params.min_force
        lasting = self._weak.update(due & short & permits.standing, now, WEAK_TIME + params.force.age)
        lasting = lasting | self._weak_cutting.update(due & short, now, WEAK_TIME_CUTTING)
        return Grip(params.force.fitted & ~proven, gone | lasting, short | (force.low < params.min_force))
