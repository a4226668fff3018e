"""The Server object: who we are, and what we can do."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from smaclamp import __version__
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.space import Ids, Node, Sample, Space, current

PRODUCT_URI = "urn:smaclamp"
Kind = ua.VariantType

_PROFILES = [
    f"http://opcfoundation.org/UA-Profile/Server/{name}"
    for name in (
        "Core2017Facet",
        "EmbeddedDataChangeSubscription",
        "Methods",
        "StandardEventSubscription",
        "ACBaseCondition",
        "HistoricalRawData",
    )
]
_CAPABILITIES: dict[str, Any] = {
    "ServerProfileArray": _PROFILES,
    "LocaleIdArray": ["en"],
    "MinSupportedSampleRate": 0.0,
    "MaxBrowseContinuationPoints": limits.CONTINUATION_POINTS,
    "MaxQueryContinuationPoints": 0,
    "MaxHistoryContinuationPoints": limits.CONTINUATION_POINTS,
    "SoftwareCertificates": [],
    "MaxArrayLength": limits.NODES_PER_REQUEST,
    "MaxStringLength": limits.TEXT_LENGTH,
    "MaxByteStringLength": limits.TEXT_LENGTH,
    "MaxSessions": limits.SESSIONS,
    "MaxSubscriptions": limits.SUBSCRIPTIONS,
    "MaxSubscriptionsPerSession": limits.SUBSCRIPTIONS_PER_SESSION,
    "MaxMonitoredItems": limits.MONITORED_ITEMS,
    "MaxMonitoredItemsPerSubscription": limits.MONITORED_ITEMS,
    "MaxMonitoredItemsQueueSize": limits.QUEUE_SIZE,
    "MaxSelectClauseParameters": limits.SELECT_CLAUSES,
    "MaxWhereClauseParameters": limits.WHERE_ELEMENTS,
}
_OPERATION_LIMITS = {
    "MaxNodesPerMethodCall": limits.METHODS_PER_CALL,
    "MaxNodesPerHistoryReadData": limits.NODES_PER_HISTORY_READ,
    "MaxNodesPerHistoryReadEvents": limits.NODES_PER_HISTORY_READ,
}
_HISTORY = {
    "AccessHistoryDataCapability": True,
    "AccessHistoryEventsCapability": True,
    "ServerTimestampSupported": True,
    "MaxReturnDataValues": limits.VALUES_PER_HISTORY_READ,
    "MaxReturnEventValues": limits.VALUES_PER_HISTORY_READ,
}


def describe_server(space: Space, application_uri: str, namespaces: list[str]) -> None:
    def fill(parent: Node, values: dict[str, Any]) -> None:
        for name, value in values.items():
            parent[name].hold(value, variant_type(space, parent[name].attributes.DataType))

    def properties(parent: Node, value: Any) -> dict[str, Any]:
        return {child.name.Name: value for child in parent.related(Ids.HasProperty)}

    def whole_status() -> Sample:
        return current(ua.ServerStatusDataType(CurrentTime=datetime.now(UTC), **steady), Kind.ExtensionObject)

    server, started = space[Ids.Server], datetime.now(UTC)
    status, capabilities = server["ServerStatus"], server["ServerCapabilities"]
    operations, history = capabilities["OperationLimits"], space[Ids.HistoryServerCapabilities]
    build = {
        "ProductUri": PRODUCT_URI,
        "ManufacturerName": "smaclamp",
        "ProductName": "smaclamp",
        "SoftwareVersion": __version__,
        "BuildNumber": __version__,
        "BuildDate": datetime(1601, 1, 1, tzinfo=UTC),  # the null date
    }
    steady = {
        "StartTime": started,
        "State": ua.ServerState.Running,
        "BuildInfo": ua.BuildInfo(**build),
        "SecondsTillShutdown": 0,
        "ShutdownReason": ua.LocalizedText(),
    }
    uris = ["http://opcfoundation.org/UA/", application_uri, *namespaces]
    fill(server, {"ServerArray": uris[1:2], "NamespaceArray": uris, "ServiceLevel": 255, "Auditing": True})
    fill(server["ServerRedundancy"], {"RedundancySupport": ua.RedundancySupport.None_})
    fill(server["ServerDiagnostics"], {"EnabledFlag": False})
    fill(status, steady)
    fill(status["BuildInfo"], build)
    fill(capabilities, _CAPABILITIES)
    fill(operations, properties(operations, limits.NODES_PER_REQUEST) | _OPERATION_LIMITS)
    fill(history, properties(history, False) | _HISTORY)
    space.poll(status["CurrentTime"], lambda: current(datetime.now(UTC), Kind.DateTime))
    space.poll(status, whole_status)


def variant_type(space: Space, data_type: ua.NodeId) -> ua.VariantType:
    """The built-in type that values of a data type travel as."""
    for node in space[data_type].lineage():
        if node.id == ua.NodeId(Ids.Enumeration):
            return Kind.Int32
        if node.id.NamespaceIndex == 0 and node.id.Identifier <= Ids.Structure:
            return Kind(node.id.Identifier)
    return Kind.Variant
