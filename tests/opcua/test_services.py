"""Browsing, subscriptions and limits, request by request."""

import asyncio
import gc
import weakref

import pytest
import pytest_asyncio
from asyncua import ua

from smaclamp.control.messages import Master, Request
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.session import Session
from tests.opcua.rig import ask, credentials, node_id, read, refused, rig_in, until, watch

pytestmark = pytest.mark.asyncio(loop_scope="module")
Ids, Mode = ua.ObjectIds, ua.MonitoringMode


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def rig(tmp_path_factory):
    async with rig_in(tmp_path_factory.mktemp("state")) as rig:
        yield rig


@pytest_asyncio.fixture(loop_scope="module")
async def client(rig):
    async with rig.client() as client:
        yield client


async def service(client, name, **parameters):
    request = getattr(ua, f"{name}Request")(Parameters=getattr(ua, f"{name}Parameters")(**parameters))
    response = await ask(client, request, getattr(ua, f"{name}Response"))
    return getattr(response, "Parameters", response)


async def subscribe(client, **parameters):
    asked = {"RequestedPublishingInterval": 5, "RequestedLifetimeCount": 100_000, "PublishingEnabled": True}
    return (await service(client, "CreateSubscription", **asked | parameters)).SubscriptionId


async def monitor(client, number, path, mode=Mode.Reporting, **parameters):
    what = ua.ReadValueId(node_id(path), ua.AttributeIds.Value)
    item = ua.MonitoredItemCreateRequest(what, mode, ua.MonitoringParameters(**parameters))
    return (
        await service(client, "CreateMonitoredItems", SubscriptionId=number, ItemsToCreate=[item])
    ).Results[0]


async def published(client):
    """The next message that is no keep-alive."""
    while not (result := await service(client, "Publish")).NotificationMessage.NotificationData:
        pass
    return result


def values(result):
    return [item.Value for item in result.NotificationMessage.NotificationData[0].MonitoredItems]


async def say(rig, *numbers):
    """Each unknown command leaves a LastResultText of its own, and moves nothing."""
    for number in numbers:
        await rig.bench.cell.submit(Request("strap", number, Master("modbus", "test")))


def said(result):
    return [int(value.Value.Value.split()[0]) for value in values(result)]


async def test_every_node_can_be_browsed_in_pages_and_every_attribute_read(client):
    seen, frontier = set(), [ua.NodeId(Ids.ObjectsFolder)]
    while frontier:
        seen.update(frontier)
        asked = [
            ua.BrowseDescription(node, ReferenceTypeId=ua.NodeId(33), IncludeSubtypes=True)
            for node in frontier
        ]
        results = (
            await service(client, "Browse", RequestedMaxReferencesPerNode=9, NodesToBrowse=asked)
        ).Results
        found = []
        while results:
            assert all(result.StatusCode.is_good() and len(result.References) <= 9 for result in results)
            found += [reference.NodeId for result in results for reference in result.References]
            points = [result.ContinuationPoint for result in results if result.ContinuationPoint]
            results = (
                points
                and (
                    await service(
                        client, "BrowseNext", ContinuationPoints=points, ReleaseContinuationPoints=False
                    )
                ).Results
            )
        frontier = list(set(found) - seen)
    assert {node_id("Clamps.strap.Lock.BreakLock.OutputArguments"), node_id("Cell.Heartbeat")} < seen

    kinds = [
        node for node in seen if not str(node.Identifier).startswith(("Clamps.vise", "Clamps.d", "Clamps.s"))
    ]
    asked = [ua.ReadValueId(node, attribute) for node in kinds for attribute in range(1, 28)]
    results = (await service(client, "Read", NodesToRead=asked)).Results
    assert {result.StatusCode.name for result in results} == {"Good", "BadAttributeIdInvalid"}


