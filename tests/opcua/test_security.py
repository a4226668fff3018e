"""Each way in that must be shut, tried on a server with the settings that `smaclamp run` has by default."""

import asyncio
import socket

import pytest
import pytest_asyncio
from asyncua import ua
from asyncua.crypto import security_policies as policies
from structlog.testing import capture_logs

from smaclamp.access.accounts import Account, Role, editing, hash_password
from smaclamp.access.certificates import der, fingerprint
from smaclamp.access.pki import contents
from smaclamp.domain.states import Result
from smaclamp.errors import UserError
from smaclamp.opcua.stack.endpoints import SECURE_POLICIES
from tests.opcua.rig import (
    PASSWORD,
    SECURE,
    call,
    certificate_like,
    credentials,
    node_id,
    open_channel,
    read,
    refused,
    rig_in,
    until,
)

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def secured(tmp_path_factory):
    async with rig_in(tmp_path_factory.mktemp("state"), SECURE) as rig:
        yield rig


@pytest.fixture
def rig(secured):
    yield secured
    assert secured.untouched()


@pytest.fixture
def trusted():
    return credentials("client")


async def test_only_signed_and_encrypted_endpoints_are_offered(rig):
    endpoints = await rig.client().connect_and_get_server_endpoints()
    offered = {endpoint.SecurityPolicyUri.partition("#")[2] for endpoint in endpoints}
    assert offered == {"Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"}
    assert {endpoint.SecurityMode for endpoint in endpoints} == {ua.MessageSecurityMode.SignAndEncrypt}
    logins = {login.PolicyId for endpoint in endpoints for login in endpoint.UserIdentityTokens}
    assert logins == {"username", "certificate"}


@pytest.mark.parametrize("policy", SECURE_POLICIES)
async def test_an_operator_gets_in_under_each_policy_and_can_renew_the_channel(rig, trusted, policy):
    client = await rig.connect("operator", application=trusted, policy=policy)
    assert await call(client, "Clamps.vise", "Clamp") == 0
    await client.open_secure_channel(renew=True)
    assert await read(client, "Clamps.vise.Clamped")


async def test_anonymous_is_refused(rig, trusted):
    with refused("BadIdentityTokenRejected"):
        await rig.connect(application=trusted)


@pytest.mark.parametrize(("user", "password"), [("admin", "admin"), ("admin", ""), ("engineer", "wrong")])
async def test_admin_and_a_wrong_password_are_refused(rig, trusted, user, password):
    with refused("BadUserAccessDenied"):
        await rig.connect(user, password, application=trusted)


async def test_an_observer_reads_but_may_not_call(rig, trusted):
    client = await rig.connect("observer", application=trusted)
    for method, arguments in (("Unclamp", ()), ("UnclampFor", (2.0,)), ("Clamp", ()), ("Reset", ())):
        with refused("BadUserAccessDenied"):
            await call(client, "Clamps.vise", method, *arguments)
    assert await read(client, "Clamps.vise.LastResult") == Result.NOT_ALLOWED
    with refused("BadUserAccessDenied"):
        await call(client, "Clamps.vise.Lock", "InitLock", "")
    unclamp = client.get_node(node_id("Clamps.vise.Unclamp"))
    assert (await unclamp.read_attribute(ua.AttributeIds.UserExecutable)).Value.Value is False


async def test_an_untrusted_certificate_is_refused_and_kept_until_someone_trusts_it(rig, trusted):
    stranger = certificate_like(trusted)
    with refused("BadCertificateUntrusted"):
        await rig.connect("operator", application=stranger)
    assert stranger.certificate in contents(rig.pki.rejected).values()

    rig.pki.trust(stranger.certificate)
    client = await rig.connect("operator", application=stranger)
    assert stranger.certificate not in contents(rig.pki.rejected).values()
    rig.pki.distrust(stranger.certificate)
    await until(lambda: not client.uaclient.has_transport or client.uaclient.state.name != "CONNECTED")


