"""When a hold by pulses fires its next one."""

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.estimation.estimate import Bounds
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.outputs.charger import Level
from smaclamp.control.outputs.dosing import Dose
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.wants import Wants
from smaclamp.domain.states import State
from smaclamp.physics.arrays import Flags, Floats, some

WINDOW_SHARE = 0.6
"""It is topped up once this share of its window is left."""
WORTHWHILE, STILL_WORTHWHILE = 0.85, 0.7
"""A small pulse takes as long as a large one, so a top-up waits for the first share of its dose if it can.
Once the charger is off the second will do, so that a bank which sags does not start it again."""
LEAST_PULSE = 10
"""A pulse of fewer times the voltage's error could not be followed."""
LEAD_SCANS = 4
"""The scans in two round trips, which a faster clock stretches."""


def lead_time(params: Parameters, model: Corners) -> Floats:
    """From the decision to top up until the cold bound has some of the heat."""
    return 2 * params.round_trip + params.network_stall + model.circuit.longest_time_constant


class TopUp:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._lead = params, lead_time(params, model)

    def due(
        self, inputs: Measurements, level: Level, dose: Dose, bounds: Bounds, wants: Wants
    ) -> tuple[Flags, Flags]:
        """The holds that should fire what their banks have, and those of them that cannot wait."""
        params, left = self._params, bounds.open_time_left
        holding = wants.heating & params.holds_by_pulses & wants.among(State.OPEN) & ~level.surplus
        if not some(holding := holding & (level.reading > LEAST_PULSE * inputs.voltage.error)):
            return holding, holding
        lead = self._lead + LEAD_SCANS * (inputs.time.scan - params.scan)
        share = np.where(inputs.drive.ordered["charger"] > 0, WORTHWHILE, STILL_WORTHWHILE)
        whole = (left < WINDOW_SHARE * params.window + lead) & (level.reading > share * dose.wanted)
        # Where the heat limit cuts the dose, waiting lets the element make room for more.
        limited = (left < params.warning_time + lead) & (level.reading > share * dose.target)
        return holding & (whole | limited | (left < lead)), holding & (left < lead)
