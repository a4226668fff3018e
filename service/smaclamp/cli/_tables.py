"""Results as JSON, or as tables whose labels and units come from the names of their fields."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from typing import Any

_UNITS = {
    "n_per_mm": "N/mm", "mm": "mm", "mm2": "mm²", "mm3": "mm³", "um": "µm", "n": "N", "nm": "N·m",
    "mpa": "MPa", "s": "s", "c": "°C", "deg": "°", "pct": "%", "g": "g", "j": "J", "f": "F", "v": "V",
    "a": "A", "ohm": "Ω", "rpm": "1/min", "cycles": "cycles",
}  # fmt: skip


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, default=asdict, allow_nan=False))


def print_note(text: str) -> None:
    _print(text)


def print_figures(title: str, columns: Mapping[str, object]) -> None:
    """One row for each field and one column for each result. A nested result makes a section."""
    table = _table(title, show_header=len(columns) > 1)
    table.add_column()
    for name in columns:
        table.add_column(name, justify="right")
    table.add_column()

    def add(results: list[Any], indent: str) -> None:
        fields = [vars(result) if is_dataclass(result) else result or {} for result in results]
        for name in dict.fromkeys(name for one in fields for name in one):
            values, (label, unit) = [one.get(name) for one in fields], _split(name)
            if any(is_dataclass(value) for value in values):
                table.add_row(label.capitalize(), style="bold")
                add(values, "  ")
            elif any(isinstance(value, str | int | float) for value in values):
                table.add_row(indent + label, *map(_cell, values), unit)

    add(list(columns.values()), "")
    _print(table)


def print_rows(title: str, rows: list[dict[str, Any]]) -> None:
    """One row for each result, with the units in the heading."""
    table = _table(title, show_header=True)
    table.padding = (0, 0, 0, 1)
    for name in rows[0]:
        table.add_column("\n".join(_split(name)).replace(" ", "\n"), justify="right")
    for row in rows:
        table.add_row(*map(_cell, row.values()))
    _print(table)


def _table(title: str, show_header: bool) -> Any:
    from rich import box
    from rich.table import Table

    print_note(title)
    return Table(box=box.SIMPLE_HEAD, show_header=show_header)


def _print(table_or_text: object) -> None:
    from rich.console import Console

    Console(highlight=False, markup=False).print(table_or_text)


def _split(name: str) -> tuple[str, str]:
    """A field's label and unit."""
    suffix = next((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), "")
    return name.removesuffix(f"_{suffix}").replace("_", " "), _UNITS.get(suffix, "")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        digits = 3 - math.floor(math.log10(abs(value))) if value else 0
        text = f"{value:,.{min(max(digits, 0), 6)}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    return "–" if value is None else str(value)
