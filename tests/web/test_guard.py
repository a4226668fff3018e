import pytest
from pydantic import ValidationError

from smaclamp.config.web import WebConfig

UNCLAMP = "/api/clamps/vise/unclamp"


async def test_another_site_cannot_command_through_a_browser(site):
    port = site.url.rpartition(":")[2]
    for headers, status in [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": f"{site.url}.other.example"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}, 421),
        ({"Host": "127.0.0.1.other.example"}, 421),
        ({"Host": "[oops"}, 421),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
    ]:
        assert (await site.command("unclamp", headers=headers))[0] == status, headers
    assert not site.fired()
    assert (await site.command("unclamp", headers={"Origin": site.url}))[0] == 200
    assert site.fired()


async def test_no_preflight_is_granted_and_no_frame_allowed(site):
    asking = {"Origin": "http://other.example", "Access-Control-Request-Method": "POST"}
    async with site.client.options(site.url + UNCLAMP, headers=asking) as reply:
        assert reply.status == 403
        assert "Access-Control-Allow-Origin" not in reply.headers
    async with site.client.get(site.url) as reply:
        assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]


async def test_it_answers_only_to_its_own_names(open_site):
    site = await open_site(web={"host_names": ["Mill-3.example"]})
    for host in ("mill-3.EXAMPLE:8080", "localhost", "[::1]:8080"):
        assert (await site.ask("GET", "/api/clamps", headers={"Host": host}))[0] == 200
    status, content = await site.ask("GET", "/api/clamps", headers={"Host": "mill-4.example"})
    assert status == 421
    assert "web.host_names" in content["error"]


@pytest.mark.parametrize("name", ["http://mill", "mill:8080", "*.example", ""])
def test_a_host_name_that_could_never_match_is_refused(name):
    with pytest.raises(ValidationError, match="no scheme, port or wildcard"):
        WebConfig(host_names=[name])
