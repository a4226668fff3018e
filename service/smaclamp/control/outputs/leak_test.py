"""Rests a charger whose top-ups come suspiciously often, since they would hide a fire switch that leaks.

A bank that only sags stops falling in that rest. One that leaks goes on, and the bank's observer sees it.
"""

import numpy as np

from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some

SOON, TOO_MANY = 4.0, 3
"""So many top-ups in a row, each within so many seconds of the last one's end, start a test."""
STEADY = 0.005
"""A top-up that follows a target which has risen by this share does not count."""
REST, INTERVAL = 8.0, 60.0
"""How long a test lasts, and the least time between two."""


class LeakTest:
    def __init__(self, params: Parameters) -> None:
        self._was_on, self._target, self._count = params.nothing(), params.full(0.0), params.full(0.0)
        self._ended_at, self._tested_at = params.full(-np.inf), params.full(-np.inf)

    def update(self, now: float, on: Flags, target: Floats, waiting: Flags) -> Flags:
        """Where the charger must stay off. Only a bank that is `waiting` for a release is ever tested."""
        if some(changed := on != self._was_on):
            started, ended, self._was_on = changed & on, changed & ~on, on
            hasty = (now - self._ended_at < SOON) & (target < self._target * (1 + STEADY))
            self._count = np.where(started, (self._count + 1) * hasty, self._count) * waiting
            self._target = np.where(started, target, self._target)
            self._ended_at[ended] = now
            self._tested_at[ended & (self._count >= TOO_MANY) & (now > self._tested_at + INTERVAL)] = now
        result: Flags = waiting & ~on & (now < self._tested_at + REST)
        return result
