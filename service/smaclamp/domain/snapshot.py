"""What the cell looks like at one instant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Target:
    """Something that takes commands: a clamp, or a fixture."""

    name: str
    slot: int
    kind: str
    """strap, vise, collet, drawbar or fixture."""
    members: tuple[int, ...]
    """The rows of its clamps; a clamp's only member is itself."""


@dataclass(frozen=True)
class Snapshot:
    """Read-only columns with one row for each target: the clamps in the file's order, then the fixtures.

    There is a column for each of `SIGNALS`, and these:

    - `fresh`: the readings are fresh. Where they are not, measured signals have bad quality.
    - `troubles`: a bit for each active `Trouble`.
    - `release_result`: the `Result` that the interlocks would give an Unclamp.
    - `heating`, `charging`, `air`: what the outputs are doing.

    A float is NaN where it does not apply, or where its sensor is broken.
    """

    time: float
    """On the cell's monotonic clock, in s."""
    heartbeat: int
    targets: tuple[Target, ...]
    columns: Mapping[str, NDArray[Any]]

    def __getitem__(self, key: str) -> NDArray[Any]:
        return self.columns[key]

    def row(self, index: int) -> dict[str, Any]:
        """One target's values as plain Python objects."""
        return {key: column.item(index) for key, column in self.columns.items()}
