"""The JSON API behind the page. The page asks and the service answers, so with no browser nothing runs."""

import secrets

from aiohttp import web

from smaclamp.cell import Cell
from smaclamp.domain.messages import Master, Request
from smaclamp.domain.states import Command, Result
from smaclamp.journal import History
from smaclamp.web import views
from smaclamp.web.logins import Logins
from smaclamp.web.registers import Registers, decode
from smaclamp.web.replies import Body, Refusal, read_body, reply

OLDEST_VIEW_S = 3.0
"""An Unclamp that was decided on an older view of the cell than this is not armed."""

LAST_CYCLES, MOST_EVENTS = 8, 500

_STATUS = {Result.ACCEPTED: 200, Result.NOT_ALLOWED: 403}
_TOO_OLD = "The request was held up on its way. Look at the clamp, then give it again."


class _Options(Body):
    seconds: float | None = None
    stamp: float | None = None


class Api:
    def __init__(
        self, cell: Cell, logins: Logins, simulator_url: str | None, registers: Registers | None
    ) -> None:
        self._cell, self._logins = cell, logins
        self._simulator_url, self._registers = simulator_url, registers
        self._history = History(cell.config.cell.state_dir)
        self._rows = {target.name: index for index, target in enumerate(cell.targets)}
        self._run = secrets.token_hex(8)  # Tells an open page that the cell may have changed under it.

    def routes(self) -> list[web.RouteDef]:
        clamp, guarded = "/api/clamps/{name}", self._logins.guarded
        readings = {
            "/api/cell": self._describe,
            "/api/live": self._live,
            "/api/events": self._events,
            "/api/clamps": self._clamps,
            clamp: self._clamp,
            clamp + "/registers": self._words,
            clamp + "/record": self._record,
            clamp + "/traces/{cycle:[0-9]{1,18}}": self._trace,
            clamp + "/events": self._events,
        }
        return [
            *(web.get(path, guarded(handler)) for path, handler in readings.items()),
            web.post(clamp + "/{command:clamp|unclamp|reset}", guarded(self._command)),
        ]

    async def _describe(self, request: web.Request) -> web.Response:
        return reply(views.describe(self._cell) | {"run": self._run, "simulator": self._simulator_url})

    async def _live(self, request: web.Request) -> web.Response:
        return reply(views.live(self._cell) | {"run": self._run})

    async def _clamps(self, request: web.Request) -> web.Response:
        snapshot = self._cell.snapshot()
        return reply({name: views.row(snapshot, index) for name, index in self._rows.items()})

    async def _clamp(self, request: web.Request) -> web.Response:
        return reply(views.row(self._cell.snapshot(), self._rows[self._name(request)]))

    async def _words(self, request: web.Request) -> web.Response:
        name = self._name(request)
        return reply(decode(self._registers, name) if self._registers else [])

    async def _record(self, request: web.Request) -> web.Response:
        name = self._name(request)
        cycles = await self._history.cycles(name, limit=LAST_CYCLES)
        return reply({"cycles": cycles, "wear": await self._history.wear(name)})

    async def _trace(self, request: web.Request) -> web.Response:
        name, number = self._name(request), int(request.match_info["cycle"])
        for cycle in await self._history.cycles(name, limit=LAST_CYCLES, traces=True):
            if cycle.number == number and cycle.trace:
                return reply(cycle.trace)
        raise Refusal(404, f"The journal has no trace of cycle {number}. Choose a later one.")

    async def _events(self, request: web.Request) -> web.Response:
        name = self._name(request) if "name" in request.match_info else None
        limit = request.query.get("limit", "50")
        if not (limit.isdecimal() and len(limit) < 9 and 1 <= int(limit) <= MOST_EVENTS):
            raise Refusal(400, f'"{limit}" is no limit. Give a number from 1 to {MOST_EVENTS}.')
        return reply(await self._history.events(name, limit=int(limit), newest_first=True))

    async def _command(self, request: web.Request) -> web.Response:
        name, options = self._name(request), await read_body(request, _Options)
        visitor = self._logins.require(request)  # The login may have ended while the body came.
        command = Command[request.match_info["command"].upper()]
        if options.seconds is not None and command != Command.UNCLAMP:
            raise Refusal(400, "Only unclamp takes seconds. Leave it out.")
        age = 0.0 if options.stamp is None else self._cell.clock.real() - options.stamp
        outcome = await self._cell.submit(
            Request(
                name,
                command,
                Master("web", visitor.name),
                options.seconds,
                authorised=visitor.role.may_command,
                armed=command != Command.UNCLAMP or 0 <= age <= OLDEST_VIEW_S,
            )
        )
        text = _TOO_OLD if outcome.result == Result.NOT_ARMED else outcome.text
        content = {"result": outcome.result.value, "text": text, "expected_s": outcome.expected_s}
        return reply(content, _STATUS.get(outcome.result, 409))

    def _name(self, request: web.Request) -> str:
        name = request.match_info["name"]
        if name not in self._rows:
            raise Refusal(404, f'There is no clamp or fixture "{name}". /api/clamps lists them.')
        return name
