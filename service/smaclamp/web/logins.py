"""Who is at the browser. The users are those of OPC UA.

A login is a bearer token and not a cookie: a browser sends cookies by itself, and to every port of a host.
"""

import secrets
from dataclasses import dataclass

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from smaclamp.access import Role, Users
from smaclamp.access.accounts import ANONYMOUS
from smaclamp.cell import Cell
from smaclamp.web.guard import is_private
from smaclamp.web.replies import Body, Refusal, read_body, reply

log = structlog.get_logger()

MOST_LOGINS_EACH = 32


@dataclass(frozen=True)
class Visitor:
    name: str
    role: Role


@dataclass(frozen=True)
class _Login:
    name: str
    password_hash: str | None
    ends_at: float


class _Credentials(Body):
    name: str
    password: str


class Logins:
    def __init__(self, cell: Cell) -> None:
        self._cell, self._config = cell, cell.config.web
        self._users = Users(cell.config.cell.state_dir)
        self._logins: dict[str, _Login] = {}

    def routes(self) -> list[web.RouteDef]:
        path = "/api/login"
        return [web.get(path, self._show), web.post(path, self._log_in), web.delete(path, self._log_out)]

    def guarded(self, handler: Handler) -> Handler:
        async def checked(request: web.Request) -> web.StreamResponse:
            self.require(request)
            return await handler(request)

        return checked

    def require(self, request: web.Request) -> Visitor:
        if visitor := self._visitor(request):
            return visitor
        raise Refusal(401, "You are not logged in, or your login has ended. Log in.")

    def _visitor(self, request: web.Request) -> Visitor | None:
        token = _token(request)
        if login := self._logins.get(token):
            account = self._users.account(login.name)
            unchanged = account and account.password_hash == login.password_hash
            if account and unchanged and self._cell.clock.real() < login.ends_at:
                return Visitor(login.name, account.role)
            del self._logins[token]
        # Someone whose login has ended must not go on unnoticed under another name.
        return Visitor(ANONYMOUS, Role.OPERATOR) if self._config.allow_anonymous and not token else None

    async def _show(self, request: web.Request) -> web.Response:
        visitor = self._visitor(request)
        return reply(
            {
                "name": visitor and visitor.name,
                "role": visitor and visitor.role,
                "may_command": bool(visitor and visitor.role.may_command),
                "may_log_in": is_private(request),
                "has_users": len(self._users) > 0,
            }
        )

    async def _log_in(self, request: web.Request) -> web.Response:
        if not is_private(request):
            raise Refusal(403, "A login from another computer needs HTTPS. Set web.certificate.")
        given, peer = await read_body(request, _Credentials), request.remote or ""
        role = await self._users.authenticate(given.name, given.password, peer)
        account = self._users.account(given.name)
        if role is None or account is None:
            raise Refusal(401, "The name or the password is wrong.")
        earlier = [token for token, login in self._logins.items() if login.name == given.name]
        if len(earlier) >= MOST_LOGINS_EACH:
            del self._logins[earlier[0]]
        token = secrets.token_urlsafe()
        ends_at = self._cell.clock.real() + self._config.login_h * 3600
        self._logins[token] = _Login(given.name, account.password_hash, ends_at)
        log.info("web login", user=given.name, role=str(role), peer=peer)
        return reply({"token": token, "role": role})

    async def _log_out(self, request: web.Request) -> web.Response:
        self._logins.pop(_token(request), None)
        return reply({})


def _token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else ""
