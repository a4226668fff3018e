"""One subscription: its queue and its publishing cycle (OPC 10000-4, on the Subscription model)."""

from __future__ import annotations

import asyncio
import itertools
import math
from collections.abc import Callable
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary as binary

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.codec import packed
from smaclamp.opcua.stack.items import Item, News, encode_changes
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Sample

_LONGEST_MS = 3_600_000.0
_EVENT_WEIGHT = 50
"""An event takes as long to encode as this many values."""


class Subscription:
    def __init__(
        self,
        number: int,
        session: Session,
        refresh: Callable[[], object],
        expire: Callable[[Subscription], None],
    ) -> None:
        self.number, self.session, self._refresh, self._expire = number, session, refresh, expire
        self.items: dict[int, Item] = {}
        self.sent: dict[int, ua.NotificationMessage] = {}
        """Not yet acknowledged."""
        self.enabled = True
        # One queue for all items, so that a client hears of changes in the order in which they happened.
        self._queue: dict[int, tuple[Item, News]] = {}
        self._numbers = itertools.count()
        self._sequence = 1
        self._quiet_cycles = math.inf  # the first cycle sends a message, to show that the subscription lives
        self.unserved_cycles = 0
        """Since its client last showed any interest in it."""
        self._timer: asyncio.TimerHandle | None = None

    def configure(self, asked: Any) -> dict[str, float]:
        """Takes the parameters of a create or modify request, and returns what was granted."""
        shortest = limits.SHORTEST_PUBLISHING_INTERVAL_MS
        self._interval_ms = min(max(shortest, asked.RequestedPublishingInterval), _LONGEST_MS)
        # Half the session's timeout at most, or a client with nothing but Publish requests would lose it.
        most = max(1, int(500 * self.session.timeout_s / self._interval_ms))
        self._keep_alive = min(asked.RequestedMaxKeepAliveCount or 10, most)
        self._lifetime = max(3 * self._keep_alive, min(asked.RequestedLifetimeCount, 6 * most))
        self._batch = min(asked.MaxNotificationsPerPublish or math.inf, limits.NOTIFICATIONS_PER_PUBLISH)
        self._schedule()
        return {
            "RevisedPublishingInterval": self._interval_ms,
            "RevisedLifetimeCount": self._lifetime,
            "RevisedMaxKeepAliveCount": self._keep_alive,
        }

    def enqueue(self, item: Item, news: News) -> int:
        number = next(self._numbers)
        self._queue[number] = item, news
        self.session.notifications_waiting += 1
        return number

    def withdraw(self, number: int) -> News:
        self.session.notifications_waiting -= 1
        return self._queue.pop(number)[1]

    def replace(self, number: int, change: Callable[[News], News]) -> None:
        item, news = self._queue[number]
        self._queue[number] = item, change(news)

    def move_to(self, session: Session) -> None:
        self.session.late.pop(self, None)
        self.session.notifications_waiting -= len(self._queue)
        self.session = session
        session.notifications_waiting += len(self._queue)

    def say_farewell(self, status: int) -> None:
        """Tell the session that it loses this subscription, or its client would trust the last values."""
        change = ua.StatusChangeNotification(ua.StatusCode(status))
        message = ua.NotificationMessage(SequenceNumber=self._sequence, NotificationData=[change])
        self.session.farewells.append(ua.PublishResult(self.number, [], False, message))
        self.session.send_farewells()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None
        self.session.late.pop(self, None)
        self.session.notifications_waiting -= len(self._queue)
        self._queue.clear()
        for item in self.items.values():  # thousands, in one piece, so each gets no more than it must
            item.stop_watching()
            item.mode = ua.MonitoringMode.Disabled
        self.items.clear()

    def publish(self) -> None:
        """Answer the session's oldest Publish request."""
        self._refresh()  # after a pause, an old Clamped must not go out alone
        ticket, results = self.session.publish_requests.popleft()
        message = ua.NotificationMessage(SequenceNumber=self._sequence)
        if self.enabled and self._queue:
            message.NotificationData = self._drain()
            self.sent[self._sequence] = message
            self._sequence = self._sequence % 0xFFFF_FFFF + 1
            if len(self.sent) > limits.MESSAGES_FOR_REPUBLISH:
                del self.sent[next(iter(self.sent))]
        more = self.enabled and bool(self._queue)
        self._quiet_cycles = self.unserved_cycles = 0
        self.session.late.pop(self, None)
        if more:
            self.session.late[self] = None
        result = ua.PublishResult(self.number, list(self.sent), more, message, results)
        ticket.send(ua.PublishResponse, binary.struct_to_binary(result))

    def _drain(self) -> list[ua.ExtensionObject]:
        changes: list[tuple[int, Sample]] = []
        events: list[ua.EventFieldList] = []
        for number in list(itertools.islice(self._queue, int(self._batch))):
            if len(changes) + _EVENT_WEIGHT * len(events) >= limits.NOTIFICATIONS_PER_PUBLISH:
                break
            item = self._queue[number][0]
            news = self.withdraw(item.queue.pop(0))
            if isinstance(news, Sample):
                changes.append((item.handle, news))
            else:
                events.append(ua.EventFieldList(item.handle, news))
        data = [packed(ua.DataChangeNotification, encode_changes(changes))] if changes else []
        if events:
            body = binary.struct_to_binary(ua.EventNotificationList(Events=events))
            data.append(packed(ua.EventNotificationList, body))
        return data

    def _schedule(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(self._interval_ms / 1000, self._cycle)

    def _cycle(self) -> None:
        self._schedule()
        self._quiet_cycles += 1
        served = bool(self.session.publish_requests)
        self.unserved_cycles = 0 if served else self.unserved_cycles + 1
        if self.unserved_cycles > self._lifetime:
            self._expire(self)
        elif (self.enabled and self._queue) or self._quiet_cycles >= self._keep_alive:
            if served:
                self.publish()
            else:
                self.session.late[self] = None
