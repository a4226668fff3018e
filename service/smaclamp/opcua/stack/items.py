"""Monitored items. Nothing is sampled: a node tells its watchers of each change."""

from __future__ import annotations

import struct
import time
from typing import TYPE_CHECKING

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import check_encoding, cut, read_attribute
from smaclamp.opcua.stack.codec import pack_variant, ticks
from smaclamp.opcua.stack.events import Event, EventFilter
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.space import Node, Sample

if TYPE_CHECKING:
    from smaclamp.opcua.stack.subscription import Subscription

Mode, Trigger = ua.MonitoringMode, ua.DataChangeTrigger
News = Sample | list[ua.Variant]
"""A value, or the fields of an event."""

_DEFAULT_QUEUE = 16
"""For a client that names no size, so that it sees a short state too."""
_OVERFLOW = 0x480
_HEAD, _TAIL = struct.Struct("<IB"), struct.Struct("<Iqq")
_VALUE_STATUS_AND_TIMES = 0b1111


class Item:
    __slots__ = (
        "handle",
        "held",
        "interval",
        "mode",
        "node",
        "queue",
        "size",
        "subscription",
        "takes_newest",
    )

    def __init__(self, subscription: Subscription, node: Node) -> None:
        self.subscription, self.node, self.mode = subscription, node, Mode.Disabled
        self.queue: list[int] = []
        """The numbers of its notifications in the subscription's queue."""
        self.held: list[News] = []
        """What it has gathered while it only samples."""
        self.handle, self.size, self.interval, self.takes_newest = 0, 1, 0.0, True

    def configure(self, asked: ua.MonitoringParameters) -> None:
        self.handle, self.takes_newest = asked.ClientHandle, asked.DiscardOldest

    def notify(self, news: Sample | Event) -> None:
        raise NotImplementedError

    def set_mode(self, mode: ua.MonitoringMode) -> None:
        before, self.mode = self.mode, mode
        if mode != Mode.Reporting:
            self.held += [self.subscription.withdraw(number) for number in self.queue]
            self.queue.clear()
        if mode == Mode.Disabled:
            self.held.clear()
            self.stop_watching()
        elif before == Mode.Disabled:
            self._start()
        if mode == Mode.Reporting:
            held, self.held = self.held, []
            for news in held:
                self._put(news)

    def stop_watching(self) -> None:
        if self.node.watchers:
            self.node.watchers.pop(self, None)

    def _start(self) -> None:
        if self.node.watchers is None:
            self.node.watchers = {}
        self.node.watchers[self] = None

    def _put(self, news: News) -> None:
        if self.mode == Mode.Sampling:
            self.held = [*self.held, news][-min(self.size, _DEFAULT_QUEUE) :]
            return
        queue, subscription = self.queue, self.subscription
        crowded = subscription.session.notifications_waiting >= limits.NOTIFICATIONS_WAITING
        if len(queue) >= self.size or (queue and crowded):
            subscription.withdraw(queue.pop(0 if self.takes_newest else -1))
            if self.size > 1 and self.takes_newest and queue:
                subscription.replace(queue[0], _overflowed)
            elif self.size > 1:
                news = _overflowed(news)
        queue.append(subscription.enqueue(self, news))


