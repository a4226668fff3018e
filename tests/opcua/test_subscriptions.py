"""Subscriptions, request by request."""

import asyncio
import gc
import weakref

import pytest
from asyncua import ua

from smaclamp.domain.messages import Master, Request
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.session import Session
from tests.opcua.raw import monitor, service, subscribe
from tests.opcua.rig import PATIENCE_S, credentials, refused, until, watch

pytestmark = pytest.mark.asyncio(loop_scope="module")
Mode = ua.MonitoringMode
OVERFLOW = 0x480


@pytest.fixture
def rig(shared_rig):
    return shared_rig


async def published(client):
    """The next message that is no keep-alive."""
    while not (result := await service(client, "Publish")).NotificationMessage.NotificationData:
        pass
    return result


def values(result):
    return [item.Value for item in result.NotificationMessage.NotificationData[0].MonitoredItems]


def farewell(result):
    return result.SubscriptionId, result.NotificationMessage.NotificationData[0].Status.name


async def say(rig, *numbers):
    """Each unknown command leaves a LastResultText of its own, and moves nothing."""
    for number in numbers:
        await rig.bench.cell.submit(Request("strap", number, Master("modbus", "test")))


def said(result):
    return [int(value.Value.Value.split()[0]) for value in values(result)]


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
    statuses = [value.StatusCode.value for value in values(result)]
    assert statuses == [OVERFLOW if at == flagged else 0 for at in range(3)]


async def test_a_message_can_be_sent_again_until_it_is_acknowledged(rig, client):
    await say(rig, 20)
    number = await subscribe(client, MaxNotificationsPerPublish=2)
    await monitor(client, number, "Clamps.strap.LastResultText", QueueSize=9)
    await say(rig, 21, 22)
    first, second = await published(client), await published(client)
    assert (said(first), first.MoreNotifications, said(second)) == ([20, 21], True, [22])
    assert second.AvailableSequenceNumbers == [1, 2]
    again = await service(client, "Republish", SubscriptionId=number, RetransmitSequenceNumber=1)
    assert said(again) == [20, 21]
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
    on_a_text = await monitor(client, number, "Clamps.vise.FaultText", Filter=band)
    assert on_a_text.StatusCode.name == "BadFilterNotAllowed"
    await monitor(client, number, "Cell.Heartbeat", Filter=band, QueueSize=9)
    plain = await watch(await rig.connect(), "Cell.Heartbeat")
    start = plain.values("Heartbeat")[0]
    for count in range(1, 4):
        rig.bench.step()
        await until(lambda count=count: start + count in plain.values("Heartbeat"))
    assert [value.Value.Value for value in values(await published(client))] == [start, start + 3]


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
        asked = {"SubscriptionIds": [number], "SendInitialValues": True}
        moves = [await service(taker, "TransferSubscriptions", **asked) for taker in (other, client, again)]
        statuses = [moved.Results[0].StatusCode.name for moved in moves]
        assert statuses == ["BadUserAccessDenied", "BadUserAccessDenied", "Good"]
        assert said(await published(again)) == [40]
        assert farewell(await published(owner)) == (number, "GoodSubscriptionTransferred")


async def test_a_client_hears_that_a_subscription_it_did_not_serve_has_ended(rig, client):
    async def exists():
        """Another session asks, as the owner's own question would keep it alive."""
        moved = await service(other, "TransferSubscriptions", SubscriptionIds=[number])
        return moved.Results[0].StatusCode.name != "BadSubscriptionIdInvalid"

    number = await subscribe(client, RequestedLifetimeCount=3, RequestedMaxKeepAliveCount=1)
    async with rig.client("observer") as other, asyncio.timeout(PATIENCE_S):
        while await exists():
            pass
    assert farewell(await published(client)) == (number, "BadTimeout")
    with refused("BadNoSubscription"):
        await service(client, "Publish")


async def test_a_client_that_reconnects_keeps_its_session_and_misses_nothing(rig, monkeypatch):
    monkeypatch.setattr(limits, "RECONNECT_TIME_S", PATIENCE_S)
    await say(rig, 50)
    client = rig.client("operator", application=credentials("client"))
    await client.connect(auto_reconnect=True)
    heard = await watch(client, "Clamps.strap.LastResultText")
    token = client.uaclient.protocol.authentication_token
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
    await until(all_freed, every_s=0.15)
