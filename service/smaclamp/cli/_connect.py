"""Connects to a running service. A password goes only to a server whose certificate is trusted."""

import asyncio
import contextlib
import logging
import os
import sys
from collections.abc import AsyncIterator
from pathlib import Path
from urllib.parse import urlsplit

import typer
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyAes256Sha256RsaPss as Policy
from cryptography import x509

from smaclamp.access import certificates
from smaclamp.access.certificates import (
    SHORT_FINGERPRINT,
    Credentials,
    fingerprint,
    host_names,
    short_fingerprint,
)
from smaclamp.access.files import locked
from smaclamp.access.pki import Flaw, Pki
from smaclamp.cli._remote import DEMO_URL, Remote, ask_password
from smaclamp.errors import UsageError, UserError

_LOGIN_TIME_S, _ANSWER_TIME_S, _GOODBYE_TIME_S = 20, 5, 2
_Mode = ua.MessageSecurityMode


@contextlib.asynccontextmanager
async def connected(remote: Remote) -> AsyncIterator[Client]:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    url, state_dir = _locate(remote)
    client = Client(url, timeout=_LOGIN_TIME_S, watchdog_intervall=_ANSWER_TIME_S)
    own, reached = None, False
    client.name = client.description = "smaclamp command line"
    try:
        endpoints = await Client(url, timeout=_ANSWER_TIME_S).connect_and_get_server_endpoints()
        if not remote.user and not any(_takes_anonymous(endpoint) for endpoint in endpoints):
            raise UserError(f"{url} takes no anonymous clients. Log in with --user.")
        if remote.user or not any(endpoint.SecurityMode == _Mode.None_ for endpoint in endpoints):
            server = _certificate_of(url, endpoints)
            own = _local(url, server, state_dir) if state_dir else _distant(url, server, remote.trust_server)
            client.application_uri = own.uri
            client.security_policy = Policy(server, own.certificate, own.key, _Mode.SignAndEncrypt)
            client.uaclient.set_security(client.security_policy)
        if remote.user:
            client.set_user(remote.user)
            client.set_password(ask_password(f"Password of {remote.user}"))
        await client.connect()
        reached = True
        yield client
    except (OSError, ua.UaError) as error:
        raise UserError(_explain(error, url, own, reached)) from None
    finally:
        if reached:
            with contextlib.suppress(OSError, ua.UaError):
                await asyncio.wait_for(client.disconnect(), _GOODBYE_TIME_S)


def _locate(remote: Remote) -> tuple[str, Path | None]:
    if remote.config is None:
        return _checked(remote.url or DEMO_URL), None
    from smaclamp.config.reader import load

    config = load(remote.config)
    if not remote.url and not (config.opcua.enabled and config.opcua.port):
        raise UsageError(f"{remote.config} sets no OPC UA port. Enable [opcua] with a port, or give --url.")
    host = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}.get(config.opcua.host, config.opcua.host)
    own = f"[{host}]:{config.opcua.port}" if ":" in host else f"{host}:{config.opcua.port}"
    return _checked(remote.url or own), config.cell.state_dir


def _checked(url: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url if "://" in url else f"opc.tcp://{url}")
        if parts.username is not None:
            raise UsageError("The address holds a user's name. Leave that out, and log in with --user.")
        if parts.scheme == "opc.tcp" and parts.hostname and parts.hostname.encode("idna") and parts.port != 0:
            return f"opc.tcp://{parts.netloc.rstrip(':')}" + ("" if parts.port else ":4840")
    raise UsageError(f"{url!r} is no OPC UA address. Give one like {DEMO_URL}.")


def _takes_anonymous(endpoint: ua.EndpointDescription) -> bool:
    return any(login.TokenType == ua.UserTokenType.Anonymous for login in endpoint.UserIdentityTokens)


def _certificate_of(url: str, endpoints: list[ua.EndpointDescription]) -> x509.Certificate:
    for endpoint in endpoints:
        if (endpoint.SecurityPolicyUri, endpoint.SecurityMode) == (Policy.URI, _Mode.SignAndEncrypt):
            with contextlib.suppress(*certificates.UNREADABLE):
                return certificates.parse(endpoint.ServerCertificate or b"")
    raise UserError(f"{url} does not offer smaclamp's encryption. Check the address.")


def _local(url: str, server: x509.Certificate, state_dir: Path) -> Credentials:
    """Whoever can write the state folder runs the cell, so the two ends trust each other through it."""
    service = Pki(state_dir)
    if server != certificates.read_certificate(service.own / "certificate.der"):
        raise UserError(
            f"{url} does not show the certificate in {service.own}. "
            "Check that it is this cell's service, and restart it if its certificate was renewed."
        )
    folder = service.own.with_name("command-line")
    with locked(folder):  # two first commands at once would leave one's key beside the other's certificate
        own = certificates.load_credentials(folder)
        if own is None or not certificates.in_date(own.certificate):
            uri = f"{certificates.application_uris(server)[0]}:cli"
            own = certificates.make_credentials("smaclamp command line", uri, host_names(""))
            service.trust(own.certificate)
            own.save(folder)
    return own


def _distant(url: str, server: x509.Certificate, vouched: str | None) -> Credentials:
    pki, subject = Pki(_home()), f"The certificate of {url}"
    flaw = pki.check(server)
    if flaw not in (None, Flaw.UNTRUSTED):
        raise UserError(f"{subject} is refused: {flaw.value}. Run `smaclamp cert renew` there.")
    if vouched is not None:
        digits = vouched.replace(":", "").lower()
        if len(digits) < SHORT_FINGERPRINT:
            raise UsageError(f"--trust-server takes at least {SHORT_FINGERPRINT} digits of the fingerprint.")
        if not fingerprint(server).startswith(digits):
            raise UserError(f"{subject} has another fingerprint. Check the address and the digits.")
    if flaw:
        cause = (
            f"{subject} is not trusted yet. Its fingerprint is {short_fingerprint(server)}. "
            "Compare that with `smaclamp cert list` on the service's computer."
        )
        if not (vouched or (sys.stdin.isatty() and typer.confirm(f"{cause}\nIs it the same?", err=True))):
            raise UserError(f"{cause}\nIf it is the same, give it to --trust-server.")
        pki.trust(server)
    own = pki.credentials("command-line", host_names(""))
    return own if certificates.in_date(own.certificate) else pki.renew("command-line", host_names(""))


def _home() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "smaclamp"


def _explain(error: Exception, url: str, own: Credentials | None, reached: bool) -> str:
    match getattr(error, "code", None):
        case ua.StatusCodes.BadCertificateUntrusted if own:
            short = short_fingerprint(own.certificate)
            return (
                f"{url} does not trust this computer's certificate. "
                f"On the service's computer, run `smaclamp cert trust CONFIG {short}`."
            )
        case ua.StatusCodes.BadUserAccessDenied:
            return f"{url} refused the login. Check the user's name and the password."
        case int(code) if not reached:
            return f"{url} refused the connection with {ua.StatusCode(code).name}. See the service's log."
    if reached:
        return f"The connection to {url} was lost. Check that the service runs, then `smaclamp status`."
    return f"No service answers at {url}. Start one with `smaclamp demo` or `smaclamp run`, or give --url."
