"""The Call service: a method runs only on its own object, with the arguments and the role it declares."""

from collections.abc import Callable

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import find
from smaclamp.opcua.stack.codec import Refusal, Status, counted, paced
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Ids, Node, Space
from smaclamp.opcua.stack.status import variant_type

Audit = Callable[[Session, ua.CallMethodRequest, ua.CallMethodResult, str], None]
"""Hears of every call, with its result and the reason for a refusal."""


async def call(space: Space, audit: Audit, session: Session, request: ua.CallParameters) -> ua.CallResponse:
    results = []
    async for wanted in paced(counted(request.MethodsToCall, limits.METHODS_PER_CALL)):
        result, reason = ua.CallMethodResult(), ""
        try:
            await _call(space, session, wanted, result)
        except Refusal as refusal:
            result.StatusCode, reason = refusal.status, str(refusal)
        audit(session, wanted, result, reason)
        results.append(result)
    return ua.CallResponse(Results=results)


class BadArgument(Refusal):
    """A method found fault with the value of its first argument."""

    def __init__(self, code: int, reason: str) -> None:
        super().__init__(Status.BadInvalidArgument, reason)
        self.detail = ua.StatusCode(code)


async def _call(
    space: Space, session: Session, wanted: ua.CallMethodRequest, result: ua.CallMethodResult
) -> None:
    if session.closed:
        raise Refusal(Status.BadSessionClosed)
    node = _method_of(find(space, wanted.ObjectId), wanted.MethodId)
    if node.method is None:
        raise Refusal(Status.BadNotExecutable)
    if not node.method.refuses_itself and not node.allows(session):
        raise Refusal(Status.BadUserAccessDenied, f"This takes the role {node.method.role}.")
    given, declared = wanted.InputArguments or [], _inputs(node.declaration or node)
    if len(given) != len(declared):
        code = Status.BadArgumentsMissing if len(given) < len(declared) else Status.BadTooManyArguments
        raise Refusal(code, f"{node.name.Name} takes {len(declared)} arguments, not {len(given)}.")
    codes = [_check(space, value, argument) for value, argument in zip(given, declared, strict=True)]
    if any(codes):
        result.InputArgumentResults = [ua.StatusCode(code) for code in codes]
        raise Refusal(Status.BadInvalidArgument, "An argument has the wrong type, or is too long.")
    try:
        result.OutputArguments = await node.method.run(session, *(value.Value for value in given))
    except BadArgument as refusal:
        result.InputArgumentResults = [refusal.detail, *(ua.StatusCode() for _ in given[1:])]
        raise


def _method_of(owner: Node, method_id: ua.NodeId) -> Node:
    """A client may name the object's own method, or the type's method that it was made from."""
    for child in owner.related(Ids.HasComponent):
        node: Node | None = child if child.node_class == ua.NodeClass.Method else None
        while node:
            if node.id == method_id:
                return child
            node = node.declaration
    raise Refusal(Status.BadMethodInvalid)


def _inputs(method: Node) -> list[ua.Argument]:
    for child in method.children():
        if child.name.Name == "InputArguments":
            return list(child.sample().value.Value)
    return []


def _check(space: Space, value: ua.Variant, argument: ua.Argument) -> int:
    if value.is_array or value.VariantType != variant_type(space, argument.DataType):
        return int(Status.BadTypeMismatch)
    content = value.Value.Text if isinstance(value.Value, ua.LocalizedText) else value.Value
    return (
        int(Status.BadOutOfRange)
        if isinstance(content, str | bytes) and len(content) > limits.TEXT_LENGTH
        else 0
    )
