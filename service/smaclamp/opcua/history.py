"""HistoryRead of raw values and of events, from the journal (OPC 10000-11)."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any

import structlog
from asyncua import ua

from smaclamp.domain.signals import BY_KEY
from smaclamp.errors import UserError
from smaclamp.journal import TRACED, History
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.model.types import HISTORY_READ
from smaclamp.opcua.reports import Reports
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.attributes import find
from smaclamp.opcua.stack.codec import encode, packed
from smaclamp.opcua.stack.events import EventFilter
from smaclamp.opcua.stack.pacing import paced
from smaclamp.opcua.stack.refusal import Refusal, Status, counted
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import NULL, Node
from smaclamp.opcua.stack.status import variant_type

log = structlog.get_logger()

_TICK = timedelta(microseconds=1)
_NULL_TIME = datetime(1601, 1, 2, tzinfo=UTC)
_KEYS = {BY_KEY[key].node: key for key in TRACED}
_ENTRIES_AT_ONCE = 200
_MOST_ENTRIES_SIFTED = 20_000


@dataclass(frozen=True)
class _Range:
    """What is still to be read of one node. Both ends are included."""

    node: Node
    first: datetime | None
    last: datetime | None
    backwards: bool
    page: int
    wanted: int | None
    """The number of values in all, where a range has an open end."""

    def after(self, time: datetime, count: int) -> "_Range":
        rest = replace(self, last=time - _TICK) if self.backwards else replace(self, first=time + _TICK)
        return replace(rest, wanted=self.wanted and self.wanted - count)

    @property
    def size(self) -> int:
        return min(self.page, self.wanted or self.page)


class Historian:
    def __init__(self, history: History, nodes: CellNodes, reports: Reports) -> None:
        self._history, self._nodes, self._reports = history, nodes, reports

    async def read(self, session: Session, request: ua.HistoryReadParameters) -> ua.HistoryReadResponse:
        details = request.HistoryReadDetails
        if not isinstance(details, ua.ReadRawModifiedDetails | ua.ReadEventDetails):
            raise Refusal(Status.BadHistoryOperationUnsupported)
        if getattr(details, "IsReadModified", False):
            raise Refusal(Status.BadHistoryOperationUnsupported)
        if request.TimestampsToReturn in (ua.TimestampsToReturn.Neither, ua.TimestampsToReturn.Invalid):
            raise Refusal(Status.BadTimestampsToReturnInvalid)
        results, release = [], request.ReleaseContinuationPoints
        session.reading_history.new_request()
        for what in counted(request.NodesToRead, limits.NODES_PER_HISTORY_READ):
            try:
                results.append(await self._read_node(session, what, details, release))
            except Refusal as refusal:
                results.append(ua.HistoryReadResult(refusal.status))
            except UserError as error:
                log.warning("history cannot be read", cause=str(error))
                results.append(ua.HistoryReadResult(ua.StatusCode(Status.BadDataUnavailable)))
        return ua.HistoryReadResponse(Results=results)

    async def _read_node(
        self, session: Session, what: ua.HistoryReadValueId, details: Any, release: bool
    ) -> ua.HistoryReadResult:
        node, of_events = find(self._nodes.space, what.NodeId), isinstance(details, ua.ReadEventDetails)
        level = getattr(node.attributes, "EventNotifier" if of_events else "AccessLevel", 0)
        if not level & HISTORY_READ or not (of_events or (node.source and node.name.Name in _KEYS)):
            raise Refusal(Status.BadHistoryOperationUnsupported)
        span = session.reading_history.take(what.ContinuationPoint) if what.ContinuationPoint else None
        if span and span.node is not node:
            raise Refusal(Status.BadContinuationPointInvalid)
        if release:
            return ua.HistoryReadResult()
        span = span or await self._range(node, details)
        if of_events:
            found, rest = await self._events(span, EventFilter(details.Filter))
            data = ua.HistoryEvent(Events=found)
        else:
            found, rest = await self._values(span)
            data = ua.HistoryData(DataValues=found)
        point = session.reading_history.keep(rest) if rest and rest.wanted != 0 else None
        status = ua.StatusCode(Status.Good if found or point else Status.GoodNoData)
        return ua.HistoryReadResult(status, point, packed(type(data), await encode(data)))

    async def _range(self, node: Node, details: Any) -> _Range:
        """Reading runs from the start time, which is included, towards the end time, which is not."""
        start, end = (time if time > _NULL_TIME else None for time in (details.StartTime, details.EndTime))
        backwards = start is None or (end is not None and end < start)
        first, last = (end, start) if start and backwards else (start, end)
        if getattr(details, "ReturnBounds", False):
            first = (first and await self._bound(node, None, first)) or first
            last = (last and await self._bound(node, last, None)) or last
        elif first and last and first != last:
            first, last = (first + _TICK, last) if backwards else (first, last - _TICK)
        count, most = details.NumValuesPerNode, limits.VALUES_PER_HISTORY_READ
        wanted = None if start and end else count or None
        return _Range(node, first, last, backwards, min(count or most, most), wanted)

    async def _bound(self, node: Node, first: datetime | None, last: datetime | None) -> datetime | None:
        """The time of the nearest value up to `last`, or from `first` on."""
        clamp, key = _signal_of(node)
        found = await self._history.values(clamp, key, first, last, limit=1, newest_first=first is None)
        return found[0].time if found else None

    async def _values(self, span: _Range) -> tuple[list[ua.DataValue], _Range | None]:
        found = await self._history.values(
            *_signal_of(span.node), span.first, span.last, limit=span.size + 1, newest_first=span.backwards
        )
        page, kind = found[: span.size], variant_type(self._nodes.space, span.node.attributes.DataType)
        values = [
            ua.DataValue(
                Value=NULL if each.value is None else ua.Variant(each.value, kind),
                StatusCode=ua.StatusCode(Status.BadNoCommunication if each.value is None else Status.Good),
                SourceTimestamp=each.time,
                ServerTimestamp=each.time,
            )
            async for each in paced(page)
        ]
        return values, span.after(page[-1].time, len(page)) if len(found) > len(page) else None

    async def _events(
        self, span: _Range, wanted: EventFilter
    ) -> tuple[list[ua.HistoryEventFieldList], _Range | None]:
        name = span.node.name.Name
        target = name if self._nodes.targets.get(name) is span.node else None
        events: list[ua.HistoryEventFieldList] = []
        rest = span
        for _ in range(_MOST_ENTRIES_SIFTED // _ENTRIES_AT_ONCE):
            entries = await self._history.events(
                target, rest.first, rest.last, limit=_ENTRIES_AT_ONCE, newest_first=span.backwards
            )
            async for entry in paced(entries):
                event = self._reports.recorded(entry)
                if event and (fields := wanted.select(event)) is not None:
                    if len(events) == span.size:
                        return events, rest
                    events.append(ua.HistoryEventFieldList(fields))
                rest = span.after(entry.time, len(events))
            if len(entries) < _ENTRIES_AT_ONCE:
                return events, None
        return events, rest


def _signal_of(node: Node) -> tuple[str, str]:
    _, clamp, name = node.id.Identifier.split(".")
    return clamp, _KEYS[name]