class DataItem(Item):
    __slots__ = ("attribute", "deadband", "index_range", "last", "trigger")

    def __init__(self, subscription: Subscription, node: Node, what: ua.ReadValueId) -> None:
        super().__init__(subscription, node)
        self.attribute, self.index_range = what.AttributeId, what.IndexRange
        self.last: Sample | None = None
        self.trigger, self.deadband = Trigger.StatusValue, 0.0
        check_encoding(what)
        cut(read_attribute(node, self.attribute, subscription.session), self.index_range)

    def configure(self, asked: ua.MonitoringParameters) -> None:
        self.trigger, self.deadband = self._filter(asked.Filter)
        super().configure(asked)
        shortest = getattr(self.node.attributes, "MinimumSamplingInterval", 0.0)
        self.interval = max(0.0, shortest, min(3_600_000.0, asked.SamplingInterval))
        self.size = min(asked.QueueSize, limits.QUEUE_SIZE) or (1 if shortest > 0 else _DEFAULT_QUEUE)

    def notify(self, news: Sample | Event) -> None:
        assert isinstance(news, Sample)
        sample, last = cut(news, self.index_range), self.last
        if last is None or sample.status != last.status or self._differs(sample, last):
            self.last = sample
            self._put(sample)

    def _differs(self, sample: Sample, last: Sample) -> bool:
        if self.trigger == Trigger.Status or sample.status:
            return False
        if self.deadband:
            return bool(abs(sample.value.Value - last.value.Value) > self.deadband)
        return bool(sample.value.Value != last.value.Value)

    def _start(self) -> None:
        # In this order: reading may bring the cell up to date, and that tells the watchers.
        sample, self.last = read_attribute(self.node, self.attribute, self.subscription.session), None
        if self.attribute == ua.AttributeIds.Value:
            super()._start()
        self.notify(sample)

    def _filter(self, asked: object) -> tuple[ua.DataChangeTrigger, float]:
        if asked is None or (isinstance(asked, ua.ExtensionObject) and not asked.Body):
            return Trigger.StatusValue, 0.0
        if self.attribute != ua.AttributeIds.Value or isinstance(asked, ua.EventFilter):
            raise Refusal(Status.BadFilterNotAllowed)
        if not isinstance(asked, ua.uaprotocol_auto.DataChangeFilter):
            raise Refusal(Status.BadMonitoredItemFilterUnsupported)
        if asked.DeadbandType == ua.DeadbandType.None_:
            return asked.Trigger, 0.0
        if asked.DeadbandType != ua.DeadbandType.Absolute or not asked.DeadbandValue >= 0:
            raise Refusal(Status.BadDeadbandFilterInvalid)
        if self.node.attributes.DataType not in _NUMBERS or self.node.attributes.ValueRank != -1:
            raise Refusal(Status.BadFilterNotAllowed)
        return asked.Trigger, asked.DeadbandValue


class EventItem(Item):
    __slots__ = ("filter",)

    def __init__(self, subscription: Subscription, node: Node) -> None:
        super().__init__(subscription, node)
        if not hasattr(node.attributes, "EventNotifier"):
            raise Refusal(Status.BadAttributeIdInvalid)
        if not node.attributes.EventNotifier & 1:
            raise Refusal(Status.BadNotReadable)

    def configure(self, asked: ua.MonitoringParameters) -> None:
        self.filter = EventFilter(asked.Filter)
        super().configure(asked)
        self.size = limits.QUEUE_SIZE  # a short queue would drop alarms from a refresh

    def notify(self, news: Sample | Event) -> None:
        assert isinstance(news, Event)
        if self.mode != Mode.Disabled and (fields := self.filter.select(news)) is not None:
            self._put(fields)


_NUMBERS = {ua.NodeId(number) for number in range(ua.ObjectIds.SByte, ua.ObjectIds.Double + 1)}


def _overflowed(news: News) -> News:
    return news._replace(status=news.status | _OVERFLOW) if isinstance(news, Sample) else news


def encode_changes(changes: list[tuple[int, Sample]]) -> bytes:
    """A DataChangeNotification, from client handles and samples. The general encoder is five times slower."""
    parts, now = [struct.pack("<i", len(changes))], ticks(time.time())
    for handle, (value, status, taken_at) in changes:
        parts += (
            _HEAD.pack(handle, _VALUE_STATUS_AND_TIMES),
            pack_variant(value),
            _TAIL.pack(status, ticks(taken_at) if taken_at else now, now),
        )
    return b"".join([*parts, struct.pack("<i", 0)])
