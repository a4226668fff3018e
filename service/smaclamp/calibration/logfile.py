"""Reads a data logger's CSV as people save it."""

import csv
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from smaclamp.calibration import columns
from smaclamp.calibration.columns import Column
from smaclamp.errors import UsageError
from smaclamp.physics.arrays import Floats
from smaclamp.textfile import read_text

MOST_BYTES = 50 * 2**20
_HEADING_WITHIN_LINES = 200
_DAY = 86400.0
_DELIMITERS = (";", "\t", ",", "|", " ")
_CLOCK = re.compile(r"(?:(\d+):)?(\d\d?):(\d\d(?:[.,:]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_NO_READING = re.compile(r"|[-+*#?_.–—]+|#?n/?a|nan|null|none|[-+]?(over|inf|ovr|ol)|open|burnout|err(or)?")
_SWITCHED = {"on": 1.0, "true": 1.0, "yes": 1.0, "high": 1.0, "off": 0.0, "false": 0.0, "no": 0.0, "low": 0.0}
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[ '’{other}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?"  # noqa: RUF001
    )
    for mark, other in (".,", ",.")
}

Line = tuple[int, list[str]]


def read_columns(path: Path, given: Mapping[str, str]) -> dict[str, Floats]:
    """Each quantity that the file holds, in s, V, °C, N, mm and A. NaN is a missing reading.

    `given` names columns that the headings do not explain. Raises UsageError.
    """
    text = read_text(path, MOST_BYTES)
    try:
        headings, lines = _table(text.split("\n"))
        chosen = columns.choose(headings, given)
        for name in ("time", "voltage"):
            if name not in chosen and not (name == "voltage" and "heater" in chosen):
                listed = ", ".join(f'"{heading}"' for heading in headings)
                raise UsageError(f"no {name} is among {listed}. Name its column, as in --column {name}=2.")
        return _values(chosen, len(headings), lines)
    except (UsageError, csv.Error) as error:
        raise UsageError(f"{path}: {error}") from None


def _table(lines: Sequence[str]) -> tuple[list[str], list[Line]]:
    """The headings, and the lines of readings under them."""
    first, delimiter = _first_readings(lines)
    width = len(_trimmed(_split(lines[first], delimiter)))
    above = [_split(line.lstrip("#% "), delimiter) for line in lines[:first]]
    above = [cells for cells in above if len(_trimmed(cells)) >= 2]
    units: list[str] = []
    if len(above) > 1 and sum(map(columns.is_unit, above[-1])) >= max(2, sum(map(bool, above[-1])) / 2):
        units = above.pop()
    # Between the headings and the readings there may be notes, or rows with a reading missing.
    headings = max(reversed(above), key=lambda cells: len(columns.candidates(cells)), default=[])
    headings = _trimmed(headings) or [f"column {number + 1}" for number in range(width)]
    for index, unit in enumerate(units[: len(headings)]):
        if unit.strip("-"):
            headings[index] += f" ({unit.strip('()[]')})"
    return headings, [(n + 1, _split(lines[n], delimiter)) for n in range(first, len(lines))]


def _first_readings(lines: Sequence[str]) -> tuple[int, str]:
    """The first of five lines in a row that are mostly numbers, and what separates those."""
    filled = [n for n, line in enumerate(lines[: 5 * _HEADING_WITHIN_LINES]) if re.search(r"\w", line)]
    # Titles may hold any punctuation, so the delimiter is one that makes readings of most later lines.
    later = [lines[n] for n in filled[len(filled) // 2 :][-50:]]
    for delimiter in _DELIMITERS:
        if 2 * sum(_is_readings(_split(line, delimiter)) for line in later) > len(later):
            readings = [_is_readings(_split(lines[n], delimiter)) for n in filled[:_HEADING_WITHIN_LINES]]
            for at in range(len(readings) - 4):
                if all(readings[at : at + 5]):
                    return filled[at], delimiter
    raise UsageError("no table of readings was found. Save the log as CSV, with a heading over each column.")


def _is_readings(cells: Sequence[str]) -> bool:
    numbers = sum(bool(re.fullmatch(r"[-+−]?[.,]?\d[^A-Za-z]*([eET][^A-Za-z]+)?.{0,4}", c)) for c in cells)
    return numbers >= 2 and 2 * numbers >= sum(not _NO_READING.fullmatch(c.casefold()) for c in cells)


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _values(chosen: Mapping[str, Column], width: int, lines: Sequence[Line]) -> dict[str, Floats]:
    mark = _decimal_mark(chosen, lines)
    rows, numbers = [], []
    for number, cells in lines:
        cells = cells + [""] * (width - len(cells))
        when = cells[chosen["time"].index]
        if not re.match(r"[-+−]?[.,]?\d", when) and not _CLOCK.search(when):
            continue  # a blank line, a repeated heading or a summary
        if any(cells[width:]) and all(re.fullmatch(r"-?\d*", cell) for cell in cells):
            raise UsageError(
                f"line {number} has more cells than there are headings, as if commas marked both the "
                "columns and the decimals. Save the log with semicolons."
            )
        row = []
        for name, column in chosen.items():
            value = _value(name, column, cells[column.index], mark)
            if value is None:
                raise UsageError(
                    f'line {number}: "{cells[column.index][:40]}" under "{column.heading}" is not a '
                    f'{"time" if name == "time" else "number"} with "{mark}" before its decimals. '
                    "Correct or empty that cell."
                )
            row.append(value)
        rows.append(row)
        numbers.append(number)
    if len(rows) < 5:
        raise UsageError(f'there are no times under "{chosen["time"].heading}". Choose with --column time=1.')
    return _in_order(dict(zip(chosen, np.array(rows).T, strict=True)), numbers)


def _decimal_mark(chosen: Mapping[str, Column], lines: Sequence[Line]) -> str:
    """1,234 could be either, so the file's other numbers decide."""
    votes = {".": 0, ",": 0}
    for _, cells in lines[:: 1 + len(lines) // 2000]:
        for cell in (_tidy(cells[column.index]) for column in chosen.values() if column.index < len(cells)):
            digits = re.sub(r"[^\d.,]+$", "", cell)
            fits = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(digits)]
            if len(fits) == 1:
                votes[fits[0]] += 1000
            elif fits and "," in cell:
                votes[","] += 1
            elif fits and "." in cell:
                votes["."] += 1
    return "," if votes[","] > votes["."] else "."


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return re.sub(r"^([-+]) +", r"\1", cell.casefold())


def _value(name: str, column: Column, cell: str, mark: str) -> float | None:
    cell = _tidy(cell)
    if name == "time" and (clock := _CLOCK.search(cell)):
        hours, minutes, seconds, half = clock.groups()
        hour = int(hours or 0) % 12 + 12 * (half == "pm") if half else int(hours or 0)
        return 3600 * hour + 60 * int(minutes) + float(re.sub("[,:]", ".", seconds))
    if number := _NUMBERS[mark].match(cell):
        unit = cell[number.end() :]
        scaling = columns.scaling(name, unit) if unit else (column.scale, column.offset)
        value = float(re.sub(rf"[^-+\de{mark}]", "", number[0]).replace(",", "."))
        return value * scaling[0] + scaling[1] if scaling and math.isfinite(value) else None
    if name in ("air", "fire") and cell in _SWITCHED:
        return _SWITCHED[cell]
    return math.nan if name != "time" and _NO_READING.fullmatch(cell) else None


def _in_order(table: dict[str, Floats], numbers: list[int]) -> dict[str, Floats]:
    if np.median(np.diff(table["time"])) < 0:
        table, numbers = {name: values[::-1] for name, values in table.items()}, numbers[::-1]
    steps = np.diff(table["time"])
    steps[(steps < 60 - _DAY) & (steps > -_DAY)] += _DAY  # a time of day, at midnight
    if (back := np.flatnonzero(steps < 0)).size:
        raise UsageError(f"line {numbers[back[0] + 1]}: the time goes back. Keep one recording to a file.")
    if (steps == 0).mean() > 0.1:
        raise UsageError("many lines have the same time. Have the logger write fractions of a second.")
    table["time"] = np.concatenate([[0.0], np.cumsum(steps)])
    distinct = np.concatenate([[True], steps > 0])
    return {name: values[distinct] for name, values in table.items()}
