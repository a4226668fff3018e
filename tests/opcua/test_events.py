from asyncua import ua

from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import Trouble
from smaclamp.opcua.model.builder import MACHINERY
from tests.opcua.rig import call, node_id, refused, until, watch_events

Ids = ua.ObjectIds
ALARMS = [node_id("SmaFaultAlarmType"), node_id("SmaWarningAlarmType")]
CLAMPED, RELEASED = node_id("SmaClampedEventType"), node_id("SmaReleasedEventType")


async def acknowledge(client, event, event_id=None):
    method = ua.NodeId(Ids.AcknowledgeableConditionType_Acknowledge)
    condition = client.get_node(event.NodeId)
    await condition.call_method(method, event_id or event.EventId, ua.LocalizedText("seen"))


async def refresh(client, heard):
    """The events between RefreshStart and RefreshEnd."""
    heard.events.clear()
    number = ua.Variant(heard.subscription.subscription_id, ua.VariantType.UInt32)
    method = ua.NodeId(Ids.ConditionType_ConditionRefresh)
    await client.get_node(Ids.ConditionType).call_method(method, number)
    await until(lambda: heard.events and heard.events[-1].EventType == ua.NodeId(Ids.RefreshEndEventType))
    assert heard.events[0].EventType == ua.NodeId(Ids.RefreshStartEventType)
    return heard.events[1:-1]


def flags(event):
    return getattr(event, "ActiveState/Id"), getattr(event, "AckedState/Id"), event.Retain


async def test_an_alarm_is_retained_until_it_is_both_acknowledged_and_gone(rig):
    operator, observer = await rig.connect("operator"), await rig.connect("observer")
    heard = await watch_events(operator, kinds=ALARMS)
    rig.bench.inject("vise", "io_offline")
    rig.bench.run(2)
    await until(lambda: any(event.Code == Trouble.IO_LOST for event in heard.events))
    (alarm,) = (event for event in heard.events if event.Code == Trouble.IO_LOST)
    assert (alarm.SourceName, alarm.Severity, flags(alarm)) == ("vise", 900, (True, False, True))
    assert Trouble.IO_LOST.remedy in alarm.Message.Text

    late = await watch_events(observer, kinds=ALARMS)
    elsewhere = await watch_events(observer, node_id("Clamps.collet"), ALARMS)
    assert [event.EventId for event in await refresh(observer, late)] == [alarm.EventId]
    assert await refresh(observer, elsewhere) == []
    with refused("BadSubscriptionIdInvalid"):
        await refresh(observer, heard)

    with refused("BadUserAccessDenied"):
        await acknowledge(observer, alarm)
    with refused("BadEventIdUnknown"):
        await acknowledge(operator, alarm, b"no such event")
    await acknowledge(operator, alarm)
    await until(lambda: heard.events)
    seen = heard.events[-1]
    assert (flags(seen), seen.Comment.Text, seen.ClientUserId) == ((True, True, True), "seen", "operator")
    assert rig.bench.state("vise") == State.FAULT
    with refused("BadConditionBranchAlreadyAcked"):
        await acknowledge(operator, seen)

    rig.bench.repair("vise", "io_offline")
    rig.bench.run(1)
    await call(operator, "Clamps.vise", "Reset")
    await until(lambda: flags(heard.events[-1]) == (False, True, False))
    assert await refresh(operator, heard) == []

    rig.bench.inject("vise", "io_offline")
    rig.bench.run(2)
    with refused("BadEventIdUnknown"):  # seeing the first does not acknowledge the second
        await acknowledge(operator, alarm)


async def test_a_warning_is_a_milder_alarm_that_every_notifier_reports_and_device_health_shows(rig):
    client = await rig.connect()
    sources = node_id("Clamps.vise"), node_id("Clamps"), node_id("Cell"), ua.NodeId(1001, MACHINERY)
    listeners = [await watch_events(client, source, ALARMS) for source in sources]
    rig.bench.inject("vise", "charger_stuck_on")
    rig.bench.run_until(lambda: rig.bench.shown("vise")["warning"])
    await until(lambda: all(heard.events for heard in listeners))
    assert {(heard.events[0].EventType, heard.events[0].Severity) for heard in listeners} == {
        (ALARMS[1], 650)
    }
    assert await client.get_node(node_id("Clamps.vise.DeviceHealth")).read_value() == 4


async def test_each_finished_move_and_each_call_from_any_face_is_an_event(rig):
    client = await rig.connect("operator")
    moves = await watch_events(client, kinds=[CLAMPED, RELEASED])
    audit = await watch_events(client, kinds=Ids.AuditUpdateMethodEventType)
    await call(client, "Clamps.vise", "UnclampFor", 5.0)
    rig.bench.wait_for("vise", State.OPEN)
    with refused("BadInvalidArgument"):
        await call(client, "Clamps.vise", "UnclampFor", "long")
    await rig.bench.cell.submit(Request("vise", Command.CLAMP, Master("modbus", "127.0.0.1")))
    rig.bench.wait_for("vise", State.CLAMPED)
    await until(lambda: len(moves.events) == 2 and len(audit.events) == 3)
    assert [(event.SourceName, event.EventType) for event in moves.events] == [
        ("vise", RELEASED),
        ("vise", CLAMPED),
    ]
    assert [(event.ClientUserId, event.MethodId.Identifier, event.Status) for event in audit.events] == [
        ("operator", "Clamps.vise.UnclampFor", True),
        ("operator", "Clamps.vise.UnclampFor", False),
        ("modbus:127.0.0.1", "Clamps.vise.Clamp", True),
    ]
    assert audit.events[0].InputArguments[0].Value == 5.0
