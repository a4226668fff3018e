"""Cross-checks on what only one may use: a server's port, and an output of an I/O module."""

from collections.abc import Hashable, Iterator
from itertools import combinations

from smaclamp.config.base import fold
from smaclamp.config.draft import Part, Parts
from smaclamp.config.modbus import HEADER_WORDS, STATUS_WORDS, ModbusConfig, PlcConfig
from smaclamp.config.modules import ModuleConfig
from smaclamp.config.opcua import OpcuaConfig
from smaclamp.config.problems import Problem
from smaclamp.config.web import WebConfig
from smaclamp.config.wiring import COILS, SETPOINTS

Output = tuple[Hashable, str, str]
"""Device, table and address."""


def check_clashes(parts: Parts) -> Iterator[Problem]:
    yield from _ports(parts)
    yield from _outputs(parts)


def _host(host: object) -> str:
    return "127.0.0.1" if fold(host) == "localhost" else fold(host)


def _ports(parts: Parts) -> Iterator[Problem]:
    servers = (
        parts.one(OpcuaConfig, "opcua"),
        parts.one(ModbusConfig, "modbus"),
        parts.one(WebConfig, "web"),
    )
    for one, other in combinations([s for s in servers if s.valid and s.get("enabled") and s.get("port")], 2):
        hosts = {_host(one.get("host")), _host(other.get("host"))}
        if one.get("port") == other.get("port") and (len(hosts) == 1 or "0.0.0.0" in hosts):
            text = f"[{one.keys[0]}] listens on port {one.get('port')} too. Give each server its own."
            yield Problem((*other.keys, "port"), text)


def _device(module: Part[ModuleConfig] | Part[PlcConfig]) -> Hashable:
    """Equal for two modules that are one piece of hardware."""
    if not (valid := module.valid) or not (valid.serial or valid.port):
        return module.keys
    return (valid.serial.device if valid.serial else (_host(valid.host), valid.port)), valid.unit


def _other_writes(parts: Parts) -> Iterator[tuple[Output, str]]:
    """What the service writes besides the clamps' outputs. A PLC may double as an I/O module."""
    for module in parts.modules:
        if module.valid and not module.valid.waive_watchdog:
            watchdog, user = module.valid.watchdog, f"the watchdog of {parts.draft.place(module.keys)}"
            for address in (watchdog.time_address, watchdog.trigger_address):
                yield (_device(module), "register", str(address)), user
            for write in watchdog.before + watchdog.after:
                table = "coil" if write.table == "coil" else "register"
                yield (_device(module), table, str(write.address)), user
    for plc in parts.plcs:
        if plc.valid:
            blocks = [(entry.status_address, STATUS_WORDS) for entry in plc.valid.clamps.values()]
            device, user = _device(plc), f"in a block of {parts.draft.place(plc.keys)}"
            for start, size in ((plc.valid.header_address, HEADER_WORDS), *blocks):
                yield from (((device, "register", str(start + word)), user) for word in range(size))


def _outputs(parts: Parts) -> Iterator[Problem]:
    devices = {fold(module.keys[1]): _device(module) for module in parts.modules}
    users = dict(_other_writes(parts))
    for clamp in parts.clamps:
        name = clamp.get("io", "module")
        if name is None and len(devices) == 1:
            (name,) = devices
        # With no module to go by, a clamp's outputs can clash only with each other.
        device = devices.get(fold(name), clamp.keys)
        for signal in COILS + SETPOINTS:
            if (address := clamp.get("io", signal, "address")) is None:
                continue
            table = "coil" if signal in COILS else "register"
            if user := users.get((device, table, str(address))):
                text = f"{table} {address} of this I/O module is already {user}. Give each output its own."
                yield Problem((*clamp.keys, "io", signal), text)
            else:
                users[device, table, str(address)] = f"io.{signal} of {parts.draft.place(clamp.keys)}"
