"""The address space. A node is small, and an instance shares its attributes with its declaration."""

from __future__ import annotations

import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from asyncua import ua

from smaclamp.access import Role

if TYPE_CHECKING:
    from smaclamp.opcua.stack.session import Session

Ids = ua.ObjectIds
NULL = ua.Variant()
_STARTED = time.time()


class Sample(NamedTuple):
    value: ua.Variant
    status: int
    time: float
    """When the source took this value, in seconds since 1970."""

    def data_value(self, served_at: datetime) -> ua.DataValue:
        return ua.DataValue(
            Value=self.value,
            StatusCode=ua.StatusCode(self.status),
            SourceTimestamp=datetime.fromtimestamp(self.time, UTC),
            ServerTimestamp=served_at,
        )


def current(value: Any, kind: ua.VariantType) -> Sample:
    return Sample(ua.Variant(value, kind), 0, time.time())


def plain(variant: ua.Variant) -> Any:
    """Its value, with a text as a string."""
    value = variant.Value
    return value.Text if isinstance(value, ua.LocalizedText) else value


class Watcher(Protocol):
    def notify(self, news: Any) -> None:
        """Takes a variable's `Sample`, or an object's `Event`."""


@dataclass(frozen=True, slots=True)
class Method:
    run: Callable[..., Awaitable[list[ua.Variant]]]
    """Takes the session and the arguments' values. It may raise a `Refusal`."""
    role: Role
    """The least that the caller must be."""
    refuses_itself: bool = False
    """It runs for a caller without that role too, to put the refusal on record."""


class Reference(NamedTuple):
    kind: int
    """The identifier of a standard reference type."""
    forward: bool
    target: Node


class Node:
    __slots__ = (
        "attributes",
        "declaration",
        "id",
        "method",
        "name",
        "node_class",
        "references",
        "source",
        "type",
        "watchers",
    )

    def __init__(
        self, node_id: ua.NodeId, node_class: ua.NodeClass, name: ua.QualifiedName, attributes: Any
    ) -> None:
        self.id, self.node_class, self.name, self.attributes = node_id, node_class, name, attributes
        self.references: list[Reference] = []
        self.type: Node | None = None
        self.declaration: Node | None = None
        self.source: Callable[[], Sample] | None = None
        self.method: Method | None = None
        self.watchers: dict[Watcher, None] | None = None

    def __getitem__(self, name: str) -> Node:
        for child in self.children():
            if child.name.Name == name:
                return child
        raise KeyError(name)

    def sample(self) -> Sample:
        if self.source:
            return self.source()
        return Sample(self.attributes.Value, 0, _STARTED)

    def hold(self, value: Any, kind: ua.VariantType) -> None:
        """Keep this value until the next one."""
        sample = current(value, kind)
        self.source = lambda: sample
        self.tell(sample)

    def changed(self) -> None:
        if self.watchers:
            self.tell(self.sample())

    def tell(self, news: Any) -> None:
        for watcher in self.watchers or ():
            watcher.notify(news)

    def link(self, kind: int, target: Node) -> None:
        self.references.append(Reference(kind, True, target))
        target.references.append(Reference(kind, False, self))

    def related(self, *kinds: int, forward: bool = True) -> list[Node]:
        return [ref.target for ref in self.references if ref.forward == forward and ref.kind in kinds]

    def children(self) -> list[Node]:
        return self.related(*AGGREGATES)

    @property
    def supertype(self) -> Node:
        return self.related(Ids.HasSubtype, forward=False)[0]

    def lineage(self) -> Iterator[Node]:
        """This type and its supertypes."""
        yield self
        for supertype in self.related(Ids.HasSubtype, forward=False):
            yield from supertype.lineage()

    def subtypes(self) -> Iterator[Node]:
        """This type and all below it."""
        yield self
        for subtype in self.related(Ids.HasSubtype):
            yield from subtype.subtypes()

    def allows(self, session: Session) -> bool:
        return self.method is not None and session.is_at_least(self.method.role)


AGGREGATES = (Ids.HasComponent, Ids.HasProperty, Ids.HasAddIn)


class Space:
    def __init__(self) -> None:
        self.nodes: dict[ua.NodeId, Node] = {}
        self.polled: list[Node] = []
        """Variables that nobody announces changes of. Those with watchers are sampled every second."""

    def __getitem__(self, node_id: ua.NodeId | int) -> Node:
        return self.nodes[ua.NodeId(node_id) if isinstance(node_id, int) else node_id]

    def add(self, node: Node) -> Node:
        if self.nodes.setdefault(node.id, node) is not node:
            raise ValueError(f"two nodes have the id {node.id.to_string()}")
        return node

    def poll(self, node: Node, source: Callable[[], Sample]) -> None:
        node.source = source
        self.polled.append(node)
