"""Cross-checks on names: each is given once, and each that is used exists. Letter case never counts."""

from collections.abc import Iterator
from typing import Any, TypeVar

from smaclamp.config.base import Section, fold
from smaclamp.config.cell import Config
from smaclamp.config.draft import Part, Parts, dig, entries
from smaclamp.config.problems import Keys, Problem, choose, shown
from smaclamp.config.wiring import WiringConfig
from smaclamp.physics.alloy import ALLOYS

S = TypeVar("S", bound=Section)

FACES = ("opcua", "modbus", "web", "plc", "cli")


def check_names(parts: Parts) -> Iterator[Problem]:
    yield from _given_once(parts)
    yield from _references(parts)
    yield from _members(parts)
    yield from _tables_by_target(parts)
    for target in _targets(parts):
        yield from _masters(target, parts.draft.names("plcs"))


def with_declared_spelling(config: Config) -> Config:
    """Each reference as its target spells itself, so that the rest of the program can compare exactly."""
    modules, plcs = {fold(name): name for name in config.modules}, {fold(name): name for name in config.plcs}
    targets = {fold(target.name): target.name for target in config.clamps + config.fixtures}

    def masters(listed: tuple[str, ...]) -> tuple[str, ...]:
        split = [_split_master(entry) for entry in listed]
        split = [(face, plcs[fold(name)] if face == "plc" and name else name) for face, name in split]
        return tuple(f"{face}:{name}" if name else face for face, name in split)

    def wiring(io: WiringConfig) -> WiringConfig:
        return _with(io, module=io.module and modules[fold(io.module)])

    clamps = tuple(_with(c, masters=masters(c.masters), io=wiring(c.io)) for c in config.clamps)
    fixtures = tuple(
        _with(f, masters=masters(f.masters), members=tuple(targets[fold(name)] for name in f.members))
        for f in config.fixtures
    )

    def by_target(table: dict[str, Any]) -> dict[str, Any]:
        return {targets[fold(name)]: value for name, value in table.items()}

    return _with(
        config,
        clamps=clamps,
        fixtures=fixtures,
        opcua=_with(config.opcua, nameplates=by_target(config.opcua.nameplates)),
        modbus=_with(config.modbus, writers_for=by_target(config.modbus.writers_for)),
        plcs={name: _with(plc, clamps=by_target(plc.clamps)) for name, plc in config.plcs.items()},
    )


def _with(section: S, **changes: object) -> S:
    return section.model_copy(update=changes)


def _targets(parts: Parts) -> list[Part[Any]]:
    return [*parts.clamps, *parts.fixtures]


def _given_once(parts: Parts) -> Iterator[Problem]:
    for key in ("name", "slot"):
        first: dict[str, Part[Any]] = {}
        for target in _targets(parts):
            value = target.get(key)
            if value is not None and (owner := first.setdefault(fold(value), target)) is not target:
                case = " Letter case does not count." if owner.get(key) != value and key == "name" else ""
                other = parts.draft.place(owner.keys)
                text = f"{shown(value)} is already the {key} of {other}.{case} Give each its own."
                yield Problem((*target.keys, key), text)
    for section in ("modules", "plcs", "alloys", "templates"):
        yield from _differ_beyond_case((section,), parts.draft.written.get(section))


def _differ_beyond_case(keys: Keys, table: object) -> Iterator[Problem]:
    seen: dict[str, str] = {}
    for name, _ in entries(table):
        if (earlier := seen.setdefault(fold(name), name)) != name:
            yield Problem((*keys, name), f"only letter case tells it from {shown(earlier)}. Rename one.")


def _tables_by_target(parts: Parts) -> Iterator[Problem]:
    known = {fold(name): str(name) for target in _targets(parts) if (name := target.get("name"))}
    for keys in (
        ("opcua", "nameplates"),
        ("modbus", "writers_for"),
        *((*plc.keys, "clamps") for plc in parts.plcs),
    ):
        table = dig(parts.draft.written, keys)
        yield from _differ_beyond_case(keys, table)
        for name, _ in entries(table):
            yield from _unknown((*keys, name), name, "clamp or fixture", known, "Correct the name.")


def _unknown(keys: Keys, name: object, noun: str, known: dict[str, str], remedy: str) -> Iterator[Problem]:
    if isinstance(name, str) and fold(name) not in known:
        remedy = choose(name, [*known.values()], remedy)
        yield Problem(keys, f"there is no {noun} {shown(name)}. {remedy}", by_itself=True)


def _references(parts: Parts) -> Iterator[Problem]:
    draft = parts.draft
    modules, alloys = draft.names("modules"), {name: name for name in ALLOYS} | draft.names("alloys")
    for clamp in parts.clamps:
        keys = (*clamp.keys, "template")
        template = dig(draft.written, keys)
        if not isinstance(template, str | None):
            yield Problem(keys, f"{shown(template)} does not fit here. Give one template's name, in quotes.")
        yield from _unknown(keys, template, "template", draft.templates, "Add it under [templates].")

        keys = (*clamp.keys, "element", "alloy")
        yield from _unknown(keys, dig(clamp.raw, keys[2:]), "alloy", alloys, "Add it under [alloys].")

        keys, module = (*clamp.keys, "io", "module"), clamp.get("io", "module")
        if module is None and len(modules) > 1:
            remedy = choose("", [*modules.values()], "Give a name under [modules].")
            yield Problem(keys, f"this is missing, and there are several modules. {remedy}")
        elif modules:
            yield from _unknown(keys, module, "module", modules, "Add it under [modules].")


def _members(parts: Parts) -> Iterator[Problem]:
    clamps = {fold(clamp.get("name")): clamp for clamp in parts.clamps if clamp.get("name")}
    known = {key: str(clamp.get("name")) for key, clamp in clamps.items()}
    homes: dict[str, Part[Any]] = {}
    for fixture in parts.fixtures:
        for index, member in entries(fixture.get("members")):
            keys = (*fixture.keys, "members", index)
            yield from _unknown(keys, member, "clamp", known, "List the names of clamps.")
            if not (clamp := clamps.get(fold(member))):
                continue
            if home := homes.get(fold(member)):
                where = "listed" if home is fixture else f"in {parts.draft.place(home.keys)}"
                yield Problem(keys, f"{shown(member)} is already {where}. List a clamp once, in one fixture.")
            homes[fold(member)] = fixture
            if index and fixture.get("ordered") is True and fold(clamp.get("hold", "mode")) == "none":
                text = "cannot be held open while it waits its turn. Set its hold.mode, or list it first."
                yield Problem(keys, f"{shown(member)} {text}")


def _split_master(entry: str) -> tuple[str, str]:
    face, _, name = entry.partition(":")
    return fold(face), name.strip()


def _masters(target: Part[Any], plcs: dict[str, str]) -> Iterator[Problem]:
    for index, entry in entries(target.get("masters")):
        if not isinstance(entry, str):
            continue
        keys, (face, name) = (*target.keys, "masters", index), _split_master(entry)
        if face not in FACES:
            yield Problem(keys, f"{shown(entry)} does not begin with a kind of master. {choose(face, FACES)}")
        elif ":" in entry and not name:
            yield Problem(keys, f"{shown(entry)} has no name after its colon. Add one, or remove the colon.")
        elif face == "plc" and name:
            yield from _unknown(keys, name, "PLC", plcs, "Add it under [plcs].")
