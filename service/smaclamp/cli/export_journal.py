"""`smaclamp export cycles` and `smaclamp export events`."""

import difflib
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Literal, TextIO

import typer

from smaclamp.cli._app import export
from smaclamp.cli._options import Output, flag, option, with_groups
from smaclamp.errors import UsageError, UserError


@dataclass(frozen=True)
class Options:
    source: Annotated[Path, typer.Argument(metavar="CONFIG", help="The cell's TOML file or state folder.")]
    output: Output = None
    clamp: Annotated[str | None, option("NAME", "Only this clamp or fixture.")] = None
    since: Annotated[
        str | None, option("TIME", "Such as 2026-03-01 or 2026-03-01T06:00. Local unless it has a zone.")
    ] = None
    until: Annotated[str | None, option("TIME", "Likewise. A date includes that whole day.")] = None
    decimal_comma: Annotated[
        bool, flag("--decimal-comma", "Write 1,5 for 1.5, with semicolons between the columns.")
    ] = False


@export.command()
@with_groups
def cycles(options: Options) -> None:
    """Write each cycle's dose, peak temperature and times as CSV. The service may be running."""
    _export("cycles", options)


@export.command()
@with_groups
def events(options: Options) -> None:
    """Write commands, releases, states, faults and maintenance as CSV. The service may be running."""
    _export("events", options)


def _export(what: Literal["cycles", "events"], options: Options) -> None:
    from smaclamp.config.reader import load
    from smaclamp.journal import queries
    from smaclamp.journal.export import CYCLE_COLUMNS, EVENT_COLUMNS, write_csv

    source, output = options.source, options.output
    since, until = _moment("--since", options.since, time.min), _moment("--until", options.until, time.max)
    if since and until and since > until:
        raise UsageError("--since is after --until. Swap them.")
    folder = source if source.is_dir() else load(source).cell.state_dir
    if output and _is_the_cells_own(output.resolve(), source.resolve(), folder.resolve()):
        raise UsageError(f"{output}: that name belongs to the cell's own files. Choose another.")
    query = queries.all_cycles if what == "cycles" else queries.all_events
    columns = CYCLE_COLUMNS if what == "cycles" else EVENT_COLUMNS
    with queries.reading(folder) as db:
        target = None if options.clamp is None else _known(options.clamp, queries.targets(db))
        with _opened(output) as file:
            records = query(db, target, queries.Span(since, until))
            count = write_csv(records, columns, file, options.decimal_comma)
    if output:
        print(f"Wrote {count} {what[:-1] if count == 1 else what} to {output}.", file=sys.stderr)


def _is_the_cells_own(output: Path, source: Path, folder: Path) -> bool:
    """Where only the state folder was named, any TOML file may be the configuration."""
    suffix = output.suffix.lower()
    return output == source or suffix == ".toml" or (output.is_relative_to(folder) and suffix != ".csv")


def _known(name: str, targets: Sequence[str]) -> str:
    """The name as the journal spells it."""
    from smaclamp.config.base import fold

    if name in targets:
        return name
    for target in targets:
        if fold(target) == fold(name):
            return target
    nearest = difflib.get_close_matches(name, targets) or targets[:8]
    remedy = f"Try {', '.join(nearest)}." if nearest else "It has no records of any clamp yet."
    raise UsageError(f'--clamp: the journal knows no "{name}". {remedy}')


def _moment(name: str, text: str | None, time_of_day: time) -> datetime | None:
    if text is None:
        return None
    try:
        try:
            moment = datetime.combine(date.fromisoformat(text), time_of_day)
        except ValueError:
            moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise UsageError(f'{name}: "{text}" is not a time. Write 2026-03-01 or 2026-03-01T06:00.') from None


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
