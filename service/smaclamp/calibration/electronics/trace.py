"""What one clamp's inputs read during the test, and what its outputs were."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from smaclamp.physics.arrays import Floats


@dataclass(frozen=True)
class Trace:
    asked_at: Floats
    answered_at: Floats
    """Each reading was taken between these two."""
    inputs: Mapping[str, Floats]
    """Those that are wired. NaN is out of range."""
    ordered_at: Floats
    written_at: Floats
    """Each change of the outputs reached the module between these two."""
    outputs: Mapping[str, Floats]
    """By the fields of `Order`, from each change to the next."""
    began: float
    """From here on the air is off, the element cool, and the bank starts at rest."""

    @property
    def round_trip(self) -> float:
        """Of a usual read."""
        return float(np.median(self.answered_at - self.asked_at))

    @property
    def write_time(self) -> float:
        """Of a usual write."""
        return float(np.median(self.written_at - self.ordered_at)) if len(self.written_at) else 0.0

    @property
    def switched_at(self) -> Floats:
        """A write that was slow is taken to have waited on its way out."""
        return self.written_at - np.minimum(self.written_at - self.ordered_at, self.write_time) / 2

    @property
    def poll(self) -> float:
        """Nine in ten readings follow the one before within this time."""
        return float(np.quantile(np.diff(self.answered_at), 0.9))

    def spells(self, output: str) -> tuple[Floats, Floats]:
        """When a coil went on, and when it went off again."""
        steps = np.diff(self.outputs[output], prepend=0.0, append=0.0)
        times = np.append(self.switched_at, self.answered_at[-1])
        return times[steps > 0], times[steps < 0]
