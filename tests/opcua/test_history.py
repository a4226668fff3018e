"""HistoryRead, on a real journal that holds one cycle of the vise."""

import itertools
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio
from asyncua import ua
from asyncua.common.events import get_filter_from_event_type

from smaclamp.domain.states import State
from smaclamp.opcua.stack import limits
from tests.opcua.rig import call, node_id, refused, rig_in

pytestmark = pytest.mark.asyncio(loop_scope="module")
START, END = datetime(2001, 1, 1, tzinfo=UTC), datetime(2201, 1, 1, tzinfo=UTC)
MOVES = [node_id("SmaClampedEventType"), node_id("SmaReleasedEventType")]


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared_rig(tmp_path_factory):
    async with rig_in(tmp_path_factory.mktemp("state"), journal=True) as rig:
        operator, rig.temperatures = await rig.connect("operator"), []
        rig.bench.cell.subscribe(lambda snapshot, _: rig.temperatures.append(snapshot["temperature_c"][0]))
        for method, state in (("Unclamp", State.OPEN), ("Clamp", State.CLAMPED)):
            await call(operator, "Clamps.vise", method)
            rig.bench.wait_for("vise", state)
        rig.bench.step()
        await rig.bench.recorder.flush()
        yield rig


async def history(client, name, start=START, end=END, count=0, bounds=False):
    node = client.get_node(node_id(f"Clamps.vise.{name}"))
    values = await node.read_raw_history(start, end, count, return_bounds=bounds)
    return [(value.SourceTimestamp, value.Value.Value) for value in values]


async def test_the_values_are_those_of_the_cycle(shared_rig, client):
    states = [state for state, _ in itertools.groupby(state for _, state in await history(client, "State"))]
    assert states[-4:] == [State.RELEASING, State.OPEN, State.COOLING, State.CLAMPED]
    peak = max(value for _, value in await history(client, "Temperature") if value is not None)
    assert peak == pytest.approx(max(shared_rig.temperatures), abs=0.5)
    forces = [value for _, value in await history(client, "ClampForce") if value is not None]
    assert min(forces) < 100 < 1700 <= forces[-1]
    with refused("BadHistoryOperationUnsupported"):
        await history(client, "FaultText")


async def test_values_come_in_pages_forwards_and_backwards(client, monkeypatch):
    states = await history(client, "State")
    monkeypatch.setattr(limits, "VALUES_PER_HISTORY_READ", 7)
    assert len(states) > 7
    assert await history(client, "State") == states
    assert await history(client, "State", END, START) == states[::-1]


async def test_a_range_has_its_start_but_not_its_end_and_may_be_open_or_bounded(client):
    states = await history(client, "State")
    assert await history(client, "State", count=3) == states[:3]
    assert await history(client, "State", START, None, 3) == states[:3]
    assert await history(client, "State", None, END, 3) == states[:-4:-1]
    assert await history(client, "State", states[1][0], states[4][0]) == states[1:4]
    between = [at + timedelta(microseconds=1) for at, _ in (states[-4], states[-2])]
    assert await history(client, "State", *between, bounds=True) == states[-4:]
    assert await history(client, "State", START, START + timedelta(minutes=1)) == []


async def test_events_are_those_of_the_node_asked_and_of_the_types_asked(client):
    moves = await client.nodes.server.read_event_history(START, END, evtypes=MOVES)
    assert [event.Message.Text for event in moves] == ["vise is open.", "vise is clamped."]
    vise, collet = (client.get_node(node_id(f"Clamps.{name}")) for name in ("vise", "collet"))
    calls = await vise.read_event_history(START, END, evtypes=ua.ObjectIds.AuditUpdateMethodEventType)
    assert [(event.ClientUserId, event.MethodId.Identifier) for event in calls] == [
        ("operator", "Clamps.vise.Unclamp"),
        ("operator", "Clamps.vise.Clamp"),
    ]
    assert await collet.read_event_history(START, END, evtypes=MOVES) == []


async def test_events_come_in_pages(client):
    wanted = await get_filter_from_event_type(list(map(client.get_node, MOVES)))
    what = ua.HistoryReadValueId(client.nodes.server.nodeid)
    details = ua.ReadEventDetails(1, END, START, wanted)
    request = ua.HistoryReadParameters(details, ua.TimestampsToReturn.Both, False, [what])
    for more in (True, False):
        (page,) = await client.uaclient.history_read(request)
        what.ContinuationPoint = page.ContinuationPoint
        assert (len(page.HistoryData.Events), bool(page.ContinuationPoint)) == (1, more)
