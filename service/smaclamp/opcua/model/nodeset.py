"""Our types as NodeSet2 XML (OPC 10000-6, annex F)."""

from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any
from xml.etree import ElementTree as Xml

from asyncua import ua

from smaclamp.opcua.model.builder import DI, MACHINERY, MODELS, OURS, Class, Model
from smaclamp.opcua.model.types import declare_types
from smaclamp.opcua.stack.space import AGGREGATES, Ids, Node
from smaclamp.opcua.stack.standard import standard_space

_BASE = Model("http://opcfoundation.org/UA/", "1.05.04", "2025-01-08T00:00:00Z")
"""The release that DI itself requires."""
_DEFAULTS = {
    "IsAbstract": False,
    "ValueRank": -1,
    "AccessLevel": 1,
    "MinimumSamplingInterval": 0,
    "Historizing": False,
}


def nodeset_xml() -> bytes:
    space = standard_space()
    declare_types(space)
    root = Xml.Element(
        "UANodeSet",
        {
            "xmlns": "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd",
            "xmlns:uax": "http://opcfoundation.org/UA/2008/02/Types.xsd",
        },
    )
    uris = Xml.SubElement(root, "NamespaceUris")
    for model in MODELS.values():
        Xml.SubElement(uris, "Uri").text = model.uri
    ours = Xml.SubElement(Xml.SubElement(root, "Models"), "Model", _describe(MODELS[OURS]))
    for model in (_BASE, MODELS[DI], MODELS[MACHINERY]):
        Xml.SubElement(ours, "RequiredModel", _describe(model))
    Xml.SubElement(root, "Aliases")
    root.extend([_element(node) for node in space.nodes.values() if node.id.NamespaceIndex == OURS])
    Xml.indent(root)
    return bytes(Xml.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _describe(model: Model) -> dict[str, str]:
    return {"ModelUri": model.uri, "Version": model.version, "PublicationDate": model.published}


def _index(namespace: int) -> int:
    """A file has no namespace for the server itself, so every later one moves up."""
    return max(0, namespace - 1)


def _id(node_id: ua.NodeId) -> str:
    return str(ua.NodeId(node_id.Identifier, _index(node_id.NamespaceIndex)).to_string())


def _element(node: Node) -> Xml.Element:
    attributes, index = node.attributes, _index(node.name.NamespaceIndex)
    name = f"{index}:{node.name.Name}" if index else node.name.Name
    element = Xml.Element(f"UA{node.node_class.name}", NodeId=_id(node.id), BrowseName=name)
    for parent in node.related(*AGGREGATES, forward=False)[:1]:
        element.set("ParentNodeId", _id(parent.id))
    if node.node_class == Class.Variable:
        element.set("DataType", _id(attributes.DataType))
        if attributes.ArrayDimensions:
            element.set("ArrayDimensions", ",".join(map(str, attributes.ArrayDimensions)))
    if node.node_class == Class.Method and node.declaration:
        element.set("MethodDeclarationId", _id(node.declaration.id))
    for key, default in _DEFAULTS.items():
        if (value := getattr(attributes, key, default)) != default:
            element.set(key, str(value).lower())

    Xml.SubElement(element, "DisplayName").text = attributes.DisplayName.Text
    if attributes.Description.Text:
        Xml.SubElement(element, "Description").text = attributes.Description.Text
    references = Xml.SubElement(element, "References")
    for kind, forward, target in node.references:
        direction = {} if forward else {"IsForward": "false"}
        Xml.SubElement(references, "Reference", direction, ReferenceType=f"i={kind}").text = _id(target.id)
    if node.node_class == Class.Variable and attributes.Value.Value is not None:
        _add_variant(Xml.SubElement(element, "Value"), attributes.Value)
    if node.node_class == Class.DataType:
        definition = Xml.SubElement(element, "Definition", Name=name)
        for field in attributes.DataTypeDefinition.Fields:
            Xml.SubElement(definition, "Field", Name=field.Name, Value=str(field.Value))
    return element


def _add_variant(parent: Xml.Element, variant: ua.Variant) -> None:
    kind = variant.VariantType.name
    if variant.is_array:
        parent = Xml.SubElement(parent, f"uax:ListOf{kind}")
    for value in variant.Value if variant.is_array else [variant.Value]:
        if kind == "ExtensionObject":
            structure, wrapper = type(value).__name__, Xml.SubElement(parent, "uax:ExtensionObject")
            _add_value(wrapper, "TypeId", ua.NodeId(getattr(Ids, f"{structure}_Encoding_DefaultXml")))
            _add_value(Xml.SubElement(wrapper, "uax:Body"), structure, value)
        else:
            _add_value(parent, kind, value)


def _add_value(parent: Xml.Element, tag: str, value: Any) -> None:
    element = Xml.SubElement(parent, f"uax:{tag}")
    if isinstance(value, ua.NodeId):
        _add_value(element, "Identifier", _id(value))
    elif isinstance(value, ua.LocalizedText):
        if value.Text:
            _add_value(element, "Text", value.Text)
    elif is_dataclass(value):
        for field in fields(value):
            _add_value(element, field.name, getattr(value, field.name))
    elif isinstance(value, datetime):
        element.text = f"{value:%Y-%m-%dT%H:%M:%SZ}"
    elif isinstance(value, bool):
        element.text = str(value).lower()
    elif isinstance(value, int):
        element.text = str(int(value))
    elif isinstance(value, str | float):
        element.text = str(value)
