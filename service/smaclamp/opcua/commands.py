"""Clamp, Unclamp, UnclampFor and Reset: each goes to the cell, refused or not."""

from collections.abc import Callable
from functools import partial

from asyncua import ua

from smaclamp.access import Role
from smaclamp.cell import Cell
from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Command, Result
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.model.types import METHODS
from smaclamp.opcua.stack.calls import BadArguments
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Method

_STATUSES = {
    Result.OWNED: Status.BadLocked,
    Result.NOT_ALLOWED: Status.BadUserAccessDenied,
    Result.NOT_RECORDED: Status.BadResourceUnavailable,
    Result.OUT_OF_RANGE: Status.BadInvalidArgument,
    Result.ACCEPTED: Status.Good,
}


def status_of(result: Result) -> int:
    return int(_STATUSES.get(result, Status.BadInvalidState))


def master_of(session: Session) -> Master:
    return Master("opcua", session.user_name, session.id)


def bind_commands(cell: Cell, nodes: CellNodes, on_use: Callable[[str, Session], None]) -> None:
    async def run(
        target: str, command: Command, session: Session, seconds: float | None = None
    ) -> list[ua.Variant]:
        on_use(target, session)
        request = Request(target, command, master_of(session), seconds, session.is_at_least(Role.OPERATOR))
        outcome = await cell.submit(request)
        if outcome.result == Result.OUT_OF_RANGE:
            raise BadArguments([Status.BadOutOfRange], outcome.text)
        if not outcome.accepted:
            raise Refusal(status_of(outcome.result), outcome.text)
        return [ua.Variant(outcome.expected_s, ua.VariantType.Double)]

    for target, node in nodes.targets.items():
        for name, (command, _) in METHODS.items():
            node[name].method = Method(partial(run, target, command), Role.OPERATOR, refuses_itself=True)
