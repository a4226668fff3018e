"""Starts the OPC UA server for a cell."""

import asyncio
import contextlib
import itertools
from collections.abc import AsyncIterator, Sequence
from functools import partial

import structlog

from smaclamp.access import Users
from smaclamp.access.certificates import host_names
from smaclamp.access.pki import Pki, own_warnings
from smaclamp.cell import Cell
from smaclamp.domain.messages import Commanded, Event, StateChanged, TroubleChanged
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.troubles import troubles_in
from smaclamp.errors import CannotListen
from smaclamp.journal import History
from smaclamp.opcua.alarms import Alarms
from smaclamp.opcua.commands import bind_commands
from smaclamp.opcua.history import Historian
from smaclamp.opcua.locks import Locks
from smaclamp.opcua.model.instances import CellNodes, build
from smaclamp.opcua.model.types import ANALOG_PERIOD_S
from smaclamp.opcua.reports import Reports
from smaclamp.opcua.stack.calls import call
from smaclamp.opcua.stack.endpoints import Endpoints, url_of
from smaclamp.opcua.stack.server import Server
from smaclamp.opcua.variables import Variables

log = structlog.get_logger()

_TICKS_A_SECOND = round(1 / ANALOG_PERIOD_S)
_TICKS_A_DAY = 86_400 * _TICKS_A_SECOND


@contextlib.asynccontextmanager
async def serve(cell: Cell) -> AsyncIterator[dict[str, str]]:
    """Serves until the block ends. Yields the address for the ready line, or nothing if the server is off."""
    config = cell.config.opcua
    if not config.enabled:
        yield {}
        return
    face = _Face(cell, *await asyncio.to_thread(_prepare, cell))
    async with contextlib.AsyncExitStack() as stack:
        stack.callback(cell.subscribe(face.follow))
        try:
            port = await stack.enter_async_context(face.server.listening(config.host, config.port))
        except (OSError, ValueError) as error:
            raise CannotListen("OPC UA", config.host, config.port, error) from None
        ticking = asyncio.create_task(face.tick_for_ever())
        stack.push_async_callback(asyncio.wait, [ticking])
        stack.callback(ticking.cancel)
        face.warn_of_settings()
        yield {"opcua": url_of(config.host, port)}


def _prepare(cell: Cell) -> tuple[Endpoints, CellNodes]:
    config, pki = cell.config, Pki(cell.config.cell.state_dir)
    credentials = pki.credentials(config.cell.name, host_names(config.opcua.host, config.opcua.host_names))
    endpoints = Endpoints(config.cell.name, config.opcua, credentials, pki)
    return endpoints, build(config, cell.targets, credentials.uri)


class _Face:
    def __init__(self, cell: Cell, endpoints: Endpoints, nodes: CellNodes) -> None:
        state_dir = cell.config.cell.state_dir
        self._config, self._endpoints, self._users = cell.config.opcua, endpoints, Users(state_dir)
        self._locks, self._reports = Locks(cell, nodes), Reports(nodes)
        self._alarms = Alarms(nodes, self._reports)
        bind_commands(cell, nodes, self._locks.note_use)
        self.server = Server(nodes.space, endpoints, self._users, refresh=cell.snapshot)
        self.server.sessions.on_close.append(self._locks.end_session)
        self.server.services["Call"] = partial(call, nodes.space, self._reports.called)
        self.server.services["HistoryRead"] = Historian(History(state_dir), nodes, self._reports).read
        self._variables = Variables(cell, nodes)
        troubles = self._variables.snapshot["troubles"]
        for row, clamp in enumerate(cell.config.clamps):
            for trouble in troubles_in(troubles.item(row)):
                self._alarms.change(clamp.name, trouble, True)

    def follow(self, snapshot: Snapshot, events: Sequence[Event]) -> None:
        self._variables.follow(snapshot)
        for event in events:
            match event:
                case StateChanged():
                    self._reports.state_changed(event)
                case TroubleChanged():
                    self._alarms.change(event.target, event.trouble, event.active)
                case Commanded():
                    self._reports.commanded(event)

    async def tick_for_ever(self) -> None:
        for tick in itertools.count(1):
            await asyncio.sleep(ANALOG_PERIOD_S)
            whole_second = tick % _TICKS_A_SECOND == 0
            try:
                if self.server.subscriptions.by_number:
                    await self._variables.tick(exact=whole_second)
                if whole_second:
                    self._locks.expire()
                    await self.server.tidy()
                if tick % _TICKS_A_DAY == 0:
                    self._warn_of_certificate()
            except Exception:
                log.exception("the OPC UA server's upkeep failed; it goes on")

    def warn_of_settings(self) -> None:
        config = self._config
        if config.allow_anonymous:
            log.warning("OPC UA takes anonymous clients", role=config.anonymous_role, host=config.host)
        elif not len(self._users):
            log.warning("nobody can log in to OPC UA yet", remedy="Add a user with `smaclamp user add`.")
        if config.allow_unencrypted:
            log.warning("OPC UA takes unencrypted connections, from any application", host=config.host)
        self._warn_of_certificate()

    def _warn_of_certificate(self) -> None:
        hosts = host_names(self._config.host, self._config.host_names)
        for warning in own_warnings(self._endpoints.credentials.certificate, hosts):
            log.warning(warning)
