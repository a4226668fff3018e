import ssl
from unittest.mock import Mock

import pytest
from aiohttp.test_utils import make_mocked_request
from cryptography.hazmat.primitives.serialization import Encoding
from pydantic import ValidationError

from smaclamp.access.accounts import Role, write_accounts
from smaclamp.access.certificates import make_credentials
from smaclamp.config.web import WebConfig
from smaclamp.domain.states import Result
from smaclamp.errors import UsageError
from smaclamp.web.guard import is_private
from tests.support.cells import clamp_like

HTTPS = {"allow_anonymous": False, "certificate": "web.crt", "private_key": "key.pem"}


def test_a_login_is_needed_unless_the_file_says_otherwise():
    assert not WebConfig().allow_anonymous
    assert WebConfig().host == "127.0.0.1"


async def test_without_a_login_nothing_shows_and_nothing_moves(secured):
    vise = ["", "/registers", "/record", "/events", "/traces/1"]
    for path in ["cell", "live", "clamps", "events", *(f"clamps/vise{rest}" for rest in vise)]:
        assert (await secured.ask("GET", f"/api/{path}"))[0] == 401
    for name, password in [("ann", "wrong"), ("admin", "admin"), ("anonymous", "")]:
        assert (await secured.try_login(name, password))[0] == 401
    for headers in (None, {"Authorization": "Bearer made-up"}):
        assert (await secured.command("unclamp", headers=headers))[0] == 401
    assert not secured.fired()
    assert await secured.get("/healthz") == {"scan": "running"}


async def test_an_observer_watches_and_an_operator_commands_both_on_record(secured):
    otto, ann = await secured.log_in("otto"), await secured.log_in("ann")
    assert (await secured.get("/api/clamps/vise", headers=otto))["clamped"]
    assert (await secured.command("unclamp", headers=otto))[0] == 403
    assert not secured.fired()
    assert (await secured.command("unclamp", headers=ann))[0] == 200
    assert secured.fired()
    await secured.journal.flush()
    events = await secured.get("/api/events", headers=otto)
    assert [(each["master"], each["code"]) for each in events if each["kind"] == "command"] == [
        ("web:ann", Result.ACCEPTED),
        ("web:otto", Result.NOT_ALLOWED),
    ]


async def test_a_clamp_may_name_the_web_users_that_command_it(open_site):
    site = await open_site(clamp_like("vise", masters=["web:ann"]))
    site.set_users(ann="operator", bob="engineer")
    assert (await site.command("unclamp"))[0] == 403
    assert (await site.command("unclamp", headers=await site.log_in("bob")))[0] == 403
    assert (await site.command("unclamp", headers=await site.log_in("ann")))[0] == 200


async def test_a_change_of_role_counts_at_once(secured, tmp_path):
    ann = await secured.log_in("ann")
    write_accounts(tmp_path, {"ann": secured.users["ann"].model_copy(update={"role": Role.OBSERVER})})
    assert (await secured.command("unclamp", headers=ann))[0] == 403


@pytest.mark.parametrize("how", ["logout", "removal", "new password", "time"])
async def test_a_login_that_has_ended_does_not_go_on_as_anonymous(open_site, how):
    site = await open_site(web={"login_h": 0.01})
    site.set_users(ann="operator")
    ann = await site.log_in("ann")
    assert (await site.command("clamp", headers=ann))[0] == 200
    match how:
        case "logout":
            await site.ask("DELETE", "/api/login", json={}, headers=ann)
        case "removal":
            site.set_users()
        case "new password":
            site.set_users("another one", ann="operator")
        case "time":
            site.bench.stall(37)
    assert (await site.command("clamp", headers=ann))[0] == 401


@pytest.mark.parametrize(
    ("peer", "headers", "tls", "private"),
    [
        ("127.0.0.1", {"Host": "localhost:8080"}, False, True),
        ("::1", {"Host": "[::1]:8080"}, False, True),
        ("192.0.2.7", {"Host": "192.0.2.10"}, True, True),
        ("192.0.2.7", {"Host": "192.0.2.10"}, False, False),
        ("192.0.2.7", {"Host": "localhost", "X-Forwarded-Proto": "https"}, False, False),
        ("127.0.0.1", {"Host": "mill", "X-Forwarded-Proto": "https"}, False, True),
        ("127.0.0.1", {"Host": "localhost", "X-Forwarded-Proto": "http"}, False, False),
        ("127.0.0.1", {"Host": "mill"}, False, False),
    ],
)
def test_a_password_may_cross_a_network_only_under_tls(peer, headers, tls, private):
    facts = {"peername": (peer, 50000), "sslcontext": Mock() if tls else None}
    transport = Mock(get_extra_info=lambda name, default=None: facts.get(name, default))
    request = make_mocked_request("POST", "/", headers, transport=transport)
    assert is_private(request.clone(scheme="https") if tls else request) == private


async def test_the_right_password_is_refused_in_the_clear(secured):
    proxied = {"X-Forwarded-Proto": "http"}
    status, content = await secured.try_login("ann", headers=proxied)
    assert status == 403
    assert "HTTPS" in content["error"]
    assert not (await secured.get("/api/login", headers=proxied))["may_log_in"]


async def test_a_certificate_turns_on_https(open_site, tmp_path):
    credentials = make_credentials("web", "urn:test", ["127.0.0.1"])
    credentials.save(tmp_path)
    (tmp_path / "web.crt").write_bytes(credentials.certificate.public_bytes(Encoding.PEM))
    site = await open_site(web=HTTPS | {"host_names": ["mill"]})
    site.set_users(ann="operator")
    trust = ssl.create_default_context(cafile=tmp_path / "web.crt")
    assert site.url.startswith("https://")
    assert (await site.try_login("ann", ssl=trust, headers={"Host": "mill"}))[0] == 200
    plain_twin = {"Origin": site.url.replace("https", "http")}
    assert (await site.try_login("ann", ssl=trust, headers=plain_twin))[0] == 403


@pytest.mark.parametrize(("content", "cause"), [(None, "cannot be read"), ("text", "not a certificate")])
async def test_a_bad_certificate_is_explained(open_site, tmp_path, content, cause):
    for name in ("web.crt", "key.pem") if content else ():
        (tmp_path / name).write_text(content)
    with pytest.raises(UsageError, match=cause):
        await open_site(web=HTTPS)


def test_a_certificate_needs_its_key():
    with pytest.raises(ValidationError, match="Give both"):
        WebConfig(certificate="web.crt")
