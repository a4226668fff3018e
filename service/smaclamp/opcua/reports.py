"""The events that the cell reports. Live events and those from the journal are made alike."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from smaclamp.domain.messages import Commanded, StateChanged
from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.journal import Entry
from smaclamp.opcua.commands import status_of
from smaclamp.opcua.model.instances import CellNodes
from smaclamp.opcua.model.types import METHODS, TIMED_METHOD
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.calls import CallResult
from smaclamp.opcua.stack.events import CONDITION_ID, Event, make_event, text
from smaclamp.opcua.stack.refusal import Status
from smaclamp.opcua.stack.session import Session
from smaclamp.opcua.stack.space import NULL, Ids, Node, plain

Kind = ua.VariantType
ROUTINE, REFUSED, WARNING, BLOCKING, FAULT = 100, 300, 500, 650, 900
"""Severities."""
_METHOD_NAMES: dict[tuple[int, bool], str] = {
    (command, name == TIMED_METHOD): name for name, (command, _) in METHODS.items()
}
"""By the command, and whether it came with a time."""


def severity_of(trouble: Trouble) -> int:
    return FAULT if trouble.is_fault else BLOCKING if trouble.blocks_release else WARNING


def condition_name(trouble: Trouble) -> str:
    return trouble.name.title().replace("_", "")


def condition_id(source: Node, trouble: Trouble) -> ua.NodeId:
    return ua.NodeId(f"{source.id.Identifier}.Alarms.{condition_name(trouble)}", source.id.NamespaceIndex)


def two_state(name: str, on: bool, true: str, false: str) -> dict[str, ua.Variant]:
    return {name: text(true if on else false), f"{name}/Id": ua.Variant(on, Kind.Boolean)}


class Reports:
    def __init__(self, nodes: CellNodes) -> None:
        self._nodes, self._space = nodes, nodes.space
        self._server = nodes.space[Ids.Server]
        self._notifiers = {node: (node, *nodes.notifiers) for node in nodes.targets.values()}
        self._notifiers[self._server] = (self._server,)
        self._server_id = self._server["ServerArray"].sample().value.Value[0]

    def is_heard(self, source: Node) -> bool:
        """Whether anyone subscribes to its events. If not, they need not be made."""
        return any(node.watchers for node in self._notifiers[source])

    def announce(self, source: Node, event: Event) -> None:
        for node in self._notifiers[source]:
            node.tell(event)

    def state_changed(self, change: StateChanged) -> None:
        source = self._nodes.targets[change.target]
        news = self.is_heard(source) and change.before != State.STARTING
        if news and (event := self._arrival(source, change.after)):
            self.announce(source, event)

    def commanded(self, command: Commanded) -> None:
        """A command from another face is audited as if it had been a call."""
        request, outcome, source = command.request, command.outcome, self._nodes.targets[command.target]
        if request.master.face != "opcua" and self.is_heard(source):
            name = _METHOD_NAMES.get((request.command, request.seconds is not None), "")
            self.announce(
                source, self._command(source, name, str(request.master), outcome.result, outcome.text)
            )

    def called(self, session: Session, call: ua.CallMethodRequest, result: CallResult) -> None:
        """The source is the clamp or fixture that the object belongs to, or else the Server object."""
        path = str(call.ObjectId.Identifier).split(".")
        source = self._nodes.targets.get(path[1], self._server) if len(path) > 1 else self._server
        if not self.is_heard(source):
            return
        method, master = self._space.nodes.get(call.MethodId), f"opcua:{session.user_name}"
        event = self._audit(source, method, master, result.status, result.reason)
        given = [value if _is_small(value) else NULL for value in (call.InputArguments or [])[:4]]
        event.fields["InputArguments"] = ua.Variant(given, Kind.Variant)
        event.fields["OutputArguments"] = ua.Variant(list(result.outputs), Kind.Variant)
        self.announce(source, event)

    def alarm(self, source: Node, trouble: Trouble, active: bool, **stamp: Any) -> Event:
        """Without what only a live condition knows: who has acknowledged it, and with what comment."""
        if trouble.is_fault:
            kind, code = self._nodes.types.fault, source["FaultCode"]
            cause = self._space[Ids.ProcessConditionClassType]
        else:
            kind, code = self._nodes.types.warning, source["WarningCode"]
            cause = self._space[Ids.MaintenanceConditionClassType]
        severity = severity_of(trouble)
        fields = {
            CONDITION_ID: ua.Variant(condition_id(source, trouble), Kind.NodeId),
            "ConditionName": ua.Variant(condition_name(trouble), Kind.String),
            "ConditionClassId": ua.Variant(cause.id, Kind.NodeId),
            "ConditionClassName": text(cause.name.Name),
            "BranchId": ua.Variant(ua.NodeId(), Kind.NodeId),
            "InputNode": ua.Variant(code.id, Kind.NodeId),
            "Quality": ua.Variant(ua.StatusCode(), Kind.StatusCode),
            "LastSeverity": ua.Variant(severity, Kind.UInt16),
            "SuppressedOrShelved": ua.Variant(False, Kind.Boolean),
            "Code": ua.Variant(int(trouble), Kind.Int32),
            **two_state("EnabledState", True, "Enabled", "Disabled"),
            **two_state("ActiveState", active, "Active", "Inactive"),
        }
        message = trouble.message if active else f"Cleared: {trouble.text}"
        return make_event(kind, source, f"{source.name.Name}: {message}", severity, fields, **stamp)

    def recorded(self, entry: Entry) -> Event | None:
        """None for an entry that has no event: State's own history holds the other changes of state."""
        source = self._nodes.targets.get(entry.target)
        stamp: dict[str, Any] = {"time": entry.time, "event_id": b"journal:" + entry.serial.to_bytes(8)}
        if entry.kind in ("service", "maintenance"):
            message = f"{entry.name}: {entry.text}" if entry.text else entry.name
            kind = self._space[Ids.BaseEventType]
            return make_event(kind, source or self._nodes.cell, message, ROUTINE, {}, **stamp)
        if source is None or entry.code is None:
            return None
        if entry.kind == "state" and not entry.text.startswith(State.STARTING.label):
            return self._arrival(source, State(entry.code), **stamp)
        if entry.kind in ("fault", "warning", "cleared"):
            return self.alarm(source, Trouble(entry.code), entry.kind != "cleared", **stamp)
        if entry.kind == "command":
            name = "".join(entry.name.title().split()[:2])
            return self._command(source, name, entry.master, Result(entry.code), entry.text, **stamp)
        return None

    def _arrival(self, source: Node, state: State, **stamp: Any) -> Event | None:
        kind = {State.CLAMPED: self._nodes.types.clamped, State.OPEN: self._nodes.types.released}.get(state)
        message = f"{source.name.Name} is {state.label.lower()}."
        return make_event(kind, source, message, ROUTINE, {}, **stamp) if kind else None

    def _command(
        self, source: Node, name: str, master: str, result: Result, reason: str, **stamp: Any
    ) -> Event:
        method = self._space.nodes.get(ua.NodeId(f"{source.id.Identifier}.{name}", source.id.NamespaceIndex))
        return self._audit(source, method, master, status_of(result), reason, **stamp)

    def _audit(
        self, source: Node, method: Node | None, master: str, status: int, reason: str, **stamp: Any
    ) -> Event:
        name, method_id = (method.name.Name, method.id) if method else ("An unknown method", ua.NodeId())
        good = status == Status.Good
        fields = {
            "ActionTimeStamp": ua.Variant(stamp.get("time") or datetime.now(UTC), Kind.DateTime),
            "Status": ua.Variant(good, Kind.Boolean),
            "StatusCodeId": ua.Variant(ua.StatusCode(status), Kind.StatusCode),
            "ServerId": ua.Variant(self._server_id, Kind.String),
            "ClientAuditEntryId": ua.Variant("", Kind.String),
            "ClientUserId": ua.Variant(master.removeprefix("opcua:"), Kind.String),
            "MethodId": ua.Variant(method_id, Kind.NodeId),
        }
        verdict, severity = ("accepted.", ROUTINE) if good else (f"refused. {reason}", REFUSED)
        message = f"{name} on {source.name.Name} by {master}: {verdict}"
        return make_event(
            self._space[Ids.AuditUpdateMethodEventType], source, message, severity, fields, **stamp
        )


def _is_small(value: ua.Variant) -> bool:
    content = plain(value)
    if isinstance(content, str | bytes):
        return len(content) <= limits.TEXT_LENGTH
    return isinstance(content, int | float)
