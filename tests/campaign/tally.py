"""What a run of the campaign did and found."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Tally:
    cycles: int = 0
    clamped: int = 0
    """The cycles that ended in Clamped."""
    breaches: list = field(default_factory=list)
    false_troubles: list = field(default_factory=list)
    injected: Counter = field(default_factory=Counter)
    excused_scans: Counter = field(default_factory=Counter)
    outages: Counter = field(default_factory=Counter)
    clamp_seconds: float = 0.0

    def __add__(self, other):
        return Tally(*(mine + vars(other)[key] for key, mine in vars(self).items()))
