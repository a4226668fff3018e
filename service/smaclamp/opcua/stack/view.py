"""Browsing."""

from collections.abc import Sequence
from functools import lru_cache

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import find
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status, counted
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Node, Reference, Space

Direction = ua.BrowseDirection
_WHOLE_PATH = 0xFFFF_FFFF
_LONGEST_PATH = 32
_NO_TYPE = ua.NodeId()


async def browse(space: Space, session: Session, request: ua.BrowseParameters) -> ua.BrowseResponse:
    if not request.View.ViewId.is_null():
        raise Refusal(Status.BadViewIdUnknown)
    most = limits.REFERENCES_PER_BROWSE
    size = min(request.RequestedMaxReferencesPerNode or most, most)
    results, room = [], limits.REFERENCES_PER_RESPONSE
    session.browsing.new_request()
    async for what in paced(counted(request.NodesToBrowse, limits.NODES_PER_REQUEST)):
        try:
            if what.BrowseDirection == Direction.Invalid:
                raise Refusal(Status.BadBrowseDirectionInvalid)
            node = find(space, what.NodeId)
            found = _follow(space, node, what.BrowseDirection, what.ReferenceTypeId, what.IncludeSubtypes)
            if what.NodeClassMask:
                found = [ref for ref in found if what.NodeClassMask & ref.target.node_class]
            results.append(_page(session, found, size, room))
            room -= len(results[-1].References)
        except Refusal as refusal:
            results.append(ua.BrowseResult(StatusCode=refusal.status))
    return ua.BrowseResponse(Results=results)


async def browse_next(
    space: Space, session: Session, request: ua.BrowseNextParameters
) -> ua.BrowseNextResponse:
    results, room = [], limits.REFERENCES_PER_RESPONSE
    session.browsing.new_request()
    async for point in paced(counted(request.ContinuationPoints, limits.NODES_PER_REQUEST)):
        try:
            rest, size = session.browsing.take(point)
            results.append(_page(session, [] if request.ReleaseContinuationPoints else rest, size, room))
            room -= len(results[-1].References)
        except Refusal as refusal:
            results.append(ua.BrowseResult(StatusCode=refusal.status))
    return ua.BrowseNextResponse(Parameters=ua.BrowseNextResult(Results=results))


async def translate(
    space: Space, session: Session, request: ua.TranslateBrowsePathsToNodeIdsParameters
) -> ua.TranslateBrowsePathsToNodeIdsResponse:
    results = []
    async for path in paced(counted(request.BrowsePaths, limits.NODES_PER_REQUEST)):
        try:
            nodes = _walk(space, find(space, path.StartingNode), path.RelativePath.Elements)
            targets = [ua.BrowsePathTarget(node.id, _WHOLE_PATH) for node in nodes]
            results.append(ua.BrowsePathResult(Targets=targets))
        except Refusal as refusal:
            results.append(ua.BrowsePathResult(StatusCode=refusal.status))
    return ua.TranslateBrowsePathsToNodeIdsResponse(Results=results)


async def register(
    space: Space, session: Session, request: ua.RegisterNodesParameters
) -> ua.RegisterNodesResponse:
    same = counted(request.NodesToRegister, limits.NODES_PER_REQUEST)
    return ua.RegisterNodesResponse(Parameters=ua.RegisterNodesResult(same))


async def unregister(
    space: Space, session: Session, request: ua.UnregisterNodesParameters
) -> ua.UnregisterNodesResponse:
    counted(request.NodesToUnregister, limits.NODES_PER_REQUEST)
    return ua.UnregisterNodesResponse()


def _walk(space: Space, start: Node, steps: Sequence[ua.RelativePathElement]) -> list[Node]:
    if not steps:
        raise Refusal(Status.BadNothingToDo)
    if len(steps) > _LONGEST_PATH:
        raise Refusal(Status.BadQueryTooComplex)
    nodes = [start]
    for step in steps:
        if not step.TargetName.Name:
            raise Refusal(Status.BadBrowseNameInvalid)
        direction = Direction.Inverse if step.IsInverse else Direction.Forward
        reached = (
            ref.target
            for node in nodes
            for ref in _follow(space, node, direction, step.ReferenceTypeId, step.IncludeSubtypes)
            if ref.target.name == step.TargetName
        )
        nodes = list(dict.fromkeys(reached))
    if not nodes:
        raise Refusal(Status.BadNoMatch)
    return nodes


def _follow(
    space: Space, node: Node, direction: ua.BrowseDirection, kind: ua.NodeId, subtypes: bool
) -> list[Reference]:
    found = node.references
    if not kind.is_null():
        reference_type = space.nodes.get(kind)
        if reference_type is None or reference_type.node_class != ua.NodeClass.ReferenceType:
            raise Refusal(Status.BadReferenceTypeIdInvalid)
        kinds = _family(reference_type) if subtypes else {kind.Identifier}
        found = [ref for ref in found if ref.kind in kinds]
    if direction == Direction.Both:
        return list(found)
    return [ref for ref in found if ref.forward == (direction == Direction.Forward)]


@lru_cache(maxsize=16)
def _family(reference_type: Node) -> set[int]:
    return {node.id.Identifier for node in reference_type.subtypes()}


def _page(session: Session, references: list[Reference], size: int, room: int) -> ua.BrowseResult:
    count = min(size, room)
    point = session.browsing.keep((references[count:], size)) if len(references) > count else None
    described = [
        ua.ReferenceDescription(
            ReferenceTypeId=ua.NodeId(kind),
            IsForward=forward,
            NodeId=node.id,
            BrowseName=node.name,
            DisplayName=node.attributes.DisplayName,
            NodeClass=node.node_class,
            TypeDefinition=node.type.id if node.type else _NO_TYPE,
        )
        for kind, forward, node in references[:count]
    ]
    return ua.BrowseResult(ContinuationPoint=point, References=described)
