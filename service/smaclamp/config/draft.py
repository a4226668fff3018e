"""A document on its way to becoming a configuration: its layers merged, and its parts as far as valid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from smaclamp.config.base import Section, fold
from smaclamp.config.cell import CellConfig, Config, FixtureConfig
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.modbus import PlcConfig
from smaclamp.config.modules import ModuleConfig
from smaclamp.config.problems import Keys, shown

S = TypeVar("S", bound=Section)
Table = dict[str, Any]

_NOUNS = {"clamps": "clamp", "fixtures": "fixture", "modules": "module", "templates": "template"}
_NOUNS |= {"plcs": "PLC", "alloys": "alloy"}


def dig(value: Any, keys: Iterable[str | int]) -> Any:
    """The value at `keys` in a document or a model, or None."""
    for key in keys:
        if isinstance(value, Section):
            value = getattr(value, str(key), None)
        elif isinstance(value, dict):
            value = value.get(key)
        else:
            listed = isinstance(value, list | tuple) and isinstance(key, int) and key < len(value)
            value = value[key] if listed else None
    return value


def entries(value: object) -> Iterator[tuple[Any, Any]]:
    """The keys and values of a table, or the indices and items of a list. Anything else has none."""
    if isinstance(value, dict):
        yield from value.items()
    elif isinstance(value, list | tuple):
        yield from enumerate(value)


@dataclass(frozen=True)
class Part(Generic[S]):
    """One table. Even an invalid one can be asked for its name and addresses, so no clash stays hidden."""

    keys: Keys
    raw: object
    valid: S | None

    def get(self, *keys: str) -> Any:
        return dig(self.valid or self.raw, keys)


class Draft:
    def __init__(self, written: Table) -> None:
        self.written = written
        self.templates = self.names("templates")
        self.document = {key: value for key, value in written.items() if key not in ("defaults", "templates")}
        if isinstance(written.get("clamps"), list | tuple):
            self.document["clamps"] = [self._merged(index) for index, _ in entries(written["clamps"])]

    def names(self, section: str) -> dict[str, str]:
        """The names under a section, by their folded spelling."""
        table = self.written.get(section)
        return {fold(name): name for name in table} if isinstance(table, dict) else {}

    def layers(self, index: int) -> list[Keys]:
        """The tables that a clamp's keys come from, the strongest first."""
        template = self.templates.get(fold(dig(self.written, ("clamps", index, "template"))))
        return [("clamps", index), *([("templates", template)] if template else []), ("defaults",)]

    def _merged(self, index: int) -> object:
        own = self.written["clamps"][index]
        if not isinstance(own, dict):
            return own
        merged: Table = {}
        for keys in reversed(self.layers(index)):
            if isinstance(layer := dig(self.written, keys), dict):
                merged = _merge(merged, spelled_out(layer))
        merged.pop("template", None)
        return merged

    def origin(self, keys: Keys) -> Keys:
        """Where the value at `keys` was written: in its clamp, or else in a template or the defaults."""
        if keys[:1] == ("clamps",) and len(keys) > 2 and isinstance(keys[1], int):
            for layer in self.layers(keys[1]):
                table = dig(self.written, layer)
                if isinstance(table, dict) and dig(spelled_out(table), keys[2:]) is not None:
                    return (*layer, *keys[2:])
        return keys

    def place(self, keys: Keys) -> str:
        """Such as `clamp "vise": bank.capacitance_f`."""
        owner = ""
        if len(keys) > 1 and keys[0] in _NOUNS:
            section, label, keys = str(keys[0]), keys[1], keys[2:]
            if isinstance(label, int):
                name = dig(self.written, (section, label, "name"))
                label = name if isinstance(name, str) and name else label + 1
            owner = f"{_NOUNS[section]} {shown(label)}"
        words = (str(key) if str(key).isprintable() else shown(key) for key in keys if isinstance(key, str))
        return ": ".join(filter(None, (owner, ".".join(word[:64] for word in words))))


class Parts:
    """The tables of a draft, each validated alone if the whole is not valid."""

    def __init__(self, draft: Draft, config: Config | None) -> None:
        self.draft, self._config = draft, config
        self.cell = self.one(CellConfig, "cell")
        self.modules = self._each(ModuleConfig, "modules")
        self.plcs = self._each(PlcConfig, "plcs")
        self.clamps = self._each(ClampConfig, "clamps")
        self.fixtures = self._each(FixtureConfig, "fixtures")

    def one(self, model: type[S], *keys: str | int) -> Part[S]:
        raw = dig(self.draft.document, keys)
        try:
            valid = dig(self._config, keys) or model.model_validate({} if raw is None else raw)
        except ValidationError:
            valid = None
        return Part(keys, raw, valid)

    def _each(self, model: type[S], section: str) -> list[Part[S]]:
        listed = self.draft.document.get(section)
        if isinstance(listed, dict) == (section in ("clamps", "fixtures")):
            return []
        return [self.one(model, section, key) for key, _ in entries(listed)]


def spelled_out(layer: Table) -> Table:
    """A bare address becomes a table, so that it keeps the scale that a template gives the signal."""
    if not isinstance(wiring := layer.get("io"), dict):
        return layer
    bare = {key: {"address": value} for key, value in wiring.items() if type(value) in (int, float, str)}
    bare.pop("module", None)
    return layer | {"io": wiring | bare}


def _merge(under: Table, over: Table) -> Table:
    both = {
        key: _merge(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return under | over | both
