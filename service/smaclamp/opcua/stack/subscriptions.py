"""The subscription and monitored item services. A session reaches only its own subscriptions."""

import itertools
import secrets
from collections.abc import Callable

from asyncua import ua

from smaclamp.access.accounts import ANONYMOUS
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import find
from smaclamp.opcua.stack.channel import Ticket
from smaclamp.opcua.stack.items import DataItem, EventItem, Item, Mode
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status, counted
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Space
from smaclamp.opcua.stack.subscription import Subscription


def owned(session: Session, number: int) -> Subscription:
    """A request that names a subscription also keeps it alive."""
    if subscription := session.subscriptions.get(number):
        subscription.unserved_cycles = 0
        return subscription
    raise Refusal(Status.BadSubscriptionIdInvalid)


def item_of(subscription: Subscription, number: int) -> Item:
    if item := subscription.items.get(number):
        return item
    raise Refusal(Status.BadMonitoredItemIdInvalid)


async def _each(numbers: list[int] | None, act: Callable[[int], object]) -> list[ua.StatusCode]:
    results = []
    async for number in paced(counted(numbers, limits.NODES_PER_REQUEST)):
        try:
            act(number)
            results.append(ua.StatusCode())
        except Refusal as refusal:
            results.append(refusal.status)
    return results


