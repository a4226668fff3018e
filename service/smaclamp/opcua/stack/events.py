"""Events, and the filters with which clients pick them and their fields."""

import operator
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.space import NULL, Ids, Node, plain

Kind, Op = ua.VariantType, ua.FilterOperator
CONDITION_ID = ""
"""The one field that has no browse path."""


@dataclass(frozen=True)
class Event:
    types: frozenset[ua.NodeId]
    """Its type and every supertype."""
    fields: dict[str, ua.Variant]
    """By browse path, such as "AckedState/Id"."""


def make_event(
    kind: Node,
    source: Node,
    message: str,
    severity: int,
    fields: dict[str, ua.Variant],
    time: datetime | None = None,
    event_id: bytes | None = None,
) -> Event:
    time = time or datetime.now(UTC)
    base = {
        "EventId": ua.Variant(event_id or secrets.token_bytes(16), Kind.ByteString),
        "EventType": ua.Variant(kind.id, Kind.NodeId),
        "SourceNode": ua.Variant(source.id, Kind.NodeId),
        "SourceName": ua.Variant(source.name.Name, Kind.String),
        "Time": ua.Variant(time, Kind.DateTime),
        "ReceiveTime": ua.Variant(time, Kind.DateTime),
        "Message": text(message),
        "Severity": ua.Variant(severity, Kind.UInt16),
    }
    return Event(frozenset(node.id for node in kind.lineage()), base | fields)


def text(words: str) -> ua.Variant:
    return ua.Variant(ua.LocalizedText(words, "en"), Kind.LocalizedText)


def _like(value: str, pattern: str) -> bool:
    """Matches % and _ only. Each piece is taken where it first fits, so no pattern takes long."""
    first, *rest = (".".join(map(re.escape, piece.split("_"))) for piece in pattern.split("%"))
    middle = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return bool(re.fullmatch(first + middle + (f".*{rest[-1]}" if rest else ""), value, re.DOTALL))


_OPERATORS: dict[int, tuple[int, Callable[..., Any]]] = {
    Op.Equals: (2, operator.eq),
    Op.IsNull: (1, lambda value: value is None),
    Op.GreaterThan: (2, operator.gt),
    Op.LessThan: (2, operator.lt),
    Op.GreaterThanOrEqual: (2, operator.ge),
    Op.LessThanOrEqual: (2, operator.le),
    Op.Like: (2, _like),
    Op.Not: (1, lambda value: None if value is None else not value),
    Op.Between: (3, lambda value, low, high: low <= value <= high),
    Op.InList: (2, lambda value, *choices: value in choices),
    Op.And: (2, lambda a, b: False if False in (a, b) else a and b),
    Op.Or: (2, lambda a, b: a or b or (None if None in (a, b) else False)),
    Op.BitwiseAnd: (2, operator.and_),
    Op.BitwiseOr: (2, operator.or_),
    Op.OfType: (1, lambda types, wanted: wanted in types),
}
"""Each with the number of its operands. InList takes more too."""

_ALWAYS_PASS = {ua.NodeId(Ids.RefreshStartEventType), ua.NodeId(Ids.RefreshEndEventType)}
_Operand = Callable[[Event, list[Any]], Any]


class EventFilter:
    def __init__(self, asked: Any) -> None:
        if not isinstance(asked, ua.EventFilter) or not asked.SelectClauses:
            raise Refusal(Status.BadEventFilterInvalid)
        elements = asked.WhereClause.Elements or []
        if len(asked.SelectClauses) > limits.SELECT_CLAUSES or len(elements) > limits.WHERE_ELEMENTS:
            raise Refusal(Status.BadEventFilterInvalid)
        self._paths = [_path(clause) for clause in asked.SelectClauses]
        self._elements = [_element(element, at, len(elements)) for at, element in enumerate(elements)]

    def select(self, event: Event) -> list[ua.Variant] | None:
        """The fields asked for, or None if the event is not wanted."""
        if not self._passes(event) and not event.types & _ALWAYS_PASS:
            return None
        return [event.fields.get(path, NULL) for path in self._paths]

    def _passes(self, event: Event) -> bool:
        # An element refers only to later ones, so one pass from the end settles them all.
        results: list[Any] = [None] * len(self._elements)
        for at, (apply, operands) in reversed(list(enumerate(self._elements))):
            try:
                results[at] = apply(*(operand(event, results) for operand in operands))
            except (TypeError, AttributeError):
                results[at] = None  # a field is missing, or of another type
        return not results or bool(results[0])


def _path(operand: ua.SimpleAttributeOperand) -> str:
    return "/".join(name.Name or "?" for name in operand.BrowsePath or ())


def _element(
    element: ua.ContentFilterElement, at: int, count: int
) -> tuple[Callable[..., Any], list[_Operand]]:
    if element.FilterOperator not in _OPERATORS:
        raise Refusal(Status.BadFilterOperatorUnsupported)
    needed, apply = _OPERATORS[element.FilterOperator]
    given = element.FilterOperands or []
    if not needed <= len(given) <= (limits.SELECT_CLAUSES if element.FilterOperator == Op.InList else needed):
        raise Refusal(Status.BadFilterOperandCountMismatch)
    operands = [_operand(operand, at, count) for operand in given]
    if element.FilterOperator == Op.OfType:
        operands.insert(0, lambda event, results: event.types)
    return apply, operands


def _operand(operand: Any, at: int, count: int) -> _Operand:
    if isinstance(operand, ua.LiteralOperand):
        value = plain(operand.Value)
        if not isinstance(value, str) or len(value) <= limits.TEXT_LENGTH:
            return lambda event, results: value
    if isinstance(operand, ua.SimpleAttributeOperand):
        path = _path(operand)
        return lambda event, results: plain(event.fields.get(path, NULL))
    if isinstance(operand, ua.ElementOperand) and at < operand.Index < count:
        return lambda event, results: results[operand.Index]
    raise Refusal(Status.BadFilterOperandInvalid)
