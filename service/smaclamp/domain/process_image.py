"""The process image: inputs and outputs in engineering units, one entry for each clamp."""

from dataclasses import dataclass

import numpy as np

from smaclamp.config.wiring import COILS, SENSORS, SETPOINTS, SWITCHES
from smaclamp.physics.arrays import Flags, Floats, Ints, some

STALE_SHARE = 0.9
"""Readings go stale at this share of the watchdog time, before the module can have dropped its outputs."""

INPUTS = SENSORS + SWITCHES
OUTPUTS = COILS + SETPOINTS
ROW = {name: row for names in (INPUTS, OUTPUTS) for row, name in enumerate(names)}


@dataclass(frozen=True)
class Outputs:
    values: Floats
    """One row for each of `OUTPUTS`; a coil is 0 or 1."""
    serial: Ints
    """Counts the changes to each clamp's outputs."""

    @classmethod
    def off(cls, clamps: int) -> "Outputs":
        return cls(np.zeros((len(OUTPUTS), clamps)), np.zeros(clamps, dtype=np.int64))

    def __getitem__(self, name: str) -> Floats:
        row: Floats = self.values[ROW[name]]
        return row

    def changed_to(self, **rows: Floats | Flags) -> "Outputs":
        values = np.array([rows[name] for name in OUTPUTS], dtype=np.float64)
        changed = (values != self.values).any(axis=0)
        return Outputs(values, self.serial + changed) if some(changed) else self


@dataclass
class Readings:
    """The latest that is known of each clamp's module. Times are on the cell's clock."""

    values: Floats
    """One row for each of `INPUTS`. A switch is 0 or 1; NaN is not wired, or out of range."""
    asked_at: Floats
    answered_at: Floats
    """The inputs were sampled between `asked_at` and this. It is -inf while the link is down."""
    serial: Ints
    """The outputs that the module had taken before `asked_at`."""
    written_at: Floats
    """When the module confirmed those outputs."""
    link_losses: Ints
    """Counts the times that the link went down, so that no loss can pass unseen between two scans."""
    silences: Ints
    """Counts the times that the service left the module alone for so long that its watchdog may have tripped."""
    foreign: Flags
    """An output read back other than as written."""
    slow: Flags

    @classmethod
    def none(cls, clamps: int) -> "Readings":
        return cls(
            values=np.full((len(INPUTS), clamps), np.nan),
            asked_at=np.full(clamps, -np.inf),
            answered_at=np.full(clamps, -np.inf),
            serial=np.zeros(clamps, dtype=np.int64),
            written_at=np.full(clamps, -np.inf),
            link_losses=np.zeros(clamps, dtype=np.int64),
            silences=np.zeros(clamps, dtype=np.int64),
            foreign=np.zeros(clamps, dtype=np.bool_),
            slow=np.zeros(clamps, dtype=np.bool_),
        )

    def __getitem__(self, name: str) -> Floats:
        row: Floats = self.values[ROW[name]]
        return row
