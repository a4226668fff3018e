"""Finds the line of each key in valid TOML, which `tomllib` does not tell."""

import re
import tomllib
from collections import Counter

from smaclamp.config.problems import Keys
from smaclamp.config.syntax import COMMENT, STRING

_TOKEN = re.compile(rf"{COMMENT}|({STRING}|[\[\]{{}}=,\n]|[^\s\[\]{{}}=,#\"']+)", re.DOTALL)


def key_lines(text: str) -> dict[Keys, int]:
    """The line on which each table, key and list item first appears."""
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self._tokens = (match[1] for match in _TOKEN.finditer(text) if match[1])
        self._token, self._line = next(self._tokens, ""), 1
        self._lines: dict[Keys, int] = {}
        self._tables_in: Counter[Keys] = Counter()

    def scan(self) -> dict[Keys, int]:
        table: Keys = ()
        while self._skip("\n"):
            if self._token == "[":
                table = self._header()
            else:
                self._pair(table)
        return self._lines

    def _take(self) -> str:
        token, self._token = self._token, next(self._tokens, "")
        self._line += token.count("\n")
        return token

    def _skip(self, *tokens: str) -> str:
        while self._token in tokens:
            self._take()
        return self._token

    def _names(self, end: str) -> list[str]:
        written = ""
        while self._token not in (end, ""):
            written += self._take()
        if '"' not in written and "'" not in written:
            return written.split(".")
        names, nest = [], tomllib.loads(f"{written} = 0")
        while nest:
            [(name, nest)] = nest.items()
            names.append(name)
        return names

    def _mark(self, keys: Keys) -> Keys:
        self._lines.setdefault(keys, self._line)
        return keys

    def _header(self) -> Keys:
        self._take()
        appends = self._token == "["
        self._skip("[")
        keys: Keys = ()
        for name in self._names("]"):
            if keys in self._tables_in:
                keys = (*keys, self._tables_in[keys] - 1)
            keys = self._mark((*keys, name))
        if appends:
            self._tables_in[keys] += 1
            keys = self._mark((*keys, self._tables_in[keys] - 1))
        self._skip("]")
        return keys

    def _pair(self, keys: Keys) -> None:
        for name in self._names("="):
            keys = self._mark((*keys, name))
        self._take()
        self._value(keys)

    def _value(self, keys: Keys) -> None:
        opening = self._take()
        if opening == "{":
            while self._skip(",", "\n") not in ("}", ""):
                self._pair(keys)
            self._take()
        elif opening == "[":
            index = 0
            while self._skip(",", "\n") not in ("]", ""):
                self._value(self._mark((*keys, index)))
                index += 1
            self._take()
        else:
            while self._token not in (",", "]", "}", "\n", ""):  # a date and its time are two tokens
                self._take()
