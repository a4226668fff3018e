"""Keeps other sites from using a browser against the cell.

A foreign page can send a request here (so Origin is checked), point its own name at this address (so Host
is checked), or show the page in a frame under its own buttons (so framing is forbidden).
"""

import ipaddress
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from smaclamp.config.hosts import is_loopback
from smaclamp.config.web import WebConfig
from smaclamp.errors import UserError
from smaclamp.web.replies import Refusal, reply

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def guard(config: WebConfig) -> Middleware:
    computer = socket.gethostname().lower()
    names = {"localhost", computer, config.host.lower(), *config.host_names}

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            _check_host(request, names)
            if request.method not in ("GET", "HEAD"):
                _check_origin(request)
            response = await handler(request)
        except Refusal as refusal:
            response = reply({"error": str(refusal)}, refusal.status)
        except UserError as error:
            response = reply({"error": str(error)}, 503)
        except web.HTTPClientError as error:
            response = reply({"error": f"{error.reason}: {request.method} {request.path}"}, error.status)
        response.headers.update(_HEADERS)
        return response

    return middleware


def is_private(request: web.Request) -> bool:
    """Whether a password in this request would have crossed no network in the clear."""
    if request.secure:
        return True
    if not is_loopback(request.remote or ""):
        return False
    # The peer is on this computer: a browser, or a reverse proxy that says how the browser reached it.
    if scheme := request.headers.get("X-Forwarded-Proto"):
        return scheme == "https"
    return is_loopback(_host(request))


def _check_host(request: web.Request, names: set[str]) -> None:
    host = _host(request)
    # Only a name can be pointed at us by someone else, so any numeric address will do.
    if host not in names and not _is_numeric(host):
        raise Refusal(421, f'This server is not known as "{host}". Add that name to web.host_names.')


def _check_origin(request: web.Request) -> None:
    host = request.headers.get("Host", "").lower()
    own = (f"https://{host}",) if request.secure else (f"http://{host}", f"https://{host}")
    origin = request.headers.get("Origin", own[0]).lower()
    if origin not in own or request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin":
        raise Refusal(403, "The request came from another site. Use the service's own page.")
    # No form can send this type, and a script can only after a preflight, which we never grant.
    if request.content_type != "application/json":
        raise Refusal(415, "The request is not JSON. Send it with Content-Type: application/json.")


def _host(request: web.Request) -> str:
    try:
        return URL.build(authority=request.headers.get("Host", "")).raw_host or ""
    except ValueError:
        return ""


def _is_numeric(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
