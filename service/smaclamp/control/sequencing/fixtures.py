"""Several clamps that release together and clamp in order."""

from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.wants import among
from smaclamp.domain.snapshot import Target
from smaclamp.domain.states import State
from smaclamp.physics.arrays import Flags, Ints


class Fixtures:
    def __init__(self, params: Parameters) -> None:
        self._params = params
        self._starting: dict[str, list[int]] = {}
        """The members that wait to start a release together."""
        self._after: dict[int, int] = {}
        """A member that is held open, and the one that must be clamped before it."""

    @property
    def together(self) -> tuple[list[int], ...]:
        return tuple(self._starting.values())

    @property
    def waiting(self) -> Flags:
        return self._params.mask(self._after)

    def unclamp(self, target: Target, state: Ints) -> None:
        for row in target.members:
            self._after.pop(row, None)
        if target.kind == "fixture":
            self._starting[target.name] = [row for row in target.members if state[row] == State.CHARGING]

    def clamp(self, target: Target, state: Ints) -> Flags:
        """The members to clamp now. The rest follow in `advance`."""
        for row in target.members:
            self._after.pop(row, None)
        if target.name in self._params.ordered_fixtures:
            held = among(state, (State.RELEASING, State.OPEN))
            pairs = zip(target.members, target.members[1:], strict=False)
            self._after |= {row: before for before, row in pairs if held[row]}
        return self._params.mask(row for row in target.members if row not in self._after)

    def advance(self, state: Ints) -> Flags:
        """The members whose turn to clamp has come, or whose release another member has dropped out of."""
        close = self._params.nothing()
        if not self._starting and not self._after:
            return close
        charging, started = state == State.CHARGING, among(state, (State.RELEASING, State.OPEN))
        for name, rows in list(self._starting.items()):
            if not charging[rows].all():
                close[rows] = charging[rows] & ~(charging | started)[rows].all()
                del self._starting[name]
        # A member that ends empty or faulted must not keep the others open.
        closed = among(state, (State.CLAMPED, State.EMPTY, State.FAULT))
        for row, before in list(self._after.items()):
            if closed[before] or not started[row]:
                close[row] = True
                del self._after[row]
        return close
