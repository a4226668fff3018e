"""One client's session."""

from __future__ import annotations

import secrets
import time
import uuid
from collections import deque
from typing import TYPE_CHECKING, Any

from asyncua import ua
from asyncua.ua import ua_binary as binary

from smaclamp.access import Role
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.refusal import Refusal, Status

if TYPE_CHECKING:
    from smaclamp.opcua.stack.channel import Channel, Ticket
    from smaclamp.opcua.stack.login import User
    from smaclamp.opcua.stack.subscription import Subscription

_RANKS = (None, Role.OBSERVER, Role.OPERATOR, Role.ENGINEER)


class Continuations:
    """What is left of long answers. A new request may push out the points of earlier ones."""

    def __init__(self) -> None:
        self._kept: dict[bytes, Any] = {}
        self._in_this_request = 0

    def new_request(self) -> None:
        self._in_this_request = 0

    def keep(self, rest: Any) -> bytes:
        self._in_this_request += 1
        if self._in_this_request > limits.CONTINUATION_POINTS:
            raise Refusal(Status.BadNoContinuationPoints)
        if len(self._kept) >= limits.CONTINUATION_POINTS:
            del self._kept[next(iter(self._kept))]
        point = secrets.token_bytes(16)
        self._kept[point] = rest
        return point

    def take(self, point: bytes) -> Any:
        if point not in self._kept:
            raise Refusal(Status.BadContinuationPointInvalid)
        return self._kept.pop(point)


class Session:
    def __init__(self, channel: Channel, application_uri: str, timeout_s: float) -> None:
        self.id = str(uuid.uuid4())
        self.token = secrets.token_bytes(32)
        self.nonce = secrets.token_bytes(32)
        self.application_uri, self.timeout_s = application_uri, timeout_s
        self.channel: Channel | None = channel
        self.peer, self.certificate, self.policy_uri = channel.peer, channel.certificate, channel.policy.URI
        self.user: User | None = None
        self.closed = False
        self.expires_at = time.monotonic() + min(timeout_s, limits.LOGIN_TIME_S)
        self.browsing, self.reading_history = Continuations(), Continuations()
        self.subscriptions: dict[int, Subscription] = {}
        self.publish_requests: deque[tuple[Ticket, list[ua.StatusCode]]] = deque()
        """Each with the results of its acknowledgements."""
        self.late: dict[Subscription, None] = {}
        """The subscriptions that wait for a Publish request, in their turn."""
        self.notifications_waiting = 0
        self.farewells: deque[ua.PublishResult] = deque(maxlen=limits.SUBSCRIPTIONS_PER_SESSION)
        """The last message of each subscription that it has lost, until a Publish request fetches it."""

    @property
    def user_name(self) -> str:
        return self.user.name if self.user else ""

    def is_at_least(self, role: Role) -> bool:
        return _RANKS.index(self.user.role() if self.user else None) >= _RANKS.index(role)

    def touch(self) -> None:
        self.expires_at = time.monotonic() + self.timeout_s

    def detach(self) -> None:
        self.channel = None
        self.publish_requests.clear()
        self.expires_at = min(self.expires_at, time.monotonic() + limits.RECONNECT_TIME_S)

    def send_farewells(self) -> None:
        while self.farewells and self.publish_requests:
            farewell = self.farewells.popleft()
            ticket, farewell.Results = self.publish_requests.popleft()
            ticket.send(ua.PublishResponse, binary.struct_to_binary(farewell))

    def refuse_publish_requests(self, code: int) -> None:
        while self.publish_requests:
            self.publish_requests.popleft()[0].refuse(code)
