"""Whether the cooling air may be flowing, and whether a flow switch proves that it is."""

import numpy as np

from smaclamp.control.inputs.measurements import Air, Drive, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.cooling import AIR_LAG

FLOW_TIMEOUT = 1.0
"""How long the flow switch may take to follow the valve."""


class AirFlow:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._may_flow_until = params.full(-np.inf)
        self._flowed = self._switch_works = params.nothing()
        self._no_flow, self._stuck_on = OnDelay(params.size), OnDelay(params.size)

    def update(self, time: Timing, fresh: Flags, drive: Drive, switch: Floats) -> Air:
        self._may_flow_until = np.where(drive.most["air"] > 0, time.now + AIR_LAG, self._may_flow_until)
        watched = self._params.has_flow_switch & fresh
        ordered, flow = drive.ordered["air"] > 0, watched & (switch == 1)
        stuck = self._stuck_on.update(flow & ~ordered & drive.settled, time.now, FLOW_TIMEOUT + 3 * time.scan)
        missing = watched & ~flow & ordered & drive.settled
        failed = self._no_flow.update(missing, time.now, FLOW_TIMEOUT + time.scan)
        self._switch_works = (self._switch_works | (watched & ~flow)) & ~stuck
        flowing = flow & ordered & self._switch_works
        proven, self._flowed = flowing & self._flowed, flowing
        return Air(self._may_flow_until, flowing, proven, failed | stuck)
