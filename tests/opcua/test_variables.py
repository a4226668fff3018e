import pytest
from asyncua import ua

from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.states import Command, State
from tests.opcua.rig import FIXTURE, call, node_id, read, until, watch


async def data_value(client, path):
    return await client.get_node(node_id(path)).read_data_value(raise_on_bad_status=False)


async def test_every_signal_reads_as_the_snapshot_has_it_with_its_unit_and_both_timestamps(serve):
    rig = await serve(fixtures=FIXTURE)
    client = await rig.connect()
    assert (await client.get_namespace_array())[2] == "urn:smaclamp:cell"
    for name in ("collet", "pallet"):
        owner = await client.nodes.objects.get_child(["2:Clamps", f"2:{name}"])
        for signal in SIGNALS:
            node = await owner.get_child(f"2:{signal.node}")
            value = await node.read_data_value()
            assert node.nodeid == node_id(f"Clamps.{name}.{signal.node}")
            assert value.Value.Value == rig.bench.shown(name)[signal.key]
            assert type(value.Value.Value) is signal.type
            assert value.SourceTimestamp <= value.ServerTimestamp
            if signal.unit:
                unit = await (await node.get_child("EngineeringUnits")).read_value()
                assert unit.DisplayName.Text == signal.unit
    assert (await data_value(client, "Clamps.vise.State")).Value.VariantType == ua.VariantType.Int32
    assert (await data_value(client, "Clamps.vise.MaxSpindleSpeed")).StatusCode.name == "BadNodeIdUnknown"
    before = await read(client, "Cell.Heartbeat")
    rig.bench.step()
    assert await read(client, "Cell.Heartbeat") == before + 1


async def test_a_cycle_shows_at_once_in_reads_and_in_order_in_notifications(rig):
    client = await rig.connect()
    heard = await watch(
        client, *(f"Clamps.vise.{name}" for name in ("State", "Clamped", "ClampForce")), queue=1000
    )
    heard.changes.clear()

    assert await call(client, "Clamps.vise", "Unclamp") > 0
    assert await read(client, "Clamps.vise.Clamped") is False
    assert await read(client, "Clamps.vise.LastResult") == 1
    rig.bench.wait_for("vise", State.OPEN)
    assert await read(client, "Clamps.vise.Open")
    assert rig.bench.truth("vise")["gap_mm"] >= 0.7
    await call(client, "Clamps.vise", "Clamp")
    rig.bench.wait_for("vise", State.CLAMPED)
    assert rig.bench.truth("vise")["force_n"] >= await read(client, "Clamps.vise.MinClampForce")

    await until(lambda: True in heard.values("Clamped") and State.CLAMPED in heard.values("State"))
    names = [name for name, _ in heard.changes]
    assert heard.values("Clamped") == [False, True]
    assert "State" not in names[: names.index("Clamped")]
    assert heard.values("State")[-4:] == [State.RELEASING, State.OPEN, State.COOLING, State.CLAMPED]
    clamped_again = len(names) - 1 - names[::-1].index("Clamped")
    forces = [value.Value.Value for name, value in heard.changes[:clamped_again] if name == "ClampForce"]
    assert forces[-1] >= 1700


@pytest.mark.parametrize("by", ["read", "subscription"])
async def test_a_paused_service_never_serves_its_old_clamped(rig, by):
    client = await rig.connect()
    if by == "read":
        rig.bench.stall(5)
        assert await read(client, "Clamps.vise.Clamped") is False
    else:
        heard = await watch(client, "Clamps.vise.Clamped")
        rig.bench.stall(5)
        await until(lambda: heard.values("Clamped") == [True, False])


async def test_stale_readings_have_bad_quality_and_no_value_until_they_are_fresh_again(rig):
    client = await rig.connect()
    heard = await watch(client, "Clamps.vise.BankVoltage", "Clamps.vise.DeviceHealth")
    rig.bench.inject("vise", "io_offline")
    rig.bench.run(2)
    value = await data_value(client, "Clamps.vise.BankVoltage")
    assert (value.StatusCode.name, value.Value.Value) == ("BadNoCommunication", None)
    assert await read(client, "Clamps.vise.Clamped") is False
    assert await read(client, "Clamps.vise.MinClampForce") == 1700
    await until(lambda: heard.values("BankVoltage")[-1] is None and heard.values("DeviceHealth")[-1] == 1)
    rig.bench.repair("vise", "io_offline")
    rig.bench.run(1)
    await until(lambda: heard.values("BankVoltage")[-1] is not None)


async def test_a_subscriber_ends_on_the_exact_value_however_small_the_last_change(rig):
    client = await rig.connect()
    rig.bench.open("strap")
    rig.bench.command("strap", Command.CLAMP)
    rig.bench.run(1)
    heard = await watch(client, "Clamps.strap.Temperature")
    rig.bench.step(0.001)
    exact = rig.bench.shown("strap")["temperature_c"]
    assert 0 < abs(exact - heard.values("Temperature")[0]) < 0.5
    await until(lambda: heard.values("Temperature")[-1] == exact)
