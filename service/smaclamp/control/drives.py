"""What the heater, the cooling air and the surroundings did to each bound since the last step."""

import numpy as np

from smaclamp.control.board import Board, Patience
from smaclamp.control.corners import COLD, HOT, TYPICAL
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some

AIR_LAG = 0.3
"""How long air may go on flowing after its valve has closed."""
FLOW_TIMEOUT = 1.0
UNKNOWN_HEAT = 30.0
"""How far above the declared range the air is taken to be, once the element shows that it is above it."""


class Drives:
    def __init__(self, fleet: Fleet, link: Link, estimator: Estimator, board: Board) -> None:
        self._fleet, self._link, self._estimator, self._board = fleet, link, estimator, board
        self._air_until = fleet.full(-np.inf)
        self._flowed = fleet.nothing()
        self._flow_switch_works = fleet.nothing()
        self._no_flow, self._stuck_flow = Patience(fleet.size), Patience(fleet.size)
        self._idle = np.zeros_like(estimator.heat)
        self._ambient_varies = bool(some(fleet.ambient.fitted | fleet.temperature.fitted))
        self.current_squared = self._idle

    def advance(self) -> None:
        if self._ambient_varies:
            self._follow_ambient()
        self.current_squared = self._current_squared()
        self._estimator.advance(self._link.elapsed, self.current_squared, self._air())

    @property
    def draughty(self) -> Flags:
        """Cooling air may still be flowing."""
        return self._air_until > self._link.now

    def _follow_ambient(self) -> None:
        fleet, link, board = self._fleet, self._link, self._board
        low = fleet.ambient_low
        high = fleet.ambient_high + UNKNOWN_HEAT * board.has(Trouble.HOT_AMBIENT.bit)
        reading, error = link.readings["ambient"], fleet.ambient.error
        known = link.fresh & ~np.isnan(reading)
        if some(known):
            board.show(Trouble.HOT_AMBIENT, known & (reading - error > fleet.ambient_high))
            low, high = np.where(known, reading - error, low), np.where(known, reading + error, high)
        self._estimator.expect_ambient(low, high)

    def _current_squared(self) -> Floats:
        fleet, link = self._fleet, self._link
        most = link.most["heater_setpoint"]
        if not some(most):
            return self._idle
        ordered, least, doubtful = (
            link.outputs["heater_setpoint"],
            link.least["heater_setpoint"],
            link.doubtful_share,
        )
        result = np.empty_like(self._idle)
        result[HOT] = (doubtful * most**2 + (1 - doubtful) * ordered**2) * fleet.current_high**2
        result[COLD] = (doubtful * least**2 + (1 - doubtful) * ordered**2) * fleet.current_low**2 * link.fresh
        result[TYPICAL] = ordered**2
        return result

    def _air(self) -> Flags:
        link = self._link
        self._air_until = np.where(link.most["air"] > 0, link.now + AIR_LAG, self._air_until)
        air = np.empty(self._idle.shape, dtype=np.bool_)
        air[HOT] = self._air_is_proven()
        air[COLD] = link.now - link.elapsed < self._air_until
        air[TYPICAL] = (link.outputs["air"] > 0) & ~self._board.has(Trouble.AIR_FAILED.bit)
        return air

    def _air_is_proven(self) -> Flags:
        """A flow switch showed air at both ends of the step, and has shown that it can switch off."""
        fleet, link, board = self._fleet, self._link, self._board
        watched = fleet.has_flow_switch & link.fresh
        ordered = link.outputs["air"] > 0
        flow = watched & (link.readings["air_flow"] == 1)
        self._flow_switch_works |= watched & ~flow
        stuck = self._stuck_flow.exceeded(
            flow & ~ordered & link.settled, link.now, FLOW_TIMEOUT + 3 * link.scan
        )
        self._flow_switch_works &= ~stuck
        failed = self._no_flow.exceeded(
            watched & ~flow & ordered & link.settled, link.now, FLOW_TIMEOUT + link.scan
        )
        flowing = flow & ordered & self._flow_switch_works
        board.latch(Trouble.AIR_FAILED, failed | stuck)
        board.withdraw(Trouble.AIR_FAILED, flowing)
        proven: Flags = flowing & self._flowed
        self._flowed = flowing
        return proven
