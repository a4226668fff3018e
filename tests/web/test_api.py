import socket

import pytest

from smaclamp import web
from smaclamp.domain.messages import Master
from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like


async def test_a_cycle_runs_and_leaves_its_record(site):
    bench = site.bench
    status, outcome = await site.command("unclamp")
    assert (status, outcome["result"]) == (200, Result.ACCEPTED)
    assert not (await site.get("/api/clamps/vise"))["clamped"]
    bench.wait_for("vise", State.OPEN)
    assert bench.truth("vise")["gap_mm"] >= 0.7
    assert (await site.command("clamp"))[1]["expected_s"] > 1
    bench.wait_for("vise", State.CLAMPED)
    row = (await site.get("/api/clamps"))["vise"]
    assert (row["state_name"], row["clamped"]) == ("Clamped", True)
    assert row["force_n"] == pytest.approx(bench.truth("vise")["force_n"], rel=0.05)

    commands = await site.events("command")
    assert [(each["name"], each["master"]) for each in commands] == [
        ("clamp", "web:anonymous"),
        ("unclamp", "web:anonymous"),
    ]
    record = await site.get("/api/clamps/vise/record")
    assert [(cycle["number"], cycle["ended_in"]) for cycle in record["cycles"]] == [(1, State.CLAMPED)]
    assert record["wear"]["cycles"] == 1
    assert max((await site.get("/api/clamps/vise/traces/1"))["gap_mm"]) >= 0.7


async def test_a_timed_unclamp_closes_by_itself(site):
    assert (await site.command("unclamp", seconds=1))[0] == 200
    site.bench.wait_for("vise", State.OPEN)
    assert site.bench.wait_for("vise", State.CLAMPED) < 20


async def test_the_door_refuses_the_page_like_any_master(site):
    site.bench.plant.permitted[:] = False
    site.bench.run(0.2)
    status, outcome = await site.command("unclamp")
    assert (status, outcome["result"]) == (409, Result.NO_PERMIT)
    assert (await site.get("/api/live"))["columns"]["release_result"] == [Result.NO_PERMIT]

    site.bench.plant.permitted[:] = True
    site.bench.run(0.2)
    site.bench.cell.claim("vise", Master("opcua", "robot"))
    assert (await site.command("unclamp"))[1]["result"] == Result.OWNED
    assert (await site.get("/api/live"))["columns"]["owner"] == ["opcua:robot"]
    assert not site.fired()


async def test_an_unclamp_that_was_held_up_opens_nothing_but_a_late_clamp_counts(site):
    stamp = (await site.get("/api/live"))["stamp"]
    site.bench.run(3.5)
    for old in (stamp, stamp + 1000):
        assert (await site.command("unclamp", stamp=old))[1]["result"] == Result.NOT_ARMED
    assert not site.fired()
    assert (await site.command("clamp", stamp=stamp))[0] == 200
    assert (await site.command("unclamp", stamp=(await site.get("/api/live"))["stamp"]))[0] == 200
    assert site.fired()


async def test_a_paused_service_never_serves_its_old_clamped(site):
    site.bench.stall(5)
    live = await site.get("/api/live")
    assert live["stalled"]
    assert (live["columns"]["clamped"], live["columns"]["fresh"]) == ([False], [False])


async def test_troubles_beyond_32_bits_and_broken_sensors_survive_as_json(site):
    site.bench.inject("vise", "sensor_open", "bank_voltage")
    site.bench.run_until(lambda: site.bench.shown("vise")["warning"])
    columns = (await site.get("/api/live"))["columns"]
    assert columns["troubles"] == [[Trouble.VOLTAGE_SENSOR_OPEN]]
    assert columns["bank_voltage_v"] == [None]


async def test_a_bad_request_gets_its_cause_and_moves_nothing(site):
    unclamp, headers = "/api/clamps/vise/unclamp", {"Content-Type": "application/json"}
    for method, path, body, status, cause in [
        ("POST", unclamp, "{", 400, "Invalid JSON"),
        ("POST", unclamp, "[]", 400, "object"),
        ("POST", unclamp, b"\xff\xfe", 400, "Invalid JSON"),
        ("POST", unclamp, '{"seconds": NaN}', 400, "seconds"),
        ("POST", unclamp, '{"seconds": true}', 400, "seconds"),
        ("POST", unclamp, '{"second": 2}', 400, "its keys are seconds"),
        ("POST", unclamp, '{"seconds": -1}', 409, "more than 0"),
        ("POST", unclamp, " " * 5000, 413, "Large"),
        ("POST", "/api/clamps/vise/reset", '{"seconds": 2}', 400, "Only unclamp"),
        ("POST", "/api/clamps/vice/unclamp", "{}", 404, '"vice"'),
        ("POST", "/api/clamps/vise/open", "{}", 404, "Not Found"),
        ("GET", unclamp, None, 405, "Not Allowed"),
        ("GET", "/api/events?limit=0", None, 400, "1 to 500"),
        ("GET", "/api/events?limit=²", None, 400, "1 to 500"),
        ("GET", "/api/clamps/vise/traces/7", None, 404, "cycle 7"),
        ("GET", "/server.py", None, 404, "Not Found"),
    ]:
        got, content = await site.ask(method, path, data=body, headers=headers)
        assert got == status, (path, body, content)
        assert cause in content.get("error", content.get("text"))
    assert not site.fired()


async def test_a_lost_journal_is_explained_and_the_live_data_goes_on(site, tmp_path):
    for file in tmp_path.glob("journal.*"):
        file.unlink()
    status, content = await site.ask("GET", "/api/events")
    assert status == 503
    assert "journal" in content["error"]
    assert (await site.get("/api/live"))["columns"]["clamped"] == [True]


async def test_a_port_in_use_is_one_clear_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        cell = Bench(cell_of(clamp_like("vise"), web={"port": port})).cell
        with pytest.raises(UserError, match=rf"^[^\n]*127.0.0.1 port {port}: the port is in use[^\n]*$"):
            async with web.serve(cell):
                pass


async def test_a_disabled_face_takes_no_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        config = cell_of(clamp_like("vise"), web={"enabled": False, "port": taken.getsockname()[1]})
        async with web.serve(Bench(config).cell) as addresses:
            assert addresses == {}
