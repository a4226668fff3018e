"""Browsing, reading and limits, request by request."""

import asyncio

import pytest
from asyncua import ua

from smaclamp.opcua.stack import limits
from tests.opcua.raw import monitor, service, subscribe
from tests.opcua.rig import node_id, open_channel, read, refused

pytestmark = pytest.mark.asyncio(loop_scope="module")
Ids = ua.ObjectIds


@pytest.fixture
def rig(shared_rig):
    return shared_rig


async def children(client, nodes):
    """Those of every node, fetched in pages of nine references."""
    below = ua.NodeId(Ids.HierarchicalReferences)
    asked = [ua.BrowseDescription(node, ReferenceTypeId=below, IncludeSubtypes=True) for node in nodes]
    response = await service(client, "Browse", RequestedMaxReferencesPerNode=9, NodesToBrowse=asked)
    found = []
    while True:
        assert all(page.StatusCode.is_good() and len(page.References) <= 9 for page in response.Results)
        found += [reference.NodeId for page in response.Results for reference in page.References]
        points = [page.ContinuationPoint for page in response.Results if page.ContinuationPoint]
        if not points:
            return found
        response = await service(
            client, "BrowseNext", ContinuationPoints=points, ReleaseContinuationPoints=False
        )


async def test_every_node_can_be_browsed_in_pages_and_every_attribute_read(client):
    seen, frontier = set(), {ua.NodeId(Ids.ObjectsFolder)}
    while frontier:
        seen |= frontier
        frontier = set(await children(client, frontier)) - seen
    assert {node_id("Clamps.strap.Lock.BreakLock.OutputArguments"), node_id("Cell.Heartbeat")} < seen

    like_the_collet = ("Clamps.vise", "Clamps.drawbar", "Clamps.strap")
    nodes = [node for node in seen if not str(node.Identifier).startswith(like_the_collet)]
    asked = [ua.ReadValueId(node, attribute) for node in nodes for attribute in range(1, 28)]
    results = (await service(client, "Read", NodesToRead=asked)).Results
    assert {result.StatusCode.name for result in results} == {"Good", "BadAttributeIdInvalid"}


async def test_a_stock_client_lists_each_clamp_and_the_cell_once(client):
    async def names(*path):
        folder = await client.nodes.objects.get_child(list(path))
        return [child.BrowseName.Name for child in await folder.get_children_descriptions()]

    assert await names("2:Clamps") == ["vise", "collet", "drawbar", "strap"]
    assert await names("4:Machines") == ["Cell"]


async def test_an_index_range_reads_part_of_an_array(client):
    asked = [ua.ReadValueId(ua.NodeId(Ids.Server_NamespaceArray), 13, text) for text in ("2", "9", "3:2")]
    part, beyond, backwards = (await service(client, "Read", NodesToRead=asked)).Results
    assert part.Value.Value == ["urn:smaclamp:cell"]
    assert beyond.StatusCode.name == "BadIndexRangeNoData"
    assert backwards.StatusCode.name == "BadIndexRangeInvalid"


async def test_the_capabilities_are_filled_in_and_enforced(client):
    capabilities = client.get_node(Ids.Server_ServerCapabilities)
    history = client.get_node(Ids.HistoryServerCapabilities)
    for owner in (capabilities, await capabilities.get_child("OperationLimits"), history):
        assert None not in await client.read_values(await owner.get_properties())
    most = await client.get_node(Ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead).read_value()
    with refused("BadTooManyOperations"):
        await service(client, "Read", NodesToRead=[ua.ReadValueId(ua.NodeId(1), 1)] * (most + 1))
    with refused("BadNothingToDo"):
        await service(client, "Read")
    most = await client.get_node(Ids.Server_ServerCapabilities_MaxSubscriptionsPerSession).read_value()
    for _ in range(most):
        await subscribe(client, RequestedPublishingInterval=10_000)
    with refused("BadTooManySubscriptions"):
        await subscribe(client)


async def test_sessions_and_items_are_limited(rig, client, monkeypatch):
    monkeypatch.setattr(limits, "SESSIONS", 1)
    monkeypatch.setattr(limits, "MONITORED_ITEMS", 1)
    with refused("BadTooManySessions"):
        await rig.connect()
    number = await subscribe(client)
    first, second = [await monitor(client, number, "Cell.Heartbeat") for _ in range(2)]
    assert (first.StatusCode.name, second.StatusCode.name) == ("Good", "BadTooManyMonitoredItems")
    items = [first.MonitoredItemId]
    await service(client, "DeleteMonitoredItems", SubscriptionId=number, MonitoredItemIds=items)
    assert (await monitor(client, number, "Cell.Heartbeat")).StatusCode.is_good()


async def test_connections_that_never_log_in_make_way_for_one_that_does(rig, client, monkeypatch):
    monkeypatch.setattr(limits, "CHANNELS", 3)
    idle = [await asyncio.open_connection("127.0.0.1", rig.port) for _ in range(4)]
    async with rig.client() as newcomer:
        assert await read(newcomer, "Clamps.vise.Clamped")
    assert await read(client, "Clamps.vise.Clamped")
    assert (await idle[0][0].read()).startswith(b"ERR")
    for _, writer in idle:
        writer.close()


async def test_a_long_request_is_taken_only_after_a_login(rig, client):
    locales = ["en"] * (limits.MESSAGE_BYTES_BEFORE_LOGIN // 5)
    assert (await service(client, "GetEndpoints", LocaleIds=locales)).Endpoints
    stranger = await open_channel(rig.client())
    with refused("BadRequestTooLarge"):
        await service(stranger, "GetEndpoints", LocaleIds=locales)
    stranger.disconnect_socket()
