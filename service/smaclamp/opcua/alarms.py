"""Alarms and Conditions: one condition for each trouble of each clamp, made when it first occurs.

Acknowledging says that someone has seen the alarm. It resets nothing.
"""

from collections import deque
from dataclasses import dataclass, field
from functools import partial

import structlog
from asyncua import ua

from smaclamp.access import Role
from smaclamp.control.troubles import Trouble
from smaclamp.opcua.model.builder import OURS, Builder
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.reports import ROUTINE, Reports, condition_id, condition_name, two_state
from smaclamp.opcua.stack.codec import Refusal, Status, paced
from smaclamp.opcua.stack.events import Event, make_event, notifiers, text
from smaclamp.opcua.stack.items import EventItem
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
    last: Event | None = None


class Alarms:
    def __init__(self, nodes: CellNodes, reports: Reports) -> None:
        self._nodes, self._space, self._reports = nodes, nodes.space, reports
        self._conditions: dict[tuple[str, Trouble], _Condition] = {}
        self._builder = Builder(nodes.space, OURS)
        for method in (Ids.ConditionType_ConditionRefresh, Ids.ConditionType_ConditionRefresh2):
            nodes.space[method].method = Method(self._refresh, Role.OBSERVER)

    def change(self, clamp: str, trouble: Trouble, active: bool) -> None:
        condition = self._conditions.get((clamp, trouble)) or self._create(clamp, trouble)
        if condition.active == active:
            return
        condition.active = active
        if active:
            condition.acknowledged, condition.comment, condition.user = False, "", ""
            condition.events.clear()
        self._report(condition)

    def _create(self, clamp: str, trouble: Trouble) -> _Condition:
        """Its node is there to be called. No reference leads to it, as OPC 10000-9 allows."""
        source = self._nodes.targets[clamp]
        condition = self._conditions[clamp, trouble] = _Condition(source, trouble)
        name = condition_name(trouble)
        attributes = ua.ObjectAttributes(DisplayName=ua.LocalizedText(name))
        node = Node(
            condition_id(source, trouble), ua.NodeClass.Object, ua.QualifiedName(name, OURS), attributes
        )
        self._space.add(node)
        for method, acknowledges in (
            (Ids.AcknowledgeableConditionType_Acknowledge, True),
            (Ids.ConditionType_AddComment, False),
        ):
            own = self._builder.copy(self._space[method], node, Ids.HasComponent)
            own.method = Method(partial(self._respond, condition, acknowledges), Role.OPERATOR)
        return condition

    def _report(self, condition: _Condition) -> None:
        event = self._reports.alarm(condition.source, condition.trouble, condition.active)
        retain = condition.active or not condition.acknowledged
        event.fields.update(
            two_state("AckedState", condition.acknowledged, "Acknowledged", "Unacknowledged"),
            Retain=ua.Variant(retain, Kind.Boolean),
            Comment=text(condition.comment),
            ClientUserId=ua.Variant(condition.user, Kind.String),
        )
        condition.events.append(event.id)
        condition.last = event if retain else None
        for node in self._reports.audience(condition.source):
            node.tell(event)

    async def _respond(
        self,
        condition: _Condition,
        acknowledges: bool,
        session: Session,
        event_id: bytes,
        comment: ua.LocalizedText,
    ) -> list[ua.Variant]:
        if event_id not in condition.events:
            raise Refusal(
                Status.BadEventIdUnknown, "The alarm has come anew since that event, or never had it."
            )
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
        subscription, server = owned(session, subscription_id), self._space[Ids.Server]
        chosen = subscription.items.values() if item_id is None else [item_of(subscription, item_id)]
        async for item in paced([item for item in chosen if isinstance(item, EventItem)]):
            item.notify(
                make_event(self._space[Ids.RefreshStartEventType], server, "Refresh starts.", ROUTINE, {})
            )
            async for condition in paced(list(self._conditions.values())):
                if condition.last and item.node in notifiers(condition.source):
                    item.notify(condition.last)
            item.notify(
                make_event(self._space[Ids.RefreshEndEventType], server, "Refresh ends.", ROUTINE, {})
            )
        return []
