"""A network that stalls every few seconds."""

import numpy as np

from smaclamp.physics.arrays import Flags, Floats, some

STALL_EVERY = (2.0, 6.0)
"""The least and the most time from the end of one stall to the start of the next."""


class Network:
    """Each clamp has a link of its own, whose stalls all last as long as was drawn for it."""

    def __init__(self, stall: Floats, rng: np.random.Generator) -> None:
        self._stall, self._rng = stall, rng
        self._links = len(stall)
        self.ends = self._gaps() + stall
        """When the present stall ends, or else the next one."""
        self._stalled = np.zeros(len(stall), dtype=np.bool_)
        self._next_change = 0.0 if some(stall) else np.inf

    def share_one_link(self) -> None:
        """The clamps are behind one module, and all stall with the first."""
        self._links = 1
        self._stall[:], self.ends[:] = self._stall[0], self.ends[0]

    def stalled(self, now: float) -> Flags:
        """`now` must not go back."""
        if now >= self._next_change:
            while some(over := self.ends <= now):
                self.ends = self.ends + over * (self._gaps() + self._stall)
            starts = self.ends - self._stall
            self._stalled = starts <= now
            self._next_change = float(np.where(self._stalled, self.ends, starts).min())
        return self._stalled

    def _gaps(self) -> Floats:
        return self._rng.uniform(*STALL_EVERY, self._links)