async def test_the_capabilities_are_filled_in_and_enforced(client):
    capabilities = client.get_node(Ids.Server_ServerCapabilities)
    for owner in (capabilities, await capabilities.get_child("OperationLimits"), client.get_node(11192)):
        assert None not in await client.read_values(await owner.get_properties())
    most = await client.get_node(Ids.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead).read_value()
    with refused("BadTooManyOperations"):
        await service(client, "Read", NodesToRead=[ua.ReadValueId(ua.NodeId(1), 1)] * (most + 1))
    with refused("BadNothingToDo"):
        await service(client, "Read")
    for _ in range(
        await client.get_node(Ids.Server_ServerCapabilities_MaxSubscriptionsPerSession).read_value()
    ):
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
    await service(
        client, "DeleteMonitoredItems", SubscriptionId=number, MonitoredItemIds=[first.MonitoredItemId]
    )
    assert (await monitor(client, number, "Cell.Heartbeat")).StatusCode.is_good()


async def test_connections_that_never_log_in_make_way_for_one_that_does(rig, client, monkeypatch):
    monkeypatch.setattr(limits, "CHANNELS", 3)
    idle = [await asyncio.open_connection("127.0.0.1", int(rig.url.rpartition(":")[2])) for _ in range(4)]
    async with rig.client() as newcomer:
        assert await read(newcomer, "Clamps.vise.Clamped")
    assert await read(client, "Clamps.vise.Clamped")
    assert (await idle[0][0].read()).startswith(b"ERR")
    for _, writer in idle:
        writer.close()


async def test_an_index_range_reads_part_of_an_array(client):
    asked = [ua.ReadValueId(ua.NodeId(Ids.Server_NamespaceArray), 13, text) for text in ("2", "9", "3:2")]
    part, beyond, backwards = (await service(client, "Read", NodesToRead=asked)).Results
    assert part.Value.Value == ["urn:smaclamp:cell"]
    assert (beyond.StatusCode.name, backwards.StatusCode.name) == (
        "BadIndexRangeNoData",
        "BadIndexRangeInvalid",
    )


@pytest.mark.parametrize(
    ("discard_oldest", "kept", "flagged"), [(True, [13, 14, 15], 0), (False, [10, 11, 15], 2)]
)
async def test_a_full_queue_always_keeps_the_newest_value_and_flags_the_gap(
    rig, client, discard_oldest, kept, flagged
):
    await say(rig, 10)
    number = await subscribe(client)
    await monitor(client, number, "Clamps.strap.LastResultText", QueueSize=3, DiscardOldest=discard_oldest)
    await say(rig, *range(11, 16))
    result = await published(client)
    assert said(result) == kept
    assert [value.StatusCode.value for value in values(result)] == [
        0x480 * (at == flagged) for at in range(3)
    ]


async def test_a_message_can_be_sent_again_until_it_is_acknowledged(rig, client):
    await say(rig, 20)
    number = await subscribe(client, MaxNotificationsPerPublish=2)
    await monitor(client, number, "Clamps.strap.LastResultText", QueueSize=9)
    await say(rig, 21, 22)
    first, second = await published(client), await published(client)
    assert (said(first), first.MoreNotifications, said(second)) == ([20, 21], True, [22])
    assert second.AvailableSequenceNumbers == [1, 2]
    assert said(await service(client, "Republish", SubscriptionId=number, RetransmitSequenceNumber=1)) == [
        20,
        21,
    ]
    acknowledgements = [ua.SubscriptionAcknowledgement(number, sequence) for sequence in (1, 7)]
    keep_alive = await service(client, "Publish", SubscriptionAcknowledgements=acknowledgements)
    assert [code.name for code in keep_alive.Results] == ["Good", "BadSequenceNumberUnknown"]
    assert (keep_alive.NotificationMessage.SequenceNumber, keep_alive.AvailableSequenceNumbers) == (3, [2])
    with refused("BadMessageNotAvailable"):
        await service(client, "Republish", SubscriptionId=number, RetransmitSequenceNumber=1)


