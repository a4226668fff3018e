"""The JSON Schema of a configuration file. Editors, error messages and the reference all read it."""

import json
from collections.abc import Iterator
from functools import cache
from typing import Any

from smaclamp.config.base import NAME_PATTERN, NAME_RULE
from smaclamp.config.cell import MAX_CLAMPS, Config
from smaclamp.config.problems import Keys, either, shown
from smaclamp.config.wiring import COILS, SENSORS, SETPOINTS, SWITCHES, WiringConfig

Node = dict[str, Any]

FILE_NAME = "smaclamp.schema.json"
SIGNALS = (*COILS, *SETPOINTS, *SENSORS, *SWITCHES)
OWN_KEYS = ("name", "slot", "template")
"""The keys of a clamp that defaults and templates cannot give."""

# Editors take \w for ASCII alone, but a name may be in any script.
_ANY_SCRIPT = NAME_PATTERN.replace(r"\w[\w-]", "[\\w\u00c0-\ud7a3][\\w\u00c0-\ud7a3-]")


@cache
def tree() -> Node:
    """The models' schema as one tree with no references, and with the keys that only the reader knows."""
    generated = Config.model_json_schema()
    root = _inline(generated, generated["$defs"])
    clamp = root["properties"]["clamps"]["items"]
    clamp["properties"]["template"] = {"type": "string", "description": "A name under [templates]."}
    for signal in SIGNALS:
        _add_usual_values(signal, clamp["properties"]["io"]["properties"][signal])
    shared = {key: node for key, node in clamp["properties"].items() if key not in OWN_KEYS}
    layer = {"type": "object", "properties": shared, "additionalProperties": False}
    root["properties"]["clamps"]["maxItems"] = MAX_CLAMPS
    root["properties"]["defaults"] = layer | {"description": "Keys that every clamp starts from."}
    root["properties"]["templates"] = {
        "type": "object",
        "description": "Named sets of keys. A clamp takes one with `template`, on top of the defaults.",
        "additionalProperties": layer,
    }
    return root


def node_at(keys: Keys) -> Node:
    """What the schema says of the value at `keys`: nothing, if it does not know them."""
    node = tree()
    for key in keys:
        inner = node.get("items") if isinstance(key, int) else node.get("properties", {}).get(key)
        node = inner or node.get("additionalProperties") or {}
    return node


def walk(node: Node, keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Node]]:
    """Every key below a table, through its sub-tables."""
    for key, inner in node.get("properties", {}).items():
        yield (*keys, key), inner
        yield from walk(inner, (*keys, key))


def schema_text() -> str:
    """The schema for editors. Any key of a clamp may come from a template, so few are required there."""
    properties = dict(tree()["properties"])
    clamp = properties["clamps"]["items"]["properties"]
    definitions = {key: _optional(node) for key, node in clamp.items()}
    wiring = definitions["io"]["properties"]
    for signal in SIGNALS:
        address = wiring[signal]["properties"]["address"]
        wiring[signal] |= address | {
            "type": ["integer", "object"],
            "description": wiring[signal]["description"],
        }

    def by_reference(table: Node) -> Node:
        return table | {"properties": {key: {"$ref": f"#/definitions/{key}"} for key in table["properties"]}}

    for key, inner in (("clamps", "items"), ("templates", "additionalProperties")):
        properties[key] = properties[key] | {inner: by_reference(properties[key][inner])}
    properties["clamps"]["items"]["required"] = ["name", "slot"]
    properties["defaults"] = by_reference(properties["defaults"])
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "smaclamp configuration"}
    whole = head | tree() | {"properties": properties, "definitions": definitions}
    return json.dumps(whole, indent=2) + "\n"


def _inline(node: Node, definitions: Node) -> Node:
    node = {key: value for key, value in node.items() if key not in ("title", "$defs", "format")}
    if options := [option for option in node.pop("anyOf", ()) if option != {"type": "null"}]:
        node = (options[0] if len(options) == 1 else {"anyOf": options}) | node  # TOML has no null
    if reference := node.pop("$ref", None):
        return _inline(definitions[reference.rpartition("/")[2]] | node, definitions)
    if patterned := node.pop("patternProperties", None):
        [node["additionalProperties"]] = patterned.values()
    if "default" in node and (node["default"] is None or isinstance(node["default"], dict)):
        del node["default"]
    if "enum" in node:  # Python caches Literal types, so their order depends on what was imported first.
        node["enum"] = sorted(node["enum"])
    if "description" in node:
        node["description"] = " ".join(node["description"].split())
    if node.get("pattern") == NAME_PATTERN:
        node["pattern"] = _ANY_SCRIPT
    for key in ("items", "additionalProperties"):
        if isinstance(node.get(key), dict):
            node[key] = _inline(node[key], definitions)
    if "anyOf" in node:
        node["anyOf"] = [_inline(option, definitions) for option in node["anyOf"]]
    if "properties" in node:
        node["properties"] = {key: _inline(inner, definitions) for key, inner in node["properties"].items()}
    return node


def _add_usual_values(signal: str, node: Node) -> None:
    """Each signal has defaults of its own, which a bare address brings out."""
    usual = getattr(WiringConfig.model_validate({signal: 0}), signal)
    for key, value in usual.model_dump(exclude={"address"}, exclude_none=True).items():
        node["properties"][key]["default"] = value
    node["required"] = ["address"]


def _optional(node: Node) -> Node:
    node = {key: value for key, value in node.items() if key != "required"}
    if "properties" in node:
        node["properties"] = {key: _optional(inner) for key, inner in node["properties"].items()}
    return node


def accepted(node: Node) -> str:
    """The values that a key takes, in words."""
    if "anyOf" in node:
        return ", or ".join(map(accepted, node["anyOf"]))
    if choices := node.get("enum") or ("const" in node and [node["const"]]):
        return either([shown(choice) for choice in choices])
    kind = node.get("type")
    if kind in ("integer", "number"):
        words = "a whole number" if kind == "integer" else "a number"
        bounds = (
            ("from", "minimum"),
            ("above", "exclusiveMinimum"),
            ("to", "maximum"),
            ("below", "exclusiveMaximum"),
        )
        limits = "".join(f" {word} {node[key]:.12g}" for word, key in bounds if key in node)
        return words + (limits if "minimum" in node else limits.replace(" to ", " up to "))
    if kind == "array":
        items = {"object": "tables", "string": "texts"}.get(node.get("items", {}).get("type"), "values")
        return f"a list of {node['minItems']} or more {items}" if "minItems" in node else f"a list of {items}"
    if node.get("required") == ["address"]:
        return "an address, or a table with one"
    if "pattern" in node:
        return NAME_RULE if node["pattern"] == _ANY_SCRIPT else f"text that matches {node['pattern']}"
    if "maxLength" in node:
        return f"text of {node.get('minLength', 0)} to {node['maxLength']} characters"
    return {"boolean": "true or false", "object": "a table"}.get(kind or "", "text in quotes")
