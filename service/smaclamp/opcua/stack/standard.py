"""The nodes of namespace 0, from asyncua's copy of the standard nodeset."""

from asyncua import ua

from smaclamp.opcua.stack.space import Ids, Node, Reference, Space

# Optional parts of the Server object that stand for features we do not have.
_ABSENT = (
    Ids.Server_UrisVersion,
    Ids.Server_EstimatedReturnTime,
    Ids.Server_LocalTime,
    Ids.Server_GetMonitoredItems,
    Ids.Server_ResendData,
    Ids.Server_SetSubscriptionDurable,
    Ids.Server_RequestServerStateChange,
    Ids.Server_ServerCapabilities_RoleSet,
    Ids.Server_ServerCapabilities_ConformanceUnits,
    Ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateData,
    Ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerHistoryUpdateEvents,
    Ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerNodeManagement,
    Ids.Server_ServerRedundancy_RedundantServerArray,
    Ids.Aliases,
    Ids.DefaultHAConfiguration,
    Ids.DefaultHEConfiguration,
    Ids.Dictionaries,
    Ids.Locations,
    Ids.PublishSubscribe,
    Ids.Quantities,
    Ids.Resources,
    Ids.ServerConfiguration,
    Ids.ServerLog,
)
_ONE_WAY = (Ids.HasTypeDefinition, Ids.HasModellingRule)


class _Reader:
    """Takes the calls that asyncua's generated code makes to a server."""

    def __init__(self) -> None:
        self.nodes: dict[int, Node] = {}
        self.children: dict[int, list[int]] = {}
        self.references: dict[tuple[int, int, int], None] = {}

    def add_nodes(self, items: list[ua.AddNodesItem]) -> None:
        for item in items:
            number, parent = item.RequestedNewNodeId.Identifier, item.ParentNodeId.Identifier
            self.nodes[number] = Node(ua.NodeId(number), item.NodeClass, item.BrowseName, item.NodeAttributes)
            self.children.setdefault(parent, []).append(number)
            self.references[parent, item.ReferenceTypeId.Identifier, number] = None
            self.references[number, Ids.HasTypeDefinition, item.TypeDefinition.Identifier] = None

    def add_references(self, items: list[ua.AddReferencesItem]) -> None:
        for item in items:
            ends = item.SourceNodeId.Identifier, item.TargetNodeId.Identifier
            source, target = ends if item.IsForward else reversed(ends)
            self.references[source, item.ReferenceTypeId.Identifier, target] = None

    def drop(self, number: int) -> None:
        self.nodes.pop(number, None)
        for child in self.children.get(number, ()):
            self.drop(child)


def standard_space() -> Space:
    from asyncua.server.standard_address_space import standard_address_space_services as generated

    reader, space = _Reader(), Space()
    generated.create_standard_address_space_Services(reader)
    for number in _ABSENT:
        reader.drop(number)
    for source_number, kind, target_number in reader.references:
        source, target = reader.nodes.get(source_number), reader.nodes.get(target_number)
        if source is None or target is None:
            continue
        if kind == Ids.HasTypeDefinition:
            source.type = target
        if kind in _ONE_WAY:
            source.references.append(Reference(kind, True, target))
        else:
            source.link(kind, target)
    for node in reader.nodes.values():
        space.add(node)
    return space