async def test_an_item_reports_only_in_reporting_mode(rig, client):
    await say(rig, 30)
    number = await subscribe(client)
    item = await monitor(client, number, "Clamps.strap.LastResultText", Mode.Disabled, QueueSize=9)
    for mode, then in ((Mode.Disabled, 31), (Mode.Sampling, 32), (Mode.Reporting, 33)):
        assert not (await service(client, "Publish")).NotificationMessage.NotificationData
        asked = {"SubscriptionId": number, "MonitoringMode": mode, "MonitoredItemIds": [item.MonitoredItemId]}
        await service(client, "SetMonitoringMode", **asked)
        await say(rig, then)
    assert said(await published(client)) == [31, 32, 33]


async def test_a_deadband_counts_from_the_last_value_sent(rig, client):
    number, band = await subscribe(client), ua.DataChangeFilter(ua.DataChangeTrigger.StatusValue, 1, 2.5)
    assert (
        await monitor(client, number, "Clamps.vise.FaultText", Filter=band)
    ).StatusCode.name == "BadFilterNotAllowed"
    await monitor(client, number, "Cell.Heartbeat", Filter=band, QueueSize=9)
    plain = await watch(client_two := await rig.connect(), "Cell.Heartbeat")
    start = plain.values("Heartbeat")[0]
    for count in range(1, 4):
        rig.bench.step()
        await until(lambda count=count: start + count in plain.values("Heartbeat"))
    assert [value.Value.Value for value in values(await published(client))] == [start, start + 3]
    await client_two.disconnect()


async def test_a_subscription_belongs_to_its_session_and_moves_only_to_the_same_user(rig, client):
    async with (
        rig.client("operator") as owner,
        rig.client("operator") as again,
        rig.client("observer") as other,
    ):
        await say(rig, 40)
        number = await subscribe(owner)
        await monitor(owner, number, "Clamps.strap.LastResultText")
        await published(owner)
        with refused("BadNoSubscription"):
            await service(other, "Publish")
        with refused("BadSubscriptionIdInvalid"):
            await monitor(other, number, "Cell.Heartbeat")
        deleted = await service(other, "DeleteSubscriptions", SubscriptionIds=[number])
        assert deleted.Results[0].name == "BadSubscriptionIdInvalid"
        for taker, status in (
            (other, "BadUserAccessDenied"),
            (client, "BadUserAccessDenied"),
            (again, "Good"),
        ):
            moved = await service(
                taker, "TransferSubscriptions", SubscriptionIds=[number], SendInitialValues=True
            )
            assert moved.Results[0].StatusCode.name == status
        assert said(await published(again)) == [40]


async def test_a_client_that_reconnects_keeps_its_session_and_misses_nothing(rig):
    await say(rig, 50)
    client = rig.client("operator", application=credentials("client"))
    await client.connect(auto_reconnect=True)
    heard, token = (
        await watch(client, "Clamps.strap.LastResultText"),
        client.uaclient.protocol.authentication_token,
    )
    client.uaclient.protocol.transport.abort()
    await say(rig, 51, 52)
    await until(lambda: len(heard.changes) >= 3)
    assert [text.split()[0] for text in heard.values("LastResultText")[:3]] == ["50", "51", "52"]
    assert client.uaclient.protocol.authentication_token == token
    await client.disconnect()


async def test_clients_that_subscribe_and_vanish_leave_nothing_behind(rig, monkeypatch):
    made, create = [], Session.__init__

    def noting(session, channel, *more):
        made.extend(map(weakref.ref, (session, channel)))
        create(session, channel, *more)

    def all_freed():
        gc.collect()
        return not any(reference() for reference in made)

    monkeypatch.setattr(Session, "__init__", noting)
    monkeypatch.setattr(limits, "RECONNECT_TIME_S", 0.0)
    for _ in range(5):
        client = rig.client()
        await client.connect()
        await monitor(client, await subscribe(client), "Clamps.vise.State")
        client.uaclient.protocol.transport.abort()
    assert len(made) == 10
    await until(all_freed, every_s=1.2)
