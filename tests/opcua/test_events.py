from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.common.events import get_filter_from_event_type

from smaclamp.control.messages import Master, Request
from smaclamp.control.troubles import Trouble
from smaclamp.control.vocabulary import Command, State
from smaclamp.opcua.stack import limits
from tests.opcua.rig import call, node_id, refused, until, watch_events

Ids = ua.ObjectIds
ALARMS = [node_id("SmaFaultAlarmType"), node_id("SmaWarningAlarmType")]
CLAMPED, RELEASED = node_id("SmaClampedEventType"), node_id("SmaReleasedEventType")


async def acknowledge(client, event, event_id=None):
    method = ua.NodeId(Ids.AcknowledgeableConditionType_Acknowledge)
    await client.get_node(event.NodeId).call_method(
        method, event_id or event.EventId, ua.LocalizedText("seen")
    )


async def refresh(client, heard):
    """The events between RefreshStart and RefreshEnd."""
    heard.events.clear()
    number = ua.Variant(heard.subscription.subscription_id, ua.VariantType.UInt32)
    await client.get_node(Ids.ConditionType).call_method(
        ua.NodeId(Ids.ConditionType_ConditionRefresh), number
    )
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


async def test_a_warning_is_a_milder_alarm_and_shows_in_device_health(rig):
    client = await rig.connect()
    heard = await watch_events(client, node_id("Cell"), ALARMS)
    rig.bench.inject("vise", "charger_stuck_on")
    rig.bench.run_until(lambda: rig.bench.shown("vise")["warning"])
    await until(lambda: heard.events)
    assert (heard.events[0].EventType, heard.events[0].Severity) == (ALARMS[1], 650)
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


async def test_history_gives_the_journals_values_and_events_forwards_backwards_and_in_pages(
    serve, monkeypatch
):
    start = datetime.now(UTC) - timedelta(hours=1)
    end = start + timedelta(hours=3)
    rig = await serve(journal=True)
    client = await rig.connect("operator")
    shown = []
    rig.bench.cell.subscribe(lambda snapshot, _: shown.append(snapshot["temperature_c"][0]))
    for method, state in (("Unclamp", State.OPEN), ("Clamp", State.CLAMPED)):
        await call(client, "Clamps.vise", method)
        rig.bench.wait_for("vise", state)
    rig.bench.step()
    await rig.bench.recorder.flush()

    async def history(name, *span, **options):
        node = client.get_node(node_id(f"Clamps.vise.{name}"))
        values = await node.read_raw_history(*span, **{"return_bounds": False} | options)
        return [(value.SourceTimestamp, value.Value.Value) for value in values]

    states = await history("State", start, end)
    changes = [state for at, (_, state) in enumerate(states) if not at or state != states[at - 1][1]]
    assert changes[-4:] == [State.RELEASING, State.OPEN, State.COOLING, State.CLAMPED]
    assert await history("State", start, end, 3) == states[:3]
    monkeypatch.setattr(limits, "VALUES_PER_HISTORY_READ", 7)
    assert await history("State", start, end) == states
    assert await history("State", end, start) == states[::-1]
    monkeypatch.undo()
    assert await history("State", start, None, 3) == states[:3]
    assert await history("State", None, end, 3) == states[:-4:-1]
    assert await history("State", states[1][0], states[4][0]) == states[1:4]
    between = [at + timedelta(microseconds=1) for at, _ in (states[-4], states[-2])]
    assert await history("State", *between, return_bounds=True) == states[-4:]
    assert await history("State", start, start + timedelta(minutes=1)) == []
    peak = max(value for _, value in await history("Temperature", start, end) if value is not None)
    assert peak == pytest.approx(max(shown), abs=0.5)
    forces = [value for _, value in await history("ClampForce", start, end) if value is not None]
    assert min(forces) < 100 < 1700 <= forces[-1]
    with refused("BadHistoryOperationUnsupported"):
        await history("FaultText", start, end)

    moves = await client.nodes.server.read_event_history(start, end, evtypes=[CLAMPED, RELEASED])
    assert [event.Message.Text for event in moves] == ["vise is open.", "vise is clamped."]
    details = ua.ReadEventDetails(
        1, end, start, await get_filter_from_event_type([client.get_node(CLAMPED), client.get_node(RELEASED)])
    )
    what = ua.HistoryReadValueId(client.nodes.server.nodeid)
    for more in (True, False):
        (page,) = await client.uaclient.history_read(
            ua.HistoryReadParameters(details, ua.TimestampsToReturn.Both, False, [what])
        )
        what.ContinuationPoint = page.ContinuationPoint
        assert (len(page.HistoryData.Events), bool(page.ContinuationPoint)) == (1, more)
    vise, collet = (client.get_node(node_id(f"Clamps.{name}")) for name in ("vise", "collet"))
    calls = await vise.read_event_history(start, end, evtypes=Ids.AuditUpdateMethodEventType)
    assert [(event.ClientUserId, event.MethodId.Identifier) for event in calls] == [
        ("operator", "Clamps.vise.Unclamp"),
        ("operator", "Clamps.vise.Clamp"),
    ]
    assert await collet.read_event_history(start, end, evtypes=[CLAMPED, RELEASED]) == []
