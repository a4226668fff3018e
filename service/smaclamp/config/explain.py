"""Pydantic's errors, reworded with a cause and a remedy."""

import re
from collections.abc import Iterator, Sequence

from pydantic_core import ErrorDetails

from smaclamp.config.base import NAME_RULE
from smaclamp.config.problems import MOST_LISTED, Keys, Problem, choose, closest, either, shown
from smaclamp.config.schema import accepted, node_at, tree, walk

_OUT_OF_RANGE = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")


def explain(errors: Sequence[ErrorDetails], under: Keys = ()) -> Iterator[Problem]:
    """`under` leads to the table that was validated."""
    # One slip in a shared template comes back once for each clamp, so look well beyond what is listed.
    located = [((*under, *error["loc"]), error) for error in errors[: 20 * MOST_LISTED]]
    meant = {(*keys[:-1], _meant(keys)) for keys, error in located if error["type"] == "extra_forbidden"}
    for keys, error in located:
        kind, value = error["type"], error["input"]
        if kind == "value_error":
            yield from (Problem(keys, text) for text in str(error["ctx"]["error"]).splitlines())
        elif kind == "extra_forbidden":
            yield Problem(keys, f"unknown key. {_remedy_for_unknown(keys)}", by_itself=True)
        elif kind == "missing":
            if keys not in meant:
                yield Problem(keys, f"this is missing. {_remedy_for_missing(keys)}")
        elif keys[-1:] == ("[key]",):
            yield Problem(keys[:-1], f"{shown(value)} cannot be a name. Give {NAME_RULE}.")
        elif kind == "too_short":
            # Pydantic counts only the items that passed, and the others have errors of their own.
            if len(value) < (least := error["ctx"]["min_length"]):
                yield Problem(keys, f"there are too few entries. Give {least} or more.")
        else:
            yield Problem(keys, _bad_value(keys, kind, value), by_itself=True)


def _bad_value(keys: Keys, kind: str, value: object) -> str:
    node = node_at(keys)
    if kind in _OUT_OF_RANGE:
        return f"{shown(value)} is out of range. Give {accepted(node)}."
    if kind == "flag_type" and isinstance(value, list) and "items" in node:
        return f"true and false do not fit in this list. Make each entry {accepted(node['items'])}."
    if kind == "finite_number":
        return f"{shown(value)} is not a finite number. Give {accepted(node)}."
    if kind == "literal_error" and "enum" in node:
        return f"{shown(value)} is not one of the choices. {choose(value, [*map(str, node['enum'])])}"
    if isinstance(value, str) and kind.endswith("_parsing") and re.fullmatch(r"[-+ \d.]*\d,[\d,.]+", value):
        return f"{shown(value)} has a comma. Write a point for a decimal comma, and no quotes."
    if isinstance(value, dict) and node.get("items", {}).get("type") == "object" and len(keys) == 1:
        return f"this is a single table. Begin each entry with [[{keys[0]}]], in double brackets."
    return f"{shown(value)} does not fit here. Give {accepted(node)}."


def _meant(keys: Keys) -> str | None:
    return closest(str(keys[-1]), node_at(keys[:-1]).get("properties", {}))


def _remedy_for_unknown(keys: Keys) -> str:
    key, known = str(keys[-1]), [*node_at(keys[:-1]).get("properties", {})]
    # The usual way for a key to stray: it was typed below a later table's heading.
    homes = [".".join(("clamps", *path[:-1])) for path, _ in walk(node_at(("clamps", 0))) if path[-1] == key]
    homes += [path[0] for path, _ in walk(tree()) if path[1:] == (key,) and path[0] != "defaults"]
    if guess := _meant(keys):
        other_unit = key.rpartition("_")[0] == guess.rpartition("_")[0] != ""
        return f'Did you mean "{guess}"?' + (" Mind its unit." if other_unit else "")
    if 0 < len(homes) <= 3:
        headings = ["[[clamps]]" if home == "clamps" else f"[{home}]" for home in homes]
        return f"Move it to just below {either(headings)}."
    return choose(key, known, "Remove it, or look it up in docs/configuration.md.")


def _remedy_for_missing(keys: Keys) -> str:
    node = node_at(keys)
    if keys == ("clamps",):
        return "Add a [[clamps]] table; `smaclamp init` writes an example."
    if keys == ("modules",):
        return "Add a table such as [modules.io], with the I/O module's host and port."
    if required := node.get("required"):
        return f"Add it, as a table with {' and '.join(required)}."
    return f"Add it, as {accepted(node)}."
