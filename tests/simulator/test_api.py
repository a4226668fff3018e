import json

import pytest
from aiohttp import ClientSession

from smaclamp_sim import api
from smaclamp_sim.faults import FAULTS
from smaclamp_sim.imperfections import IDEAL
from smaclamp_sim.rig import Rig
from tests.support.cells import demo_config
from tests.support.stepped import SteppedClock


@pytest.fixture
async def client():
    async with api.serve(Rig(demo_config(), SteppedClock()), 0) as url, ClientSession(url) as session:
        yield session


async def test_the_truth_has_the_fixed_names(client):
    truth = await (await client.get("/clamps/vise")).json()
    assert {"force_n", "gap_mm", "temperature_c", "peak_temperature_c", "pulses", "time_s"} <= set(truth)
    assert (truth["force_n"] > 1700, truth["gap_mm"], truth["pulses"]) == (True, 0, 0)


async def test_the_truth_has_what_was_drawn_of_each_imperfection(client):
    drawn = (await (await client.get("/clamps/vise")).json())["imperfections"]
    assert (len(drawn), 0 < drawn["charger_delay"] < 0.2) == (23, True)


def test_a_charger_with_no_power_limit_is_null_in_json():
    module, row = Rig(demo_config(), SteppedClock(), hardware=IDEAL).clamps["vise"]
    assert '"charger_power": null' in json.dumps(module.plant.truth(row), allow_nan=False)


async def test_every_fault_can_be_injected_and_cleared(client):
    assert len(FAULTS) == 18
    for fault in FAULTS:
        assert (await (await client.put(f"/clamps/vise/faults/{fault}")).json())["faults"] == [fault]
        assert (await (await client.delete(f"/clamps/vise/faults/{fault}")).json())["faults"] == []


@pytest.mark.parametrize(
    ("path", "body", "status", "remedy"),
    [
        ("/clamps/vice/faults/air_failed", None, 404, "vise"),
        ("/clamps/vise/faults/rust", None, 404, "broken_wire"),
        ("/clamps/strap/faults/air_failed", None, 409, "jaw_jammed"),
        ("/clamps/strap/faults/sensor_open?sensor=force", None, 409, "bank_voltage"),
        ("/machine", '{"spindle_rpm": NaN}', 400, "spindle_rpm"),
        ("/machine", '{"spindle_rpm": -1}', 400, "spindle_rpm"),
        ("/machine", "3000", 400, "JSON object"),
        ("/clock", '{"speed": 5}', 409, "smaclamp demo"),
    ],
)
async def test_a_bad_request_is_told_what_would_do(client, path, body, status, remedy):
    reply = await client.put(path, data=body)
    assert (reply.status, remedy in (await reply.json())["error"]) == (status, True)


async def test_another_site_cannot_steer_it(client):
    reply = await client.put(
        "/machine", json={"spindle_rpm": 1}, headers={"Origin": "http://elsewhere.invalid"}
    )
    assert reply.status == 403
    assert await (await client.get("/machine")).json() == {"spindle_rpm": 0}
