"""DI locking: a session owns a clamp, and the cell turns every other master away."""

import time
from dataclasses import dataclass
from functools import partial

import structlog
from asyncua import ua

from smaclamp.access import Role
from smaclamp.cell import Cell
from smaclamp.opcua.commands import master_of
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Method, Sample, current

log = structlog.get_logger()

Kind = ua.VariantType
_DONE, _NOT_DONE = [ua.Variant(0, Kind.Int32)], [ua.Variant(-1, Kind.Int32)]
"""DI's −1 means "already locked" from InitLock, and "not locked" from the others."""


@dataclass
class _Lock:
    session: Session
    lapses_at: float


class Locks:
    def __init__(self, cell: Cell, nodes: CellNodes) -> None:
        self._cell, self._timeout_s = cell, cell.config.opcua.lock_timeout_s
        self._held: dict[str, _Lock] = {}
        self._nodes = {name: node["Lock"] for name, node in nodes.targets.items()}
        sharing: dict[int, list[str]] = {}
        for target in cell.targets:
            for row in target.members:
                sharing.setdefault(row, []).append(target.name)
        self._overlapping: dict[str, list[str]] = {}
        """For each target, itself and then all that share a clamp with it."""
        for target in cell.targets:
            others = (name for row in target.members for name in sharing[row])
            self._overlapping[target.name] = list(dict.fromkeys([target.name, *others]))
        for name, node in self._nodes.items():
            node["InitLock"].method = Method(partial(self._init, name), Role.OPERATOR)
            node["RenewLock"].method = Method(partial(self._renew, name), Role.OPERATOR)
            node["ExitLock"].method = Method(partial(self._exit, name), Role.OBSERVER)
            node["BreakLock"].method = Method(partial(self._break, name), Role.ENGINEER)
            nodes.space.poll(node["RemainingLockTime"], partial(self._remaining_ms, name))
            self._show(name)

    def note_use(self, target: str, session: Session) -> None:
        for name in self._overlapping[target]:
            if (lock := self._held.get(name)) and lock.session is session:
                lock.lapses_at = time.monotonic() + self._timeout_s

    def end_session(self, session: Session) -> None:
        for name in [name for name, lock in self._held.items() if lock.session is session]:
            self._release(name, "its session ended")

    def expire(self) -> None:
        for name in [name for name, lock in self._held.items() if lock.lapses_at < time.monotonic()]:
            self._release(name, "it was not renewed")

    async def _init(self, target: str, session: Session, context: str | None) -> list[ua.Variant]:
        if target in self._held:
            return _NOT_DONE
        if not self._cell.claim(target, master_of(session)):
            if self._covering(target):
                return _NOT_DONE
            raise Refusal(Status.BadUserAccessDenied, "This user is not among its masters.")
        self._held[target] = _Lock(session, time.monotonic() + self._timeout_s)
        log.info("locked", target=target, user=session.user_name, peer=session.peer, context=context)
        self._show_around(target)
        return _DONE

    async def _renew(self, target: str, session: Session) -> list[ua.Variant]:
        self.note_use(target, session)
        return _DONE if self._holds(target, session) else _NOT_DONE

    async def _exit(self, target: str, session: Session) -> list[ua.Variant]:
        if not self._holds(target, session):
            return _NOT_DONE
        self._release(target, "its owner ended it")
        return _DONE

    async def _break(self, target: str, session: Session) -> list[ua.Variant]:
        broken = [name for name in self._overlapping[target] if name in self._held]
        for name in broken:
            self._release(name, f"{session.user_name} broke it")
        return _DONE if broken else _NOT_DONE

    def _holds(self, target: str, session: Session) -> bool:
        return target in self._held and self._held[target].session is session

    def _covering(self, target: str) -> _Lock | None:
        return next((self._held[name] for name in self._overlapping[target] if name in self._held), None)

    def _release(self, target: str, cause: str) -> None:
        lock = self._held.pop(target)
        self._cell.disown(target)
        log.info("unlocked", target=target, user=lock.session.user_name, cause=cause)
        self._show_around(target)

    def _show_around(self, target: str) -> None:
        for name in self._overlapping[target]:
            self._show(name)

    def _show(self, target: str) -> None:
        node, lock = self._nodes[target], self._covering(target)
        node["Locked"].hold(lock is not None, Kind.Boolean)
        node["LockingClient"].hold(lock.session.application_uri if lock else "", Kind.String)
        node["LockingUser"].hold(lock.session.user_name if lock else "", Kind.String)

    def _remaining_ms(self, target: str) -> Sample:
        lock = self._covering(target)
        return current(max(0.0, 1000 * (lock.lapses_at - time.monotonic())) if lock else 0.0, Kind.Double)
