"""When the cooling air blows."""

import numpy as np

from smaclamp.control.estimation.corners import HOT
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.outputs.dosing import WARM_START, Dose
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.wants import Wants
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags

RUN_ON = 3.0
"""Air stays on this long after Clamped, to carry the force well past its minimum."""
LONGEST_RUN_ON = 8.0
"""Or up to this long, while the element's warmth would cut its next dose."""


class AirControl:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._cooling_at = params.full(-np.inf)

    def update(
        self, inputs: Measurements, bounds: Bounds, wants: Wants, firing: Flags, dose: Dose, charged: Flags
    ) -> Flags:
        """No air blows while a robot may count on an OpenTimeLeft."""
        params, time = self._params, inputs.time
        free = ~firing & (time.uptime >= wants.promised_until)
        cooling = wants.among(State.COOLING) & free
        self._cooling_at = np.where(cooling, time.now, self._cooling_at)
        # Only air that a flow switch proves makes room for a dose.
        makes_room = params.has_bank & params.has_flow_switch & ~wants.has(Trouble.AIR_FAILED.bit)
        makes_room &= bounds.hottest > bounds.ambient[HOT.start] + WARM_START
        run_on = np.where(makes_room & (dose.allowed < dose.wanted), LONGEST_RUN_ON, RUN_ON)
        running_on = wants.among(State.CLAMPED, State.EMPTY) & (time.now < self._cooling_at + run_on)
        waiting = wants.among(State.CHARGING) & free & makes_room & ~dose.possible & ~charged
        result: Flags = (
            params.has_air & ~wants.air_withheld & (cooling | running_on | waiting) & (not wants.stopping)
        )
        return result
