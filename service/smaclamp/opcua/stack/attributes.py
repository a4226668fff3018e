"""Read, and Write, which no node allows."""

import re
from datetime import UTC, datetime

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status, counted
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import NULL, Node, Sample, Space, current

Attribute, Kind = ua.AttributeIds, ua.VariantType

_READ_TOGETHER = 100
"""A Read of up to this many values gets them all from one snapshot."""
_WRITE_BITS = 0b1110_1010
_KINDS = {
    Attribute.DisplayName: Kind.LocalizedText,
    Attribute.Description: Kind.LocalizedText,
    Attribute.WriteMask: Kind.UInt32,
    Attribute.UserWriteMask: Kind.UInt32,
    Attribute.IsAbstract: Kind.Boolean,
    Attribute.Symmetric: Kind.Boolean,
    Attribute.InverseName: Kind.LocalizedText,
    Attribute.EventNotifier: Kind.Byte,
    Attribute.DataType: Kind.NodeId,
    Attribute.ValueRank: Kind.Int32,
    Attribute.ArrayDimensions: Kind.UInt32,
    Attribute.MinimumSamplingInterval: Kind.Double,
    Attribute.Historizing: Kind.Boolean,
    Attribute.Executable: Kind.Boolean,
}


def find(space: Space, node_id: ua.NodeId) -> Node:
    if node := space.nodes.get(node_id):
        return node
    raise Refusal(Status.BadNodeIdUnknown)


def read_attribute(node: Node, attribute: int, session: Session) -> Sample:
    attributes = node.attributes
    match attribute:
        case Attribute.Value if hasattr(attributes, "Value"):
            return node.sample()
        case Attribute.NodeId:
            return current(node.id, Kind.NodeId)
        case Attribute.NodeClass:
            return current(node.node_class, Kind.Int32)
        case Attribute.BrowseName:
            return current(node.name, Kind.QualifiedName)
        case Attribute.AccessLevel | Attribute.UserAccessLevel if node.node_class == ua.NodeClass.Variable:
            return current(attributes.AccessLevel & ~_WRITE_BITS, Kind.Byte)
        case Attribute.UserExecutable if node.node_class == ua.NodeClass.Method:
            return current(node.allows(session), Kind.Boolean)
        case Attribute.DataTypeDefinition:
            definition = getattr(attributes, "DataTypeDefinition", None)
            if isinstance(definition, ua.DataTypeDefinition):
                return current(definition, Kind.ExtensionObject)
        case _ if attribute in _KINDS and hasattr(attributes, name := Attribute(attribute).name):
            value, is_array = getattr(attributes, name), attribute == Attribute.ArrayDimensions
            return Sample(ua.Variant(value, _KINDS[attribute], is_array=is_array), 0, 0.0)
    raise Refusal(Status.BadAttributeIdInvalid)


def check_encoding(what: ua.ReadValueId) -> None:
    if what.DataEncoding.Name not in (None, "", "Default Binary"):
        raise Refusal(Status.BadDataEncodingUnsupported)


def cut(sample: Sample, index_range: str | None) -> Sample:
    """A part of an array or a string, such as "2" or "2:5"."""
    if not index_range:
        return sample
    found = re.fullmatch(r"([0-9]{1,10})(?::([0-9]{1,10}))?", index_range)
    if not found or (found[2] and int(found[2]) <= int(found[1])):
        raise Refusal(Status.BadIndexRangeInvalid)
    value, first, last = sample.value.Value, int(found[1]), int(found[2] or found[1])
    part = value[first : last + 1] if isinstance(value, list | str | bytes) else None
    if not part:
        return Sample(NULL, sample.status or Status.BadIndexRangeNoData, sample.time)
    return sample._replace(value=ua.Variant(part, sample.value.VariantType))


async def read(space: Space, session: Session, request: ua.ReadParameters) -> ua.ReadResponse:
    if request.MaxAge < 0:
        raise Refusal(Status.BadMaxAgeInvalid)
    if request.TimestampsToReturn == ua.TimestampsToReturn.Invalid:
        raise Refusal(Status.BadTimestampsToReturnInvalid)
    results = []
    async for what in paced(counted(request.NodesToRead, limits.NODES_PER_REQUEST), _READ_TOGETHER):
        try:
            check_encoding(what)
            sample = cut(read_attribute(find(space, what.NodeId), what.AttributeId, session), what.IndexRange)
        except Refusal as refusal:
            results.append(ua.DataValue(StatusCode=refusal.status))
            continue
        now = datetime.now(UTC)
        if what.AttributeId == Attribute.Value:
            results.append(sample.data_value(now))
        else:
            results.append(ua.DataValue(Value=sample.value, ServerTimestamp=now))
    return ua.ReadResponse(Results=results)


async def write(space: Space, session: Session, request: ua.WriteParameters) -> ua.WriteResponse:
    return ua.WriteResponse(
        Results=[
            ua.StatusCode(Status.BadNotWritable if what.NodeId in space.nodes else Status.BadNodeIdUnknown)
            async for what in paced(counted(request.NodesToWrite, limits.NODES_PER_REQUEST))
        ]
    )
