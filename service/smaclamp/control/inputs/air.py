"""Whether the cooling air may be flowing, and whether a flow switch proves that it is."""

import numpy as np

from smaclamp.control.inputs.measurements import Air, Drive, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.cooling import AIR_LAG

FLOW_TIMEOUT = 1.0
"""How long the flow switch may disagree with the valve, beyond twice its declared delay."""
SPIN_UP = 0.1
"""From an open valve to the whole flow."""


class AirFlow:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._may_flow_until = params.full(-np.inf)
        self._flowed = self._switch_works = params.nothing()
        self._no_flow, self._stuck_on = OnDelay(), OnDelay()

    def update(self, time: Timing, fresh: Flags, drive: Drive, switch: Floats) -> Air:
        self._may_flow_until = np.where(drive.most["air"] > 0, time.now + AIR_LAG, self._may_flow_until)
        watched = self._params.has_flow_switch & fresh
        ordered, flow = drive.ordered["air"] > 0, watched & (switch == 1)
        timeout = FLOW_TIMEOUT + 2 * self._params.flow_delay + 3 * time.scan
        stuck = self._stuck_on.update(flow & (drive.off_since("air") < time.now), time.now, timeout)
        missing = watched & ~flow & (drive.on_since("air") < time.now)
        failed = self._no_flow.update(missing, time.now, timeout)
        self._switch_works = (self._switch_works | (watched & ~flow)) & ~stuck
        flowing = flow & ordered & self._switch_works
        # The switch stays on for its delay after the air has failed, so the air counts that much later too.
        counts = flowing & (drive.on_since("air") + SPIN_UP + self._params.flow_delay <= time.now)
        proven, self._flowed = counts & self._flowed, counts
        return Air(self._may_flow_until, flowing, proven, failed | stuck)
