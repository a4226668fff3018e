"""The Call service: a method runs only on its own object, with the arguments and the role it declares."""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import find
from smaclamp.opcua.stack.codec import Encoded, pack_variant
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status, counted
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Ids, Node, Space, plain
from smaclamp.opcua.stack.status import variant_type

_NO_DIAGNOSTICS = bytes(4)


class CallResult(NamedTuple):
    status: int
    outputs: Sequence[ua.Variant] = ()
    argument_statuses: Sequence[int] = ()
    reason: str = ""
    """Of a refusal. It goes to the audit only."""

    def encode(self) -> bytes:
        """As a CallMethodResult, without the general encoder, which would be a tenth of the round trip."""
        codes = self.argument_statuses
        head = struct.pack(f"<Ii{len(codes)}I4xi", self.status, len(codes), *codes, len(self.outputs))
        return head + b"".join(map(pack_variant, self.outputs))


Audit = Callable[[Session, ua.CallMethodRequest, CallResult], None]
"""Hears of every call."""


class BadArguments(Refusal):
    def __init__(self, statuses: Sequence[int], reason: str) -> None:
        """`statuses` has one for each argument."""
        super().__init__(Status.BadInvalidArgument, reason)
        self.statuses = statuses


async def call(space: Space, audit: Audit, session: Session, request: ua.CallParameters) -> Encoded:
    results = []
    async for wanted in paced(counted(request.MethodsToCall, limits.METHODS_PER_CALL)):
        try:
            result = CallResult(Status.Good, await _call(space, session, wanted))
        except Refusal as refusal:
            statuses = refusal.statuses if isinstance(refusal, BadArguments) else ()
            result = CallResult(refusal.code, argument_statuses=statuses, reason=str(refusal))
        audit(session, wanted, result)
        results.append(result.encode())
    return Encoded(ua.CallResponse, struct.pack("<i", len(results)) + b"".join(results) + _NO_DIAGNOSTICS)


async def _call(space: Space, session: Session, wanted: ua.CallMethodRequest) -> list[ua.Variant]:
    if session.closed:
        raise Refusal(Status.BadSessionClosed)
    node = _method_of(space, find(space, wanted.ObjectId), wanted.MethodId)
    if node.method is None:
        raise Refusal(Status.BadNotExecutable)
    if not node.method.refuses_itself and not node.allows(session):
        raise Refusal(Status.BadUserAccessDenied, f"This takes the role {node.method.role}.")
    given, declared = wanted.InputArguments or [], _inputs(node.declaration or node)
    if len(given) != len(declared):
        code = Status.BadArgumentsMissing if len(given) < len(declared) else Status.BadTooManyArguments
        raise Refusal(code, f"{node.name.Name} takes {len(declared)} arguments, not {len(given)}.")
    statuses = [_check(space, value, argument) for value, argument in zip(given, declared, strict=True)]
    if any(statuses):
        raise BadArguments(statuses, "An argument has the wrong type, or is too long.")
    return await node.method.run(session, *[value.Value for value in given])


def _method_of(space: Space, owner: Node, method_id: ua.NodeId) -> Node:
    """A client may name the object's own method, or the type's method that it was made from."""
    named = space.nodes.get(method_id)
    if named and named.method and owner in named.related(Ids.HasComponent, forward=False):
        return named
    for child in owner.related(Ids.HasComponent):
        node: Node | None = child if child.node_class == ua.NodeClass.Method else None
        while node:
            if node.id == method_id:
                return child
            node = node.declaration
    raise Refusal(Status.BadMethodInvalid)


@lru_cache(maxsize=16)
def _inputs(method: Node) -> list[ua.Argument]:
    for child in method.children():
        if child.name.Name == "InputArguments":
            return list(child.sample().value.Value)
    return []


def _check(space: Space, value: ua.Variant, argument: ua.Argument) -> int:
    if value.is_array or value.VariantType != variant_type(space, argument.DataType):
        return int(Status.BadTypeMismatch)
    content = plain(value)
    too_long = isinstance(content, str | bytes) and len(content) > limits.TEXT_LENGTH
    return int(Status.BadOutOfRange if too_long else Status.Good)
