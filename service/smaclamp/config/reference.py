"""Generates the schema file and the manual's tables of keys.

Run `python -m smaclamp.config.reference` at the top of a checkout to bring both up to date.
"""

from collections.abc import Iterator
from pathlib import Path

from smaclamp.config.problems import shown
from smaclamp.config.schema import FILE_NAME, SIGNALS, Node, accepted, node_at, schema_text, tree

MARK = "<!-- The rest is generated: python -m smaclamp.config.reference -->"
_SCALING = ("scale", "error", "noise", "lag_s")


def generated_files(checkout: Path) -> dict[Path, str]:
    """What each generated file should hold. The page keeps its own text down to the mark."""
    page = checkout / "docs" / "configuration.md"
    introduction = page.read_text("utf-8").partition(MARK)[0]
    return {
        checkout / "config" / FILE_NAME: schema_text(),
        page: "\n\n".join((introduction + MARK, *_sections(tree(), "", {}))) + "\n",
    }


def _sections(table: Node, path: str, seen: dict[str, str]) -> Iterator[str]:
    heading = f"`{path}`" if path else "The top of the file"
    yield f"{'###' if '.' in path.replace('.NAME', '') else '##'} {heading}"
    if path and "description" in table:
        yield table["description"]
    keys = table["properties"].items()
    if (first := seen.setdefault(repr(keys), path)) != path:
        yield f"It has the same keys as `{first}`."
        return
    yield _table(("Key", "Takes", "Default", "Meaning"), [_row(table, key, node) for key, node in keys])
    if path == "clamps.io":
        yield from _signals()
        return
    for key, node in keys:
        inner, name = _table_within(node, f"{path}.{key}".lstrip("."))
        if inner and name not in ("defaults", "templates.NAME"):
            yield from _sections(inner, name, seen)


def _table_within(node: Node, path: str) -> tuple[Node | None, str]:
    """The table that a key holds: directly, as a list of them, or one for each name."""
    for inner, name in (
        (node, path),
        (node.get("items"), path),
        (node.get("additionalProperties"), f"{path}.NAME"),
    ):
        if isinstance(inner, dict) and "properties" in inner:
            return inner, name
    return None, path


def _signals() -> Iterator[str]:
    signals = {signal: node_at(("clamps", 0, "io", signal))["properties"] for signal in SIGNALS}
    yield "### `clamps.io.SIGNAL`"
    kinds = {
        "fire": "digital",
        "charger_setpoint": "analog",
        "force": "analog inputs",
        "open_switch": "switches",
    }
    rows: dict[str, tuple[str, ...]] = {}
    for example, kind in kinds.items():
        for key, node in signals[example].items():
            name, takes, default, meaning = _row({"required": ["address"]}, key, node)
            default = "below" if key in _SCALING else default
            rows.setdefault(key, (name, "all" if key == "address" else kind, takes, default, meaning))
    yield _table(("Key", "Signals", "Takes", "Default", "Meaning"), [*rows.values()])
    yield "An analog value is raw × scale + offset, in the signal's unit. Each signal has its own defaults:"
    yield _table(
        ("Signal", *(f"`{key}`" for key in _SCALING)),
        [
            (f"`{signal}`", *(_default(keys.get(key, {})) for key in _SCALING))
            for signal, keys in signals.items()
            if "scale" in keys
        ],
    )


def _row(table: Node, key: str, node: Node) -> tuple[str, ...]:
    default = "required" if key in table.get("required", ()) else _default(node)
    takes = "an entry for each name" if isinstance(node.get("additionalProperties"), dict) else accepted(node)
    return (
        f"`{key}`",
        takes.replace("a number from ", "").replace("a whole number from", "whole number,"),
        default,
        node.get("description", ""),
    )


def _default(node: Node) -> str:
    value = node.get("default")
    if isinstance(value, list):
        return f"`[{', '.join(map(shown, value))}]`"
    return "" if value is None else f"`{value:g}`" if isinstance(value, float) else f"`{shown(value)}`"


def _table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = (headings, ("---",) * len(headings), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for path, text in generated_files(Path.cwd()).items():
        path.write_text(text, "utf-8")
        print(f"wrote {path}")
