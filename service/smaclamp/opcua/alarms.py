"""Alarms and Conditions: one condition for each trouble of each clamp, made when it first occurs.

Acknowledging says that someone has seen the alarm. It resets nothing.
"""

import secrets
from collections import deque
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial

import structlog
from asyncua import ua

from smaclamp.access import Role
from smaclamp.domain.troubles import Trouble
from smaclamp.opcua.model.builder import OURS, Builder
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.reports import ROUTINE, Reports, condition_id, condition_name, two_state
from smaclamp.opcua.stack.events import Event, make_event, text
from smaclamp.opcua.stack.items import EventItem
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import Ids, Method, Node
from smaclamp.opcua.stack.subscriptions import item_of, owned

log = structlog.get_logger()

Kind = ua.VariantType


@dataclass
class _Condition:
    source: Node
    trouble: Trouble
    active: bool = False
    acknowledged: bool = True
    comment: str = ""
    user: str = ""
    events: deque[bytes] = field(default_factory=lambda: deque(maxlen=16))
    """The ids of its events since it last became active."""
    changed_at: datetime | None = None

    @property
    def retained(self) -> bool:
        return self.active or not self.acknowledged


class Alarms:
    def __init__(self, nodes: CellNodes, reports: Reports) -> None:
        self._nodes, self._space, self._reports = nodes, nodes.space, reports
        self._conditions: dict[tuple[str, Trouble], _Condition] = {}
        self._builder = Builder(nodes.space, OURS)
        for method in (Ids.ConditionType_ConditionRefresh, Ids.ConditionType_ConditionRefresh2):
            nodes.space[method].method = Method(self._refresh, Role.OBSERVER)

    def change(self, clamp: str, trouble: Trouble, active: bool) -> None:
        if (clamp, trouble) not in self._conditions:
            self._conditions[clamp, trouble] = _Condition(self._nodes.targets[clamp], trouble)
        condition = self._conditions[clamp, trouble]
        if condition.active == active:
            return
        condition.active = active
        if active:
            condition.acknowledged, condition.comment, condition.user = False, "", ""
            condition.events.clear()
        self._report(condition)

    def _report(self, condition: _Condition) -> None:
        """Cheap while nobody listens: a lost module raises an alarm on every clamp in one scan."""
        condition.events.append(secrets.token_bytes(16))
        condition.changed_at = datetime.now(UTC)
        if self._reports.is_heard(condition.source):
            self._reports.announce(condition.source, self._event(condition))

    def _event(self, condition: _Condition) -> Event:
        self._make_callable(condition)
        stamp = {"time": condition.changed_at, "event_id": condition.events[-1]}
        event = self._reports.alarm(condition.source, condition.trouble, condition.active, **stamp)
        event.fields.update(
            two_state("AckedState", condition.acknowledged, "Acknowledged", "Unacknowledged"),
            Retain=ua.Variant(condition.retained, Kind.Boolean),
            Comment=text(condition.comment),
            ClientUserId=ua.Variant(condition.user, Kind.String),
        )
        return event

    def _make_callable(self, condition: _Condition) -> None:
        """A node with just the methods. No reference leads to it: a server need not show its conditions."""
        node_id, name = condition_id(condition.source, condition.trouble), condition_name(condition.trouble)
        if node_id in self._space.nodes:
            return
        attributes = ua.ObjectAttributes(DisplayName=ua.LocalizedText(name))
        node = self._space.add(Node(node_id, ua.NodeClass.Object, ua.QualifiedName(name, OURS), attributes))
        for method, acknowledges in (
            (Ids.AcknowledgeableConditionType_Acknowledge, True),
            (Ids.ConditionType_AddComment, False),
        ):
            own = self._builder.copy(self._space[method], node, Ids.HasComponent)
            own.method = Method(partial(self._respond, condition, acknowledges), Role.OPERATOR)

    async def _respond(
        self,
        condition: _Condition,
        acknowledges: bool,
        session: Session,
        event_id: bytes,
        comment: ua.LocalizedText,
    ) -> list[ua.Variant]:
        if event_id not in condition.events:
            raise Refusal(Status.BadEventIdUnknown, "That event is not of this alarm, or is too old.")
        if acknowledges and condition.acknowledged:
            raise Refusal(Status.BadConditionBranchAlreadyAcked, "It is acknowledged already.")
        condition.acknowledged |= acknowledges
        condition.comment, condition.user = comment.Text or condition.comment, session.user_name
        log.info(
            "alarm acknowledged" if acknowledges else "alarm commented",
            clamp=condition.source.name.Name,
            alarm=condition_name(condition.trouble),
            user=condition.user,
            comment=comment.Text,
        )
        self._report(condition)
        return []

    async def _refresh(
        self, session: Session, subscription_id: int, item_id: int | None = None
    ) -> list[ua.Variant]:
        def marker(kind: int, message: str) -> Event:
            return make_event(self._space[kind], self._space[Ids.Server], message, ROUTINE, {})

        subscription = owned(session, subscription_id)
        chosen = subscription.items.values() if item_id is None else [item_of(subscription, item_id)]
        async for item in paced([item for item in chosen if isinstance(item, EventItem)]):
            item.notify(marker(Ids.RefreshStartEventType, "Refresh starts."))
            async for condition in paced(list(self._conditions.values())):
                if condition.retained and item.node in (condition.source, *self._nodes.notifiers):
                    item.notify(self._event(condition))
            item.notify(marker(Ids.RefreshEndEventType, "Refresh ends."))
        return []
