"""A cell's tags as CSV, as Markdown and as an IEC 61131-3 variable list."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

from smaclamp.config.modbus import WordOrder
from smaclamp.modbus.layout import MAP_VERSION
from smaclamp.modbus.tags import Tag

_COLUMNS = ("name", "table", "address", "number", "bit", "type", "access", "scale", "unit", "description")


def as_csv(tags: Sequence[Tag], order: WordOrder) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    writer.writerows(_row(tag, name, order) for tag, name in zip(tags, _names(tags), strict=True))
    return text.getvalue()


def as_markdown(tags: Sequence[Tag], order: WordOrder) -> str:
    rows = [_row(tag, f"`{name}`", order) for tag, name in zip(tags, _names(tags), strict=True)]
    return (
        f"# Modbus tags, map version {MAP_VERSION}\n\n"
        "An address counts from 0, as on the wire. A number counts from 1, after a digit for the table.\n"
        "Access is the PLC's. A value is its count times the scale.\n\n"
        f"{markdown_table([column.title() for column in _COLUMNS], rows)}"
    )


def as_iec(tags: Sequence[Tag], order: WordOrder) -> str:
    """The variables have no AT clause, since each vendor maps Modbus channels in its own way."""
    lines = [f"(* smaclamp Modbus tags, map version {MAP_VERSION}. Addresses count from 0. *)", "VAR_GLOBAL"]
    for tag, name in zip(tags, _names(tags), strict=True):
        place = f"{tag.table} {tag.address} ({tag.number})" + ("" if tag.bit is None else f" bit {tag.bit}")
        facts = filter(None, (place, _access(tag), tag.count))
        comment = f"{', '.join(facts)}: {_meaning(tag, order)}".replace("°", "deg ")
        lines.append(f"    {name} : {tag.type}; (* {comment} *)")
    return "\n".join([*lines, "END_VAR", ""])


def markdown_table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [" | ".join(str(cell) for cell in row) for row in (head, ["---"] * len(head), *rows)]
    return "".join(f"| {line} |\n" for line in lines)


def _row(tag: Tag, name: str, order: WordOrder) -> tuple[object, ...]:
    bit = "" if tag.bit is None else tag.bit
    scale = f"{tag.scale:g}" if tag.unit else ""
    place = (tag.table, tag.address, tag.number, bit)
    return name, *place, tag.type, _access(tag), scale, tag.unit, _meaning(tag, order)


def _access(tag: Tag) -> str:
    return "write" if tag.plc_writes else "read"


def _meaning(tag: Tag, order: WordOrder) -> str:
    return tag.meaning + (f"; {order.replace('_', ' word ')}" if tag.type == "UDINT" else "")


def _names(tags: Sequence[Tag]) -> list[str]:
    """Identifiers that IEC 61131-3 takes: ASCII, no digit first, no double underscore, unique in any case."""
    targets = list(dict.fromkeys(tag.target for tag in tags if tag.target))
    prefixes, taken = {"": "Cell"}, {"cell"}
    # Names that need no change are served first, so that they keep their spelling.
    for target in sorted(targets, key=lambda target: _identifier(target) != target):
        prefix = stem = _identifier(target)
        copy = 1
        while prefix.lower() in taken:
            copy += 1
            prefix = f"{stem}_{copy}"
        taken.add(prefix.lower())
        prefixes[target] = prefix
    suffixes = {"discrete": "Input", "coil": "Coil"}
    return [f"{prefixes[tag.target]}_{tag.name}{suffixes.get(tag.table, '')}" for tag in tags]


def _identifier(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"[A-Za-z0-9]+", plain)
    return "_".join(words if words and words[0][0].isalpha() else ["Clamp", *words])
