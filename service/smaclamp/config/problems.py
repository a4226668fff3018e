"""What is wrong with a configuration, and where."""

import difflib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from smaclamp.errors import UsageError

Keys = tuple[str | int, ...]
"""The way to a value in a document, such as ("clamps", 0, "bank", "capacitance_f")."""

MOST_LISTED = 300


@dataclass(frozen=True)
class Problem:
    """Something wrong with the value at `keys`."""

    keys: Keys
    text: str
    """The cause, then the remedy."""
    by_itself: bool = False
    """The value is wrong whatever stands beside it, so a template that holds it is blamed only once."""


@dataclass(frozen=True)
class Complaint:
    """A problem as the user sees it."""

    line: int | None
    place: str
    text: str

    def render(self, source: str) -> str:
        where = f"{source}:{self.line}" if self.line else source
        return ": ".join(part for part in (where, self.place, self.text) if part)


class ConfigError(UsageError):
    def __init__(self, source: str, complaints: Iterable[Complaint]) -> None:
        self.source = source
        self.complaints = sorted(dict.fromkeys(complaints), key=lambda complaint: complaint.line or 0)
        lines = [complaint.render(source) for complaint in self.complaints[:MOST_LISTED]]
        if len(self.complaints) > MOST_LISTED:
            lines.append(f"{source}: there are more errors. Correct these first.")
        super().__init__("\n".join(lines))


def shown(value: object) -> str:
    """A value as TOML writes it, kept to one short line."""
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 50 else f"{text[:47]}..."


def either(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} or {words[-1]}" if len(words) > 1 else words[0]


def closest(word: str, known: Iterable[str]) -> str | None:
    by_fold = {name.casefold(): name for name in known}
    word = word[:64].strip().casefold()
    # A key that only lacks its unit is a better guess than one that merely looks alike.
    stems = [name for name in by_fold if name == word or name.startswith(f"{word}_")]
    matches = difflib.get_close_matches(word, stems or by_fold, n=1, cutoff=0 if stems else 0.7)
    return by_fold[matches[0]] if matches else None


def choose(word: object, known: Sequence[str], otherwise: str = "Remove it.") -> str:
    """The remedy for a name that is not among the `known` ones."""
    if guess := closest(str(word), known):
        return f'Did you mean "{guess}"?'
    return f"Use {either([shown(name) for name in known])}." if 0 < len(known) <= 12 else otherwise