@pytest.mark.parametrize("days", [(-30, -1), (1, 30)])
async def test_a_certificate_out_of_date_is_refused_even_if_trusted(rig, trusted, days):
    dated = certificate_like(trusted, days)
    rig.pki.trust(dated.certificate)
    with refused("BadCertificateTimeInvalid"):
        await rig.connect("operator", application=dated)


async def test_a_missing_certificate_is_refused_for_the_channel_and_for_the_session(rig, trusted):
    client = rig.client("operator", application=trusted)
    client.security_policy.host_certificate = None
    with refused("BadCertificateInvalid"):
        await client.connect()

    client = await open_channel(rig.client("operator", application=trusted))
    client.security_policy.host_certificate = None
    with refused("BadCertificateInvalid"):
        await client.create_session()
    client.disconnect_socket()


async def test_a_trusted_certificate_is_no_use_without_its_key_or_under_another_name(rig, trusted):
    client = rig.client("operator", application=credentials("stranger"))
    client.security_policy.host_certificate = der(trusted.certificate)
    with refused("BadSecurityChecksFailed"):
        await client.connect()
    client = rig.client("operator", application=trusted)
    client.application_uri = "urn:someone:else"
    with refused("BadCertificateUriInvalid"):
        await client.connect()


async def test_a_channel_with_security_none_serves_discovery_and_nothing_else(rig):
    with refused("BadSecurityPolicyRejected"):
        await rig.connect("operator")
    client = await open_channel(rig.client())
    with refused("BadSessionIdInvalid"):
        await call(client, "Clamps.vise", "Unclamp")
    client.disconnect_socket()


async def test_an_old_policy_and_a_channel_that_only_signs_are_refused(rig, trusted):
    with refused("BadSecurityPolicyRejected"):
        await rig.connect("operator", application=trusted, policy=policies.SecurityPolicyBasic256)
    client = rig.client("operator", application=trusted)
    client.security_policy.Mode = ua.MessageSecurityMode.Sign
    with refused("BadSecurityModeRejected"):
        await client.connect()


async def test_a_session_that_has_not_logged_in_can_do_nothing(rig, trusted):
    client = await open_channel(rig.client(application=trusted))
    await client.create_session()
    with refused("BadSessionNotActivated"):
        await call(client, "Clamps.vise", "Unclamp")
    client.disconnect_socket()


async def test_a_session_token_is_no_use_on_another_channel(rig, trusted):
    operator = await rig.connect("operator", application=trusted)
    token = operator.uaclient.protocol.authentication_token
    assert len(token.Identifier) == 32
    server, other = credentials("server"), certificate_like(trusted, (-2, 30))
    rig.pki.trust(other.certificate)
    for application, user, why in (
        (None, "operator", "BadSecureChannelIdInvalid"),
        (other, "operator", "BadSecureChannelIdInvalid"),
        (trusted, "observer", "BadIdentityChangeNotSupported"),
    ):
        client = await open_channel(rig.client(application=application))
        client.uaclient.protocol.authentication_token = token
        client._server_nonce, client._policy_ids = operator._server_nonce, operator._policy_ids
        client.security_policy.peer_certificate = der(server.certificate) if application else None
        with refused("BadSecureChannelIdInvalid"):
            await call(client, "Clamps.vise", "Unclamp")
        with refused(why):
            await client.activate_session(user, PASSWORD if application else None)
        client.disconnect_socket()
    assert await read(operator, "Clamps.vise.Clamped")


async def test_not_even_an_engineer_can_write_or_change_the_nodes(rig, trusted):
    client = await rig.connect("engineer", application=trusted)
    clamped = client.get_node(node_id("Clamps.vise.Clamped"))
    with refused("BadNotWritable"):
        await clamped.write_value(False)
    with refused("BadNotWritable"):
        await clamped.set_writable()
    with refused("BadUserAccessDenied"):
        await client.nodes.objects.add_object(2, "Extra")
    with refused("BadUserAccessDenied"):
        await client.delete_nodes([clamped])
    with refused("BadUserAccessDenied"):
        await clamped.add_reference(client.nodes.objects, ua.ObjectIds.Organizes)
    assert await clamped.read_value() is True


