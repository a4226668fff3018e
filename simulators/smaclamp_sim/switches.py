"""Simulated switches: they bounce, and the flow switch follows the air late."""

import numpy as np

from smaclamp.config.wiring import SWITCHES
from smaclamp.physics.arrays import Flags, Floats, some

_FLOW = SWITCHES.index("air_flow")
_ON_THE_JAW = np.array([name in ("open_switch", "closed_switch") for name in SWITCHES])


class Switches:
    """Arrays have a row for each of `SWITCHES`."""

    def __init__(
        self, wired: Flags, truth: Floats, drawn: dict[str, Floats], rng: np.random.Generator
    ) -> None:
        self._wired, self._bounce, self._rng = wired, drawn["bounce"], rng
        self._delay = np.zeros(truth.shape)
        self._delay[_FLOW] = drawn["flow_delay"]
        self._state, self._truth = truth.copy(), truth.copy()
        self._due = np.zeros(truth.shape)
        """When each one follows its last change."""
        self._quiet_at, self._all_quiet_at = np.zeros(truth.shape), 0.0

    def follow(self, truth: Floats, frozen: Flags | None, now: float, duration: float) -> None:
        """Over the step that ends `now`. The machine's signals change at its start, and a jaw's anywhere in it."""
        if some(changed := (truth != self._truth) & self._wired):
            kinds, _ = np.nonzero(changed)
            late = self._rng.random(len(kinds)) * _ON_THE_JAW[kinds]
            self._due[changed] = now - duration * (1 - late) + self._delay[changed]
        self._truth = truth
        if some(behind := (truth != self._state) & self._wired):
            moving = behind & (self._due <= now)
            if frozen is not None:
                moving &= ~frozen
            if some(moving):
                np.copyto(self._state, truth, where=moving)
                np.copyto(self._quiet_at, self._due + self._bounce, where=moving)
                self._all_quiet_at = float(self._quiet_at.max())

    def sample(self, now: float) -> Floats:
        if now >= self._all_quiet_at:
            return self._state
        values, bouncing = self._state.copy(), now < self._quiet_at
        values[bouncing] = self._rng.random(np.count_nonzero(bouncing)) < 0.5
        return values
