"""The relays and valves behind the module's outputs, which follow them late."""

import numpy as np

from smaclamp.config.wiring import COILS
from smaclamp.domain.process_image import Outputs
from smaclamp.physics.arrays import Flags, Floats, some

_COILS = slice(0, len(COILS))
_SAME_INSTANT = 1e-9
"""Times that are closer than this differ only by rounding."""
_SHORTEST_SPAN = 1e-12
"""No span is empty, so that a mean over it exists."""


class Relays:
    """Those of one clamp share a delay, so they keep their order. Set-points pass at once."""

    def __init__(self, delay: Floats) -> None:
        self.delay = delay
        self._prompt = delay < _SAME_INSTANT
        self.contacts = Outputs.off(len(delay))
        self._ordered = self.contacts.values[_COILS]
        self._under_way: list[tuple[Floats, Floats]] = []
        """Oldest first: when each clamp's contacts move, or infinity, and where to."""

    def drive(self, outputs: Outputs, now: float) -> None:
        values = outputs.values.copy()
        ordered = values[_COILS].copy()
        if some(late := (ordered != self._ordered).any(axis=0) & ~self._prompt):
            self._under_way.append((np.where(late, now + self.delay, np.inf), ordered))
        values[_COILS] = np.where(self._prompt, ordered, self.contacts.values[_COILS])
        self._ordered, self.contacts = ordered, Outputs(values, outputs.serial)

    def advance(self, now: float, duration: float) -> list[tuple[Floats | float, Outputs]]:
        """Cuts a step into spans in which no contact moves: their lengths for each clamp, and the contacts."""
        spans: list[tuple[Floats | float, Outputs]] = []
        elapsed: Floats | float = 0.0
        for which, due, coils in self._take_due(now + duration):
            reached = np.where(which, due - now, elapsed)
            spans.append((np.maximum(reached - elapsed, _SHORTEST_SPAN), self.contacts))
            values, elapsed = self.contacts.values.copy(), reached
            np.copyto(values[_COILS], coils, where=which)
            self.contacts = Outputs(values, self.contacts.serial)
        rest = np.maximum(duration - elapsed, _SHORTEST_SPAN) if spans else duration
        return [*spans, (rest, self.contacts)]

    def _take_due(self, end: float) -> list[tuple[Flags, Floats, Floats]]:
        """The moves up to `end`. Those of different clamps share an entry, as each entry costs a span."""
        moves: list[tuple[Flags, Floats, Floats]] = []
        left = []
        for due, coils in self._under_way:
            if some(which := due <= end + _SAME_INSTANT):
                move = which, due, coils
                if moves and not some(which & moves[-1][0]):
                    others, their_due, their_coils = moves.pop()
                    move = (
                        which | others,
                        np.where(which, due, their_due),
                        np.where(which, coils, their_coils),
                    )
                moves.append(move)
                due = np.where(which, np.inf, due)
            if some(due < np.inf):
                left.append((due, coils))
        self._under_way = left
        return moves