class Subscriptions:
    def __init__(self, space: Space, refresh: Callable[[], object]) -> None:
        self._space, self._refresh = space, refresh
        self.by_number: dict[int, Subscription] = {}
        # From a random start, so that numbers from before a restart mean nothing.
        self._numbers = itertools.count(1 + secrets.randbelow(1 << 30))
        self._item_numbers = itertools.count(1)
        self._item_count = 0

    def drop(self, subscription: Subscription) -> None:
        session = subscription.session
        del self.by_number[subscription.number], session.subscriptions[subscription.number]
        self._item_count -= len(subscription.items)
        subscription.close()
        if not session.subscriptions:
            session.refuse_publish_requests(Status.BadNoSubscription)

    def drop_all(self, session: Session) -> None:
        for subscription in list(session.subscriptions.values()):
            self.drop(subscription)

    async def create(
        self, session: Session, asked: ua.CreateSubscriptionParameters
    ) -> ua.CreateSubscriptionResponse:
        if len(self.by_number) >= limits.SUBSCRIPTIONS or _is_full(session):
            raise Refusal(Status.BadTooManySubscriptions)
        subscription = Subscription(next(self._numbers), session, self._refresh, self._expire)
        subscription.enabled = asked.PublishingEnabled
        self.by_number[subscription.number] = session.subscriptions[subscription.number] = subscription
        result = ua.CreateSubscriptionResult(subscription.number, **subscription.configure(asked))
        return ua.CreateSubscriptionResponse(Parameters=result)

    async def modify(
        self, session: Session, asked: ua.ModifySubscriptionParameters
    ) -> ua.ModifySubscriptionResponse:
        granted = owned(session, asked.SubscriptionId).configure(asked)
        return ua.ModifySubscriptionResponse(Parameters=ua.ModifySubscriptionResult(**granted))

    async def delete(
        self, session: Session, asked: ua.DeleteSubscriptionsParameters
    ) -> ua.DeleteSubscriptionsResponse:
        results = await _each(asked.SubscriptionIds, lambda number: self.drop(owned(session, number)))
        return ua.DeleteSubscriptionsResponse(Results=results)

    async def set_publishing(
        self, session: Session, asked: ua.SetPublishingModeParameters
    ) -> ua.SetPublishingModeResponse:
        def switch(number: int) -> None:
            owned(session, number).enabled = asked.PublishingEnabled

        results = await _each(asked.SubscriptionIds, switch)
        return ua.SetPublishingModeResponse(Parameters=ua.SetPublishingModeResult(results))

    async def transfer(
        self, session: Session, asked: ua.TransferSubscriptionsParameters
    ) -> ua.TransferSubscriptionsResponse:
        results = []
        for number in counted(asked.SubscriptionIds, limits.SUBSCRIPTIONS):
            try:
                subscription = self._take_over(session, number)
            except Refusal as refusal:
                results.append(ua.TransferResult(refusal.status))
                continue
            results.append(ua.TransferResult(AvailableSequenceNumbers=list(subscription.sent)))
            async for item in paced(list(subscription.items.values()) if asked.SendInitialValues else ()):
                if isinstance(item, DataItem) and item.mode == Mode.Reporting and not item.queue:
                    item.set_mode(Mode.Disabled)
                    item.set_mode(Mode.Reporting)
        return ua.TransferSubscriptionsResponse(Parameters=ua.TransferSubscriptionsResult(results))

    def publish(self, session: Session, asked: ua.PublishParameters, ticket: Ticket) -> None:
        if not (session.subscriptions or session.farewells):
            raise Refusal(Status.BadNoSubscription)
        results = []
        for acknowledged in asked.SubscriptionAcknowledgements or ():
            subscription = session.subscriptions.get(acknowledged.SubscriptionId)
            if subscription is None:
                results.append(ua.StatusCode(Status.BadSubscriptionIdInvalid))
            else:
                known = subscription.sent.pop(acknowledged.SequenceNumber, None)
                results.append(ua.StatusCode(Status.Good if known else Status.BadSequenceNumberUnknown))
        session.publish_requests.append((ticket, results))
        if len(session.publish_requests) > limits.PUBLISH_REQUESTS + len(session.subscriptions):
            session.publish_requests.popleft()[0].refuse(Status.BadTooManyPublishRequests)
        session.send_farewells()
        if session.late and session.publish_requests:
            next(iter(session.late)).publish()

    async def republish(self, session: Session, asked: ua.RepublishParameters) -> ua.RepublishResponse:
        if message := owned(session, asked.SubscriptionId).sent.get(asked.RetransmitSequenceNumber):
            return ua.RepublishResponse(NotificationMessage=message)
        raise Refusal(Status.BadMessageNotAvailable)

    async def create_items(
        self, session: Session, asked: ua.CreateMonitoredItemsParameters
    ) -> ua.CreateMonitoredItemsResponse:
        results = []
        async for wanted in paced(counted(asked.ItemsToCreate, limits.NODES_PER_REQUEST)):
            subscription = owned(session, asked.SubscriptionId)  # each time: it may have ended meanwhile
            try:
                results.append(self._create_item(subscription, wanted))
            except Refusal as refusal:
                results.append(ua.MonitoredItemCreateResult(refusal.status))
        return ua.CreateMonitoredItemsResponse(Results=results)

    async def modify_items(
        self, session: Session, asked: ua.ModifyMonitoredItemsParameters
    ) -> ua.ModifyMonitoredItemsResponse:
        subscription, results = owned(session, asked.SubscriptionId), []
        async for wanted in paced(counted(asked.ItemsToModify, limits.NODES_PER_REQUEST)):
            try:
                item = item_of(subscription, wanted.MonitoredItemId)
                item.configure(wanted.RequestedParameters)
                results.append(ua.MonitoredItemModifyResult(ua.StatusCode(), item.interval, item.size))
            except Refusal as refusal:
                results.append(ua.MonitoredItemModifyResult(refusal.status))
        return ua.ModifyMonitoredItemsResponse(Results=results)

    async def set_monitoring(
        self, session: Session, asked: ua.SetMonitoringModeParameters
    ) -> ua.SetMonitoringModeResponse:
        subscription, mode = owned(session, asked.SubscriptionId), asked.MonitoringMode
        numbers = asked.MonitoredItemIds
        results = await _each(numbers, lambda number: item_of(subscription, number).set_mode(mode))
        return ua.SetMonitoringModeResponse(Parameters=ua.SetMonitoringModeResult(results))

    async def delete_items(
        self, session: Session, asked: ua.DeleteMonitoredItemsParameters
    ) -> ua.DeleteMonitoredItemsResponse:
        subscription = owned(session, asked.SubscriptionId)

        def delete(number: int) -> None:
            item_of(subscription, number).set_mode(Mode.Disabled)
            del subscription.items[number]
            self._item_count -= 1

        return ua.DeleteMonitoredItemsResponse(Results=await _each(asked.MonitoredItemIds, delete))

    def _expire(self, subscription: Subscription) -> None:
        subscription.say_farewell(Status.BadTimeout)
        self.drop(subscription)

    def _create_item(
        self, subscription: Subscription, wanted: ua.MonitoredItemCreateRequest
    ) -> ua.MonitoredItemCreateResult:
        if self._item_count >= limits.MONITORED_ITEMS:
            raise Refusal(Status.BadTooManyMonitoredItems)
        what = wanted.ItemToMonitor
        node = find(self._space, what.NodeId)
        events = what.AttributeId == ua.AttributeIds.EventNotifier
        item = EventItem(subscription, node) if events else DataItem(subscription, node, what)
        item.configure(wanted.RequestedParameters)
        item.set_mode(wanted.MonitoringMode)
        number = next(self._item_numbers) & 0xFFFF_FFFF
        subscription.items[number] = item
        self._item_count += 1
        return ua.MonitoredItemCreateResult(ua.StatusCode(), number, item.interval, item.size)

    def _take_over(self, session: Session, number: int) -> Subscription:
        subscription = self.by_number.get(number)
        if subscription is None:
            raise Refusal(Status.BadSubscriptionIdInvalid)
        old = subscription.session
        if old is session:
            return subscription
        # Anonymous clients are told apart by their certificates alone.
        same_application = session.certificate and session.certificate == old.certificate
        proven = session.user_name != ANONYMOUS or same_application
        if old.user_name != session.user_name or not proven:
            raise Refusal(Status.BadUserAccessDenied)
        if _is_full(session):
            raise Refusal(Status.BadTooManySubscriptions)
        subscription.say_farewell(Status.GoodSubscriptionTransferred)
        session.subscriptions[number] = old.subscriptions.pop(number)
        subscription.move_to(session)
        if not old.subscriptions:
            old.refuse_publish_requests(Status.BadNoSubscription)
        return subscription


def _is_full(session: Session) -> bool:
    return len(session.subscriptions) >= limits.SUBSCRIPTIONS_PER_SESSION
