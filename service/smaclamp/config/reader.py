"""Reads a configuration file, and reports everything that is wrong with it at once."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from smaclamp import textfile
from smaclamp.config import syntax
from smaclamp.config.base import fold
from smaclamp.config.cell import MAX_CLAMPS, Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.clashes import check_clashes
from smaclamp.config.crosschecks import check_hardware
from smaclamp.config.draft import Draft, Parts, dig, entries, spelled_out
from smaclamp.config.explain import explain
from smaclamp.config.lines import key_lines
from smaclamp.config.links import check_links
from smaclamp.config.names import check_names, with_declared_spelling
from smaclamp.config.problems import Complaint, ConfigError, Keys, Problem, shown
from smaclamp.config.schema import OWN_KEYS

MAX_BYTES = 4 * 2**20
VERSION = 1

_TOO_MANY = f"one service runs at most {MAX_CLAMPS} clamps, and this file has {{}}. Split the cell."


def load(path: Path) -> Config:
    """The configuration in a file. Raises UsageError with everything that is wrong with it."""
    source, decoded = str(path), textfile.read(path, MAX_BYTES)
    # Counted before parsing, which would take seconds for thousands of clamps.
    if (count := len(re.findall(r"^[ \t]*\[\[clamps\]\]", decoded.text, re.MULTILINE))) > MAX_CLAMPS:
        raise ConfigError(source, [Complaint(None, "clamps", _TOO_MANY.format(count))])
    if decoded.guessed and (doubtful := syntax.lines_beyond_ascii(decoded.text)):
        text = "the file is in a legacy code page, so the letters here are ambiguous. Save it as UTF-8."
        raise ConfigError(source, [Complaint(line, "", text) for line in doubtful])
    document, toml = syntax.parse(decoded.text, source)
    config = _build(document, source, toml)
    state_dir = path.parent / os.path.expanduser(config.cell.state_dir)
    cell = config.cell.model_copy(update={"state_dir": state_dir})
    return config.model_copy(update={"cell": cell})


def from_document(document: dict[str, Any], source: str = "configuration") -> Config:
    """The configuration in parsed TOML, with [defaults] and [templates] applied to each clamp."""
    return _build(document, source, toml="")


def _build(document: dict[str, Any], source: str, toml: str) -> Config:
    if refusal := _refusal(document):
        raise ConfigError(source, [_complaint(refusal, Draft({}), key_lines(toml))])
    draft, config = Draft(document), None
    problems = [*_check_layers(draft), *_check_texts(document)]
    try:
        config = Config.model_validate(draft.document)
    except ValidationError as error:
        problems += _without_echoes(explain(error.errors()), draft)
    parts = Parts(draft, config)
    problems += [*check_names(parts), *check_clashes(parts), *check_hardware(parts), *check_links(parts)]
    if problems or config is None:
        lines = key_lines(toml)
        raise ConfigError(source, [_complaint(problem, draft, lines) for problem in problems])
    return with_declared_spelling(config)


def _refusal(document: dict[str, Any]) -> Problem | None:
    """What makes it pointless to look any further."""
    version, clamps = document.get("version"), document.get("clamps")
    if not document:
        return Problem((), "the file has no settings. `smaclamp init` writes one to start from.")
    if isinstance(version, int) and version > VERSION:
        return Problem(("version",), f"this release reads format {VERSION}, not {version}. Upgrade smaclamp.")
    if isinstance(clamps, list) and len(clamps) > MAX_CLAMPS:
        return Problem(("clamps",), _TOO_MANY.format(len(clamps)))
    return None


def _check_layers(draft: Draft) -> Iterator[Problem]:
    """A slip in the defaults or a template counts even where no clamp takes it up."""
    if not isinstance(draft.written.get("templates", {}), dict):
        yield Problem(("templates",), "templates have names. Begin each with [templates.NAME].")
    layers: list[Keys] = [("defaults",), *(("templates", name) for name in draft.templates.values())]
    for keys in layers:
        if not isinstance(layer := dig(draft.written, keys), dict):
            if layer is not None:
                yield Problem(keys, f"{shown(layer)} does not fit here. Give a table of a clamp's keys.")
            continue
        for key in OWN_KEYS:
            if key in layer:
                yield Problem((*keys, key), "this cannot be shared. Move it to each of the [[clamps]].")
        try:
            ClampConfig.model_validate({k: v for k, v in spelled_out(layer).items() if k not in OWN_KEYS})
        except ValidationError as error:
            # A layer need not be complete, nor consistent before the clamp has added to it.
            slips = [each for each in error.errors() if each["type"] not in ("missing", "value_error")]
            yield from explain(slips, keys)


def _check_texts(document: dict[str, Any]) -> Iterator[Problem]:
    """TOML reads the Windows path "C:\\temp" with a tab in it."""
    pending: list[tuple[Keys, object]] = [((), document)]
    while pending:
        keys, value = pending.pop()
        pending += [((*keys, key), inner) for key, inner in entries(value)]
        if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
            remedy = "If a backslash was meant, put the text in single quotes."
            yield Problem(keys, f"{shown(value)} has a control character in it. {remedy}")


def _without_echoes(problems: Iterator[Problem], draft: Draft) -> Iterator[Problem]:
    """A clamp whose template is unknown lacks many keys, all for that one reason."""
    for problem in problems:
        in_clamp = problem.keys[:1] == ("clamps",)
        template = dig(draft.written, (*problem.keys[:2], "template")) if in_clamp else None
        if template is None or fold(template) in draft.templates or problem.by_itself:
            yield problem


def _complaint(problem: Problem, draft: Draft, lines: dict[Keys, int]) -> Complaint:
    origin = draft.origin(problem.keys)
    line = next((lines[origin[:end]] for end in range(len(origin), 0, -1) if origin[:end] in lines), None)
    # A bad value is the fault of the template that holds it; a bad combination is the clamp's.
    return Complaint(line, draft.place(origin if problem.by_itself else problem.keys), problem.text)
