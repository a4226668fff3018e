import math
from types import SimpleNamespace

from asyncua import ua

from smaclamp.domain.messages import Commanded, Master, Request
from smaclamp.domain.states import Command, Result, State
from smaclamp.opcua import locks
from smaclamp.opcua.stack import limits
from tests.opcua.rig import FIXTURE, call, node_id, read, refused, until

PLC = Master("modbus", "127.0.0.1")


async def raw_call(client, owner, method, *arguments):
    request = ua.CallMethodRequest(node_id(owner), node_id(method), list(map(ua.Variant, arguments)))
    (result,) = await client.uaclient.call([request])
    return result.StatusCode.name, [code.name for code in result.InputArgumentResults]


async def test_bad_arguments_and_objects_are_refused_and_move_nothing(rig):
    client, vise, timed = await rig.connect(), "Clamps.vise", "Clamps.vise.UnclampFor"
    assert await raw_call(client, vise, timed) == ("BadArgumentsMissing", [])
    assert await raw_call(client, vise, timed, 1.0, 2.0) == ("BadTooManyArguments", [])
    assert await raw_call(client, vise, "Clamps.vise.Unclamp", 1.0) == ("BadTooManyArguments", [])
    for wrong in ("5", 5, True, [5.0], None):
        assert await raw_call(client, vise, timed, wrong) == ("BadInvalidArgument", ["BadTypeMismatch"])
    for wrong in (math.nan, math.inf, -math.inf, -1.0, 0.0, 1e9):
        assert await raw_call(client, vise, timed, wrong) == ("BadInvalidArgument", ["BadOutOfRange"])
        assert await read(client, "Clamps.vise.LastResult") == Result.OUT_OF_RANGE
    for owner in ("Clamps.collet", "Clamps", "Clamps.vise.State"):
        assert await raw_call(client, owner, "Clamps.vise.Unclamp") == ("BadMethodInvalid", [])
    assert await raw_call(client, vise, "Clamps.vise.State") == ("BadMethodInvalid", [])
    assert await raw_call(client, "Clamps.lathe", "Clamps.vise.Unclamp") == ("BadNodeIdUnknown", [])
    assert await raw_call(client, "SmaClampType", "SmaClampType.Unclamp") == ("BadNotExecutable", [])
    lock = await raw_call(client, "Clamps.vise.Lock", "Clamps.vise.Lock.InitLock", "x" * 1001)
    assert lock == ("BadInvalidArgument", ["BadOutOfRange"])
    unclamp = ua.CallMethodRequest(node_id(vise), node_id("Clamps.vise.Unclamp"))
    with refused("BadTooManyOperations"):
        await client.uaclient.call([unclamp] * (limits.METHODS_PER_CALL + 1))
    assert rig.untouched()

    assert await raw_call(client, vise, "SmaClampType.UnclampFor", 3.0) == ("Good", [])
    rig.bench.wait_for("vise", State.OPEN)
    rig.bench.wait_for("vise", State.CLAMPED)


async def test_a_refusal_is_a_bad_status_and_last_result_says_why(rig):
    client = await rig.connect("operator")
    rig.bench.inject("vise", "io_offline")
    rig.bench.run(2)
    with refused("BadInvalidState"):
        await call(client, "Clamps.vise", "Unclamp")
    assert await read(client, "Clamps.vise.LastResult") == Result.FAULTED
    assert "I/O module" in await read(client, "Clamps.vise.LastResultText")
    (command,) = (event for event in rig.bench.recorder.events if isinstance(event, Commanded))
    assert str(command.request.master) == "opcua:operator"


async def test_a_lock_keeps_out_every_other_master_until_it_is_ended_or_broken(serve):
    rig = await serve(fixtures=FIXTURE)
    owner, twin, engineer = [await rig.connect(user) for user in ("operator", "operator", "engineer")]
    assert await call(owner, "Clamps.vise.Lock", "InitLock", "loading") == 0
    assert await read(twin, "Clamps.vise.Lock.LockingUser") == "operator"
    assert await read(twin, "Clamps.vise.Lock.LockingClient") == owner.application_uri
    assert await read(twin, "Clamps.pallet.Lock.Locked")
    assert not await read(twin, "Clamps.collet.Lock.Locked")
    assert 0 < await read(twin, "Clamps.vise.Lock.RemainingLockTime") <= 60_000

    assert (await rig.bench.cell.submit(Request("vise", Command.UNCLAMP, PLC))).result == Result.OWNED
    for target in ("Clamps.vise", "Clamps.pallet"):
        with refused("BadLocked"):
            await call(twin, target, "Unclamp")
        assert await call(twin, f"{target}.Lock", "InitLock", "") == -1
    assert await call(twin, "Clamps.vise.Lock", "ExitLock") == -1
    assert await call(twin, "Clamps.vise.Lock", "RenewLock") == -1
    with refused("BadUserAccessDenied"):
        await call(twin, "Clamps.vise.Lock", "BreakLock")
    assert rig.untouched()

    await call(owner, "Clamps.vise", "Clamp")
    assert await call(owner, "Clamps.vise.Lock", "RenewLock") == 0
    assert await call(owner, "Clamps.vise.Lock", "ExitLock") == 0
    assert await call(twin, "Clamps.pallet.Lock", "InitLock", "") == 0
    assert await call(engineer, "Clamps.collet.Lock", "BreakLock") == 0
    assert (await rig.bench.cell.submit(Request("vise", Command.UNCLAMP, PLC))).accepted


async def test_a_lock_lapses_with_its_owner(rig, monkeypatch):
    monkeypatch.setattr(limits, "RECONNECT_TIME_S", 0.0)
    leaving, vanishing, staying = [await rig.connect() for _ in range(3)]
    for client, clamp in ((leaving, "vise"), (vanishing, "collet"), (staying, "strap")):
        assert await call(client, f"Clamps.{clamp}.Lock", "InitLock", "") == 0
    await leaving.disconnect()
    assert rig.bench.cell.owner("vise") is None
    vanishing.disconnect_socket()
    await until(lambda: rig.bench.cell.owner("collet") is None)
    assert rig.bench.cell.owner("strap")


async def test_a_lock_lapses_when_it_is_neither_used_nor_renewed(rig, monkeypatch):
    client, now = await rig.connect(), 0.0
    monkeypatch.setattr(locks, "time", SimpleNamespace(monotonic=lambda: now))
    assert await call(client, "Clamps.vise.Lock", "InitLock", "") == 0
    for owner, method in (("Clamps.vise.Lock", "RenewLock"), ("Clamps.vise", "Clamp")):
        now += 59
        assert await call(client, owner, method) == 0
        assert await read(client, "Clamps.vise.Lock.RemainingLockTime") == 60_000
    now += 61
    await until(lambda: rig.bench.cell.owner("vise") is None)
    assert await call(client, "Clamps.vise.Lock", "RenewLock") == -1
