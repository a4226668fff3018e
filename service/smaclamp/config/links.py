"""Cross-checks on the Modbus server, the polled PLCs and the serial lines."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from smaclamp.config.cell import Config
from smaclamp.config.draft import Part, Parts, dig, entries, fold
from smaclamp.config.modbus import ModbusConfig, PlcConfig
from smaclamp.config.modules import SerialConfig
from smaclamp.config.problems import Keys, Problem, choose, shown

Value = TypeVar("Value")

POLLS_TO_A_TIMEOUT = 3


def check_links(parts: Parts) -> Iterator[Problem]:
    server = parts.one(ModbusConfig, "modbus")
    yield from _targets_exist(parts, (*server.keys, "writers_for"))
    for plc in parts.plcs:
        yield from _targets_exist(parts, (*plc.keys, "clamps"))
        if plc.valid:
            yield from _heartbeat_is_seen(plc.keys, plc.valid, parts)
    yield from _serial_lines(server, parts)


def with_declared_targets(config: Config) -> Config:
    """Each clamp and fixture as it spells itself, so that the rest of the program can compare exactly."""
    names = {fold(target.name): target.name for target in config.clamps + config.fixtures}

    def respelt(table: Mapping[str, Value]) -> dict[str, Value]:
        return {names[fold(name)]: value for name, value in table.items()}

    modbus = config.modbus.model_copy(update={"writers_for": respelt(config.modbus.writers_for)})
    plcs = {name: plc.model_copy(update={"clamps": respelt(plc.clamps)}) for name, plc in config.plcs.items()}
    return config.model_copy(update={"modbus": modbus, "plcs": plcs})


def _targets_exist(parts: Parts, keys: Keys) -> Iterator[Problem]:
    targets: list[Part[Any]] = [*parts.clamps, *parts.fixtures]
    known = {fold(name): str(name) for target in targets if (name := target.get("name"))}
    seen: dict[str, object] = {}
    for name, _ in entries(dig(parts.draft.document, keys)):
        if fold(name) not in known:
            remedy = choose(name, [*known.values()])
            yield Problem((*keys, name), f"there is no clamp or fixture {shown(name)}. {remedy}")
        if (earlier := seen.setdefault(fold(name), name)) != name:
            yield Problem((*keys, name), f"only letter case tells it from {shown(earlier)}. Remove one.")


def _heartbeat_is_seen(keys: Keys, plc: PlcConfig, parts: Parts) -> Iterator[Problem]:
    commanded = {fold(name) for name, blocks in plc.clamps.items() if blocks.command_address is not None}
    for fixture in parts.fixtures:
        if fixture.valid and fold(fixture.valid.name) in commanded:
            commanded.update(map(fold, fixture.valid.members))
    clamps = [part.valid for part in parts.clamps if part.valid and fold(part.valid.name) in commanded]
    timeouts = [(clamp.permit.timeout_ms, clamp.name) for clamp in clamps if clamp.permit.source == "plc"]
    if timeouts and (shortest := min(timeouts))[0] < POLLS_TO_A_TIMEOUT * plc.poll_ms:
        timeout, name = shortest
        yield Problem(
            (*keys, "poll_ms"),
            f"clamp {shown(name)} loses its permit after {timeout} ms, which is less than "
            f"{POLLS_TO_A_TIMEOUT} polls. Lower this to {timeout // POLLS_TO_A_TIMEOUT} or less, "
            "or raise the clamp's permit.timeout_ms.",
        )


def _serial_lines(server: Part[ModbusConfig], parts: Parts) -> Iterator[Problem]:
    served = server.valid and server.valid.serial
    first: dict[str, tuple[Keys, SerialConfig]] = {}
    devices: list[Part[Any]] = [*parts.modules, *parts.plcs]
    for part in devices:
        if not part.valid or not (serial := part.valid.serial):
            continue
        if not 1 <= part.valid.unit <= 247:
            yield Problem((*part.keys, "unit"), "no unit on a serial line answers to this. Give 1 to 247.")
        if served and served.device == serial.device:
            text = "[modbus.serial] serves on this port, and a line has one master. Use another port."
            yield Problem((*part.keys, "serial", "device"), text)
        keys, settings = first.setdefault(serial.device, (part.keys, serial))
        if settings != serial:
            text = f"{parts.draft.place(keys)} sets this port otherwise. Give both the same settings."
            yield Problem((*part.keys, "serial"), text)
