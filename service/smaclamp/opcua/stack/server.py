"""Takes connections, and hands each request to its service."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from functools import partial
from typing import Any

import structlog
from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary as binary

from smaclamp.access import Users
from smaclamp.opcua.stack import attributes, limits, view
from smaclamp.opcua.stack.channel import Channel, Ticket
from smaclamp.opcua.stack.codec import Refusal, Status, decode, encode
from smaclamp.opcua.stack.endpoints import FLAWS, TRANSPORT, Endpoints
from smaclamp.opcua.stack.sessions import Sessions
from smaclamp.opcua.stack.space import Ids, Space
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
        self._tasks: set[asyncio.Task[Any]] = set()
        self._before_login: dict[str, Service] = {
            "GetEndpoints": self._get_endpoints,
            "FindServers": self._find_servers,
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

    def _start(self, work: Any) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        channel = Channel(reader, writer, self._endpoints)
        if len(self._channels) >= limits.CHANNELS:
            # Connections that never log in must not keep out one that would.
            in_use = self._channels_in_use()
            idle = next(
                (other for other in self._channels if other not in in_use and not other.closed), channel
            )
            idle.close(Refusal(Status.BadTcpServerTooBusy))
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

    async def _serve(self, channel: Channel, request_id: int, body: Buffer) -> None:
        try:
            kind = binary.nodeid_from_binary(body)
            ticket = Ticket(channel, request_id, binary.struct_from_binary(ua.RequestHeader, body))
        except Exception:
            raise Refusal(Status.BadDecodingError) from None
        name = _SERVICE_NAMES.get(kind, "")
        token = ticket.header.AuthenticationToken
        try:
            if name in self._before_login:
                await self._answer(
                    ticket, self._before_login[name], channel, token, await _parameters(name, body)
                )
                return
            self.sessions.active(channel, token)
            if name != "Publish" and name not in self.services:
                denied = name in _NODE_MANAGEMENT
                raise Refusal(Status.BadUserAccessDenied if denied else Status.BadServiceUnsupported)
            parameters = await _parameters(name, body)
            session = self.sessions.active(channel, token)  # again: a long request is decoded in pieces
            if name == "Publish":
                self.subscriptions.publish(session, parameters, ticket)
            elif name in _SLOW:
                await self._channels[channel].acquire()
                self._start(self._answer_slowly(ticket, self._channels[channel], name, session, parameters))
            else:
                await self._answer(ticket, self.services[name], session, parameters)
        except Refusal as refusal:
            ticket.refuse(refusal.code)

    async def _answer_slowly(
        self, ticket: Ticket, room: asyncio.Semaphore, name: str, *arguments: Any
    ) -> None:
        try:
            await self._answer(ticket, self.services[name], *arguments)
        finally:
            room.release()

    async def _answer(self, ticket: Ticket, service: Service, *arguments: Any) -> None:
        try:
            response = await service(*arguments)
            response.ResponseHeader.RequestHandle = ticket.header.RequestHandle
            ticket.send(await encode(response))
        except Refusal as refusal:
            ticket.refuse(refusal.code)
        except Exception:
            log.exception("an OPC UA request failed", peer=ticket.channel.peer)
            ticket.refuse(Status.BadInternalError)

    async def _get_endpoints(
        self, channel: Channel, _: ua.NodeId, request: ua.GetEndpointsParameters
    ) -> ua.GetEndpointsResponse:
        url = self._endpoints.url(request.EndpointUrl, channel.local_address)
        wanted = not request.ProfileUris or TRANSPORT in request.ProfileUris
        return ua.GetEndpointsResponse(Endpoints=self._endpoints.describe(url) if wanted else [])

    async def _find_servers(
        self, channel: Channel, _: ua.NodeId, request: ua.FindServersParameters
    ) -> ua.FindServersResponse:
        own = self._endpoints.application(self._endpoints.url(request.EndpointUrl, channel.local_address))
        wanted = not request.ServerUris or own.ApplicationUri in request.ServerUris
        return ua.FindServersResponse(Servers=[own] if wanted else [])


_SUFFIX = "Request_Encoding_DefaultBinary"
_SERVICE_NAMES = {
    ua.NodeId(number): name.removesuffix(_SUFFIX)
    for name, number in vars(Ids).items()
    if name.endswith(_SUFFIX)
}


async def _parameters(service: str, body: Buffer) -> Any:
    kind = getattr(ua, f"{service}Parameters", None)
    try:
        return await decode(kind, body) if kind else None
    except Exception:
        raise Refusal(Status.BadDecodingError) from None
