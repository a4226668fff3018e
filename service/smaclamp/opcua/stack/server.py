"""Takes connections, and hands each request to its service."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from functools import partial
from typing import Any

import structlog

from smaclamp.access import Users
from smaclamp.opcua.stack import attributes, discovery, limits, view
from smaclamp.opcua.stack.channel import Channel, Ticket
from smaclamp.opcua.stack.codec import Encoded, encode, read_header, read_parameters
from smaclamp.opcua.stack.endpoints import FLAWS, Endpoints
from smaclamp.opcua.stack.reader import Reader
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.sessions import Sessions
from smaclamp.opcua.stack.space import Space
from smaclamp.opcua.stack.subscriptions import Subscriptions

log = structlog.get_logger()

Service = Callable[..., Awaitable[Any]]
_NODE_MANAGEMENT = ("AddNodes", "AddReferences", "DeleteNodes", "DeleteReferences")
_SLOW = ("Call", "HistoryRead")
"""These may wait for the journal. They run beside the connection's other requests."""
_SLOW_AT_ONCE = 32


class Server:
    def __init__(
        self, space: Space, endpoints: Endpoints, users: Users, refresh: Callable[[], object]
    ) -> None:
        """`refresh` brings the variables up to date. It is called before notifications go out."""
        self._space, self._endpoints = space, endpoints
        self.sessions, self.subscriptions = Sessions(endpoints, users), Subscriptions(space, refresh)
        self.sessions.on_close.append(self.subscriptions.drop_all)
        self._channels: dict[Channel, asyncio.Semaphore] = {}
        """Each with its room for slow requests."""
        self._tasks: set[asyncio.Task[Any]] = set()
        self._before_login: dict[str, Service] = {
            "GetEndpoints": partial(discovery.get_endpoints, endpoints),
            "FindServers": partial(discovery.find_servers, endpoints),
            "CreateSession": self.sessions.create,
            "ActivateSession": self.sessions.activate,
            "CloseSession": self.sessions.end,
        }
        self.services: dict[str, Service] = {
            "Read": partial(attributes.read, space),
            "Write": partial(attributes.write, space),
            "Browse": partial(view.browse, space),
            "BrowseNext": partial(view.browse_next, space),
            "TranslateBrowsePathsToNodeIds": partial(view.translate, space),
            "RegisterNodes": partial(view.register, space),
            "UnregisterNodes": partial(view.unregister, space),
            "CreateSubscription": self.subscriptions.create,
            "ModifySubscription": self.subscriptions.modify,
            "DeleteSubscriptions": self.subscriptions.delete,
            "SetPublishingMode": self.subscriptions.set_publishing,
            "TransferSubscriptions": self.subscriptions.transfer,
            "Republish": self.subscriptions.republish,
            "CreateMonitoredItems": self.subscriptions.create_items,
            "ModifyMonitoredItems": self.subscriptions.modify_items,
            "SetMonitoringMode": self.subscriptions.set_monitoring,
            "DeleteMonitoredItems": self.subscriptions.delete_items,
        }
        """Each takes a session that is logged in and the request's parameters, and gives the response."""

    @contextlib.asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[int]:
        listener = await asyncio.start_server(self._accept, host, port, backlog=limits.CHANNELS)
        try:
            yield listener.sockets[0].getsockname()[1]
        finally:
            listener.close()
            for session in list(self.sessions.by_token.values()):
                self.sessions.close(session)
            for channel in self._channels:
                channel.close()
            for task in self._tasks:
                task.cancel()
            await asyncio.gather(*self._tasks, return_exceptions=True)

    async def tidy(self) -> None:
        """Call once a second."""
        for node in self._space.polled:
            node.changed()
        self.sessions.expire()
        now, in_use = time.monotonic(), self._channels_in_use()
        for channel in self._channels:
            if channel in in_use:
                channel.idle_since = now
            if now > min(channel.token_expires_at, channel.idle_since + limits.LOGIN_TIME_S):
                channel.close(Refusal(Status.BadTimeout))
        if shown := {channel.certificate for channel in self._channels if channel.certificate}:
            flaws = await asyncio.to_thread(lambda: {each: self._endpoints.pki.check(each) for each in shown})
            for channel in self._channels:
                if channel.certificate and (flaw := flaws.get(channel.certificate)):
                    channel.close(Refusal(FLAWS[flaw]))

    def _channels_in_use(self) -> set[Channel | None]:
        return {session.channel for session in self.sessions.by_token.values() if session.user}

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        channel = Channel(reader, writer, self._endpoints)
        if len(self._channels) >= limits.CHANNELS:
            # Connections that never log in must not keep out one that would.
            in_use = self._channels_in_use()
            idle = (other for other in self._channels if other not in in_use and not other.closed)
            next(idle, channel).close(Refusal(Status.BadTcpServerTooBusy))
        if not channel.closed:
            self._channels[channel] = asyncio.Semaphore(_SLOW_AT_ONCE)
            self._start(self._converse(channel))

    async def _converse(self, channel: Channel) -> None:
        try:
            await channel.run(self._serve)
        except Refusal as refusal:
            log.debug("an OPC UA connection was closed", peer=channel.peer, cause=str(refusal))
            channel.close(refusal)
        except Exception:
            log.exception("an OPC UA connection failed", peer=channel.peer)
        finally:
            channel.close()
            del self._channels[channel]
            self.sessions.lose(channel)

    async def _serve(self, channel: Channel, request_id: int, body: Reader) -> None:
        name, token, handle = read_header(body)
        ticket = Ticket(channel, request_id, handle)
        try:
            if service := self._before_login.get(name):
                await _answer(ticket, service, channel, token, await read_parameters(name, body))
                return
            self.sessions.active(channel, token)
            if name != "Publish" and name not in self.services:
                denied = name in _NODE_MANAGEMENT
                raise Refusal(Status.BadUserAccessDenied if denied else Status.BadServiceUnsupported)
            parameters = await read_parameters(name, body)
            session = self.sessions.active(channel, token)  # again: a long request is decoded in pieces
            if name == "Publish":
                self.subscriptions.publish(session, parameters, ticket)
            elif name in _SLOW:
                room = self._channels[channel]
                await room.acquire()
                task = self._start(_answer(ticket, self.services[name], session, parameters))
                task.add_done_callback(lambda _: room.release())
            else:
                await _answer(ticket, self.services[name], session, parameters)
        except Refusal as refusal:
            ticket.refuse(refusal.code)


async def _answer(ticket: Ticket, service: Service, *arguments: Any) -> None:
    try:
        response = await service(*arguments)
        if not isinstance(response, Encoded):
            response = Encoded(type(response), await encode(response))
        ticket.send(response.kind, response.body)
    except Refusal as refusal:
        ticket.refuse(refusal.code)
    except Exception:
        log.exception("an OPC UA request failed", peer=ticket.channel.peer)
        ticket.refuse(Status.BadInternalError)
