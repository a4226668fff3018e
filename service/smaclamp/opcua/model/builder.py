"""Makes nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from asyncua import ua

from smaclamp.opcua.stack.space import AGGREGATES, Ids, Node, Reference, Space
from smaclamp.opcua.stack.status import variant_type

OURS, DI, MACHINERY = 2, 3, 4
MANDATORY, OPTIONAL = Ids.ModellingRule_Mandatory, Ids.ModellingRule_Optional
Class, Text = ua.NodeClass, ua.LocalizedText


@dataclass(frozen=True)
class Model:
    uri: str
    version: str
    published: str


MODELS = {
    OURS: Model("urn:smaclamp:cell", "1.0.0", "2026-12-20T00:00:00Z"),
    DI: Model("http://opcfoundation.org/UA/DI/", "1.05.0", "2025-11-15T00:00:00Z"),
    MACHINERY: Model("http://opcfoundation.org/UA/Machinery/", "1.04.1", "2026-01-01T00:00:00Z"),
}


def argument(name: str, data_type: int, meaning: str = "") -> ua.Argument:
    return ua.Argument(
        Name=name, DataType=ua.NodeId(data_type), ValueRank=-1, Description=Text(meaning or None)
    )


def rule_of(node: Node) -> int | None:
    return next((rule.id.Identifier for rule in node.related(Ids.HasModellingRule)), None)


class Builder:
    """Adds nodes to one namespace.

    A name may carry another namespace, as in "3:Lock". A node with no `number` gets a string id: its
    parent's and its name, with a dot between. A `rule` makes it a member of a type.
    """

    def __init__(self, space: Space, namespace: int) -> None:
        self.space, self._namespace = space, namespace
        self._members: dict[Node, list[tuple[int, Node]]] = {}

    def object_type(
        self, name: str, supertype: Node, meaning: str = "", abstract: bool = False, number: int | None = None
    ) -> Node:
        attributes = ua.ObjectTypeAttributes(IsAbstract=abstract)
        identifier = number or name
        return self._add(supertype, Ids.HasSubtype, name, Class.ObjectType, attributes, meaning, identifier)

    def variable_type(self, name: str, supertype: Node, data_type: int, number: int) -> Node:
        attributes = ua.VariableTypeAttributes(DataType=ua.NodeId(data_type), ValueRank=-1, IsAbstract=False)
        return self._add(supertype, Ids.HasSubtype, name, Class.VariableType, attributes, "", number)

    def enumeration(
        self, name: str, labels: Sequence[str], numbers: Sequence[int | None] = (None, None)
    ) -> Node:
        fields = [ua.EnumField(value, Text(label), Text(), label) for value, label in enumerate(labels)]
        attributes = ua.DataTypeAttributes(IsAbstract=False, DataTypeDefinition=ua.EnumDefinition(fields))
        parent = self.space[Ids.Enumeration]
        node = self._add(parent, Ids.HasSubtype, name, Class.DataType, attributes, "", numbers[0] or name)
        self.property(node, "0:EnumStrings", Ids.LocalizedText, list(map(Text, labels)), number=numbers[1])
        return node

    def object(
        self,
        parent: Node,
        name: str,
        kind: Node,
        link: int = Ids.HasComponent,
        rule: int | None = None,
        number: int | str | None = None,
        meaning: str = "",
        notifier: int = 0,
    ) -> Node:
        """An object with the mandatory members of its type."""
        attributes = ua.ObjectAttributes(EventNotifier=notifier)
        node = self._add(parent, link, name, Class.Object, attributes, meaning, number)
        self._mark(node, kind, rule)
        if not isinstance(number, int):
            for member_link, member in self._mandatory(kind):
                self.copy(member, node, member_link, rule and MANDATORY)
        return node

    def variable(
        self,
        parent: Node,
        name: str,
        data_type: int | ua.NodeId,
        value: Any = None,
        rule: int | None = None,
        number: int | None = None,
        meaning: str = "",
        kind: Node | None = None,
    ) -> Node:
        data_type = ua.NodeId(data_type) if isinstance(data_type, int) else data_type
        is_array = isinstance(value, list)
        attributes = ua.VariableAttributes(
            Value=ua.Variant() if value is None else ua.Variant(value, self._travels_as(data_type, value)),
            DataType=data_type,
            ValueRank=1 if is_array else -1,
            ArrayDimensions=[len(value)] if is_array else None,
            AccessLevel=1,
        )
        kind = kind or self.space[Ids.BaseDataVariableType]
        link = Ids.HasProperty if kind is self.space[Ids.PropertyType] else Ids.HasComponent
        node = self._add(parent, link, name, Class.Variable, attributes, meaning, number)
        return self._mark(node, kind, rule)

    def property(self, parent: Node, name: str, data_type: int | ua.NodeId, *more: Any, **named: Any) -> Node:
        named["kind"] = self.space[Ids.PropertyType]
        return self.variable(parent, name, data_type, *more, **named)

    def method(
        self,
        parent: Node,
        name: str,
        inputs: Sequence[ua.Argument],
        outputs: Sequence[ua.Argument],
        meaning: str = "",
        number: int | None = None,
    ) -> Node:
        """A mandatory method of a type. Its lists of arguments take the numbers after its own."""
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=True)
        node = self._add(parent, Ids.HasComponent, name, Class.Method, attributes, meaning, number)
        for label, arguments in (("0:InputArguments", inputs), ("0:OutputArguments", outputs)):
            if arguments:
                number = number and number + 1
                self.property(node, label, Ids.Argument, list(arguments), MANDATORY, number)
        return self._mark(node, None, MANDATORY)

    def copy(self, member: Node, parent: Node, link: int, rule: int | None = None) -> Node:
        """An instance of a type's member, with that member's own mandatory members."""
        node_id = ua.NodeId(f"{parent.id.Identifier}.{member.name.Name}", self._namespace)
        node = self.space.add(Node(node_id, member.node_class, member.name, member.attributes))
        node.declaration = member
        parent.link(link, node)
        self._mark(node, member.type, rule)
        for child_link, child in self._mandatory(member):
            self.copy(child, node, child_link, rule)
        return node

    def fix(self, node: Node, value: Any) -> None:
        """Give a variable a value of its own that never changes."""
        variant = ua.Variant(value, self._travels_as(node.attributes.DataType, value))
        node.attributes = replace(node.attributes, Value=variant)

    def _travels_as(self, data_type: ua.NodeId, value: Any) -> ua.VariantType:
        return ua.VariantType.Double if isinstance(value, float) else variant_type(self.space, data_type)

    def _mandatory(self, owner: Node) -> list[tuple[int, Node]]:
        if owner not in self._members:
            by_name = {
                child.name.Name: (link, child)
                for ancestor in reversed(list(owner.lineage()))
                for link, forward, child in ancestor.references
                if forward and link in AGGREGATES and rule_of(child) == MANDATORY
            }
            self._members[owner] = list(by_name.values())
        return self._members[owner]

    def _add(
        self,
        parent: Node,
        link: int,
        name: str,
        node_class: ua.NodeClass,
        attributes: Any,
        meaning: str,
        identifier: int | str | None,
    ) -> Node:
        prefixed = name[0].isdigit() and name[1:2] == ":"
        namespace, name = (int(name[0]), name[2:]) if prefixed else (self._namespace, name)
        attributes.DisplayName, attributes.Description = Text(name), Text(meaning or None)
        node_id = ua.NodeId(identifier or f"{parent.id.Identifier}.{name}", self._namespace)
        node = self.space.add(Node(node_id, node_class, ua.QualifiedName(name, namespace), attributes))
        parent.link(link, node)
        self._members.pop(parent, None)
        return node

    def _mark(self, node: Node, kind: Node | None, rule: int | None) -> Node:
        node.type = kind
        if kind and node.node_class == Class.Object and kind.id.NamespaceIndex and not rule:
            node.link(Ids.HasTypeDefinition, kind)  # both ways, so that a client can find a type's instances
        elif kind:
            node.references.append(Reference(Ids.HasTypeDefinition, True, kind))
        if rule:
            node.references.append(Reference(Ids.HasModellingRule, True, self.space[rule]))
        return node