async def test_a_user_logs_in_by_certificate_only_with_its_key(rig, trusted):
    badge = credentials("stranger")

    async def connect(key):
        client = rig.client(application=trusted)
        client.user_certificate, client.user_private_key = badge.certificate, key
        async with client:
            return await call(client, "Clamps.vise", "Clamp")

    with refused("BadIdentityTokenRejected"):
        await connect(badge.key)
    with editing(rig.state_dir) as accounts:
        accounts["robot"] = Account(role=Role.OPERATOR, certificate_sha256=fingerprint(badge.certificate))
    with refused("BadUserSignatureInvalid"):
        await connect(trusted.key)
    assert await connect(badge.key) == 0


async def test_a_change_to_a_user_counts_in_a_session_that_is_open(rig, trusted):
    with editing(rig.state_dir) as accounts:
        accounts["temp"] = accounts["operator"]
    client = await rig.connect("temp", application=trusted)
    await call(client, "Clamps.vise", "Clamp")
    with editing(rig.state_dir) as accounts:
        accounts["temp"] = accounts["observer"]
    with refused("BadUserAccessDenied"):
        await call(client, "Clamps.vise", "Unclamp")
    with editing(rig.state_dir) as accounts:
        accounts["temp"] = Account(role=Role.OPERATOR, password_hash=hash_password("another one"))
    # The call meets either the lost role or the end of the session, which the server's upkeep brings.
    with pytest.raises(
        ua.UaStatusCodeError, match=r"BadUserAccessDenied|BadSessionClosed|BadSessionIdInvalid"
    ):
        await call(client, "Clamps.vise", "Unclamp")


@pytest.mark.parametrize(
    "data",
    [
        b"GET / HTTP/1.1\r\n\r\n",
        b"HELF\xff\xff\xff\x7f",
        b"HELF\0\0\0\0",
        b"HELF\x10\0\0\0" + bytes(8),
        b"MSGF\x20\0\0\0" + bytes(24),
    ],
)
async def test_what_is_not_opc_ua_gets_an_error_and_is_cut_off(rig, data):
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.port)
    writer.write(data)
    assert (await reader.read()).startswith(b"ERRF")
    writer.close()


async def test_open_settings_are_logged_and_still_check_and_encrypt_passwords(tmp_path):
    with capture_logs() as logs:
        async with rig_in(tmp_path, {"anonymous_role": "observer"}) as rig:
            with refused("BadUserAccessDenied"):
                await rig.connect("admin", "admin")
            with refused("BadUserAccessDenied"):
                await call(await rig.connect(), "Clamps.vise", "Unclamp")
            client = await open_channel(rig.client())
            await client.create_session()
            client._server_nonce, nonce = bytes(32), client._server_nonce
            with refused("BadIdentityTokenInvalid"):  # a token that was made for another session
                await client.activate_session("operator", PASSWORD)
            client._server_nonce = nonce
            client.server_policy(ua.UserTokenType.UserName).SecurityPolicyUri = None
            with refused("BadIdentityTokenInvalid"):  # a password in plain text
                await client.activate_session("operator", PASSWORD)
            client.disconnect_socket()
            assert rig.untouched()
    warnings = " ".join(log["event"] for log in logs if log["log_level"] == "warning")
    assert "anonymous" in warnings
    assert "unencrypted" in warnings


async def test_a_port_in_use_is_one_clear_line(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(UserError, match=f"^OPC UA .* port {port}: the port is in use"):
            async with rig_in(tmp_path, {"port": port}, ready=False):
                pass
