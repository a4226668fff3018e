"""`smaclamp export cycles` and `smaclamp export events`."""

import difflib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Literal, TextIO

import typer

from smaclamp.cli._app import export
from smaclamp.errors import UsageError, UserError

Source = Annotated[Path, typer.Argument(metavar="CONFIG", help="The cell's TOML file, or its state folder.")]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")]
Clamp = Annotated[str | None, typer.Option(metavar="NAME", help="Only this clamp or fixture.")]
Since = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Such as 2026-03-01 or 2026-03-01T06:00. Local unless it has a zone."),
]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Likewise. A date includes that whole day.")]
DecimalComma = Annotated[
    bool, typer.Option("--decimal-comma", help="Write 1,5 for 1.5, with semicolons between the columns.")
]


@export.command()
def cycles(
    source: Source,
    output: Output = None,
    clamp: Clamp = None,
    since: Since = None,
    until: Until = None,
    decimal_comma: DecimalComma = False,
) -> None:
    """Write each cycle's dose, peak temperature and times as CSV. The service may be running."""
    _export("cycles", source, output, clamp, since, until, decimal_comma)


@export.command()
def events(
    source: Source,
    output: Output = None,
    clamp: Clamp = None,
    since: Since = None,
    until: Until = None,
    decimal_comma: DecimalComma = False,
) -> None:
    """Write commands, releases, states, faults and maintenance as CSV. The service may be running."""
    _export("events", source, output, clamp, since, until, decimal_comma)


def _export(
    what: Literal["cycles", "events"],
    source: Path,
    output: Path | None,
    target: str | None,
    since: str | None,
    until: str | None,
    decimal_comma: bool,
) -> None:
    from smaclamp.config.reader import load
    from smaclamp.journal import queries
    from smaclamp.journal.export import CYCLE_COLUMNS, EVENT_COLUMNS, write_csv

    span = queries.Span(_moment("--since", since, time.min), _moment("--until", until, time.max))
    if span.start and span.end and span.start > span.end:
        raise UsageError("--since is after --until. Swap them.")
    folder = source if source.is_dir() else load(source).cell.state_dir
    if output and _is_the_cells_own(output.resolve(), source.resolve(), folder.resolve()):
        raise UsageError(f"{output}: that name belongs to the cell's own files. Choose another.")
    with queries.reading(folder) as db:
        if target is not None and target not in (known := queries.targets(db)):
            nearest = difflib.get_close_matches(target, known) or known[:8]
            raise UsageError(f'the journal knows no "{target}". Try {", ".join(nearest)}.')
        with _opened(output) as file:
            if what == "cycles":
                count = write_csv(queries.all_cycles(db, target, span), CYCLE_COLUMNS, file, decimal_comma)
            else:
                count = write_csv(queries.all_events(db, target, span), EVENT_COLUMNS, file, decimal_comma)
    if output:
        print(f"Wrote {count} {what[:-1] if count == 1 else what} to {output}.", file=sys.stderr)


def _is_the_cells_own(output: Path, source: Path, folder: Path) -> bool:
    return output == source or (output.is_relative_to(folder) and output.suffix.lower() != ".csv")


def _moment(option: str, text: str | None, time_of_day: time) -> datetime | None:
    if text is None:
        return None
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), time_of_day)
        except ValueError:
            moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise UsageError(f'{option}: "{text}" is not a time. Write 2026-03-01 or 2026-03-01T06:00.') from None


@contextmanager
def _opened(output: Path | None) -> Iterator[TextIO]:
    try:
        if output:
            with output.open("w", encoding="utf-8", newline="") as file:
                yield file
        else:
            yield sys.stdout
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain as it flushed at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit from None
    except OSError as error:
        place = output or "standard output"
        raise UserError(f"{place}: {error.strerror}. Check the path and the free space.") from None
