"""Cycles and events as CSV."""

import csv
import re
from collections.abc import Iterable
from datetime import datetime
from typing import TextIO

from smaclamp.domain.states import State
from smaclamp.journal.queries import Cycle, Entry
from smaclamp.journal.rows import CYCLE_FIGURES

CYCLE_COLUMNS = ("time", "clamp", "number", "master", "ended_in", "pulses", *CYCLE_FIGURES)
EVENT_COLUMNS = ("time", "target", "kind", "name", "code", "master", "count", "text")

# A spreadsheet set to another separator starts a cell inside our quotes, so text is guarded after each one.
_FORMULA = re.compile(r'(^|[,;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])')


def write_csv(
    records: Iterable[Cycle | Entry], columns: tuple[str, ...], file: TextIO, decimal_comma: bool
) -> int:
    """Returns the number of records."""
    writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
    writer.writerow(columns)
    count = 0
    for record in records:
        writer.writerow([_cell(getattr(record, column), decimal_comma) for column in columns])
        count += 1
    return count


def _cell(value: object, decimal_comma: bool) -> object:
    match value:
        case State():
            return value.label
        case str():
            return _FORMULA.sub(r"\1'", value)
        case datetime():
            return value.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        case float():
            return f"{value:.6g}".replace(".", "," if decimal_comma else ".")
    return value
