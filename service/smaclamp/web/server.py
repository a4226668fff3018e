"""Puts the web face together and listens."""

import ssl
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

import structlog
from aiohttp import web

from smaclamp.cell import Cell
from smaclamp.config.cell import Config
from smaclamp.config.hosts import is_loopback, with_port
from smaclamp.errors import CannotListen, UsageError
from smaclamp.web.api import Api
from smaclamp.web.guard import guard
from smaclamp.web.logins import Logins
from smaclamp.web.metrics import Metrics
from smaclamp.web.registers import Registers

log = structlog.get_logger()

# Not from the mimetypes module: some systems call .js plain text, and a browser then refuses the modules.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@asynccontextmanager
async def serve(
    cell: Cell, simulator_url: str | None = None, registers: Registers | None = None
) -> AsyncIterator[dict[str, str]]:
    """Serves until exit, and yields its address for the ready line: none if it is not enabled."""
    config = cell.config.web
    if not config.enabled:
        yield {}
        return
    tls = _tls(cell.config)
    logins, metrics = Logins(cell), Metrics(cell)
    app = web.Application(middlewares=[guard(config)], client_max_size=4096)
    for face in (logins, metrics, Api(cell, logins, simulator_url, registers)):
        app.add_routes(face.routes())
    app.add_routes(_page())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, keepalive_timeout=75)
    async with AsyncExitStack() as stack:
        stack.callback(cell.subscribe(metrics.observe))
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, config.host, config.port, ssl_context=tls).start()
        except (OSError, UnicodeError) as error:
            raise CannotListen("The web page", config.host, config.port, error) from None
        if config.allow_anonymous:
            level = log.info if is_loopback(config.host) else log.warning
            level("the web page takes commands with no login", host=config.host)
        elif not tls and not is_loopback(config.host):
            log.warning("other computers cannot log in to the web page until web.certificate is set")
        host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}.get(config.host, config.host)
        yield {"web": f"{'https' if tls else 'http'}://{with_port(host, runner.addresses[0][1])}"}


def _tls(config: Config) -> ssl.SSLContext | None:
    if not (config.web.certificate and config.web.private_key):
        return None
    chain, key = (config.cell.state_dir / path for path in (config.web.certificate, config.web.private_key))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(chain, key, password="")  # Without one, OpenSSL would ask on the terminal.
    except ssl.SSLError:
        raise UsageError(
            f"{chain} and {key} are not a certificate and its key. Give both as PEM, with no passphrase."
        ) from None
    except OSError as error:
        raise UsageError(
            f"{chain} or {key} cannot be read: {error.strerror}. Check web.certificate and web.private_key."
        ) from None
    return context


def _page() -> list[web.RouteDef]:
    """Read once, so that an upgrade on disk never gives a running service a page that is not its own."""
    files = [path for path in (Path(__file__).parent / "static").iterdir() if path.suffix in _TYPES]
    return [_file("/" if path.name == "index.html" else f"/{path.name}", path) for path in files]


def _file(route: str, path: Path) -> web.RouteDef:
    body = path.read_bytes()

    async def handler(request: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_TYPES[path.suffix], charset="utf-8")

    return web.get(route, handler)
