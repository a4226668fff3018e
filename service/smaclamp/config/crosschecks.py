"""Cross-checks on hardware: what each table allows alone, but cannot work beside the others."""

import math
from collections.abc import Iterator
from typing import get_args

from smaclamp.config.alloys import AlloyConfig
from smaclamp.config.base import MM, fold
from smaclamp.config.clamp import ClampConfig, Kind, Loads
from smaclamp.config.draft import Part, Parts, dig, entries
from smaclamp.config.modbus import ModbusConfig, PlcConfig
from smaclamp.config.modules import ModuleConfig
from smaclamp.config.problems import Keys, Problem
from smaclamp.config.wiring import UNITS, Analog
from smaclamp.physics.actuator import Actuator
from smaclamp.physics.alloy import ALLOYS, Alloy

WATCHDOG_SCANS = 3
PERMIT_POLLS = 3


def check_hardware(parts: Parts) -> Iterator[Problem]:
    for module in parts.modules:
        if module.valid and not module.valid.waive_watchdog:
            yield from _watchdog(module.keys, module.valid, parts)
    loads = {}
    for clamp in parts.clamps:
        yield from _mechanism(clamp, parts)
        if clamp.valid:
            yield from _open_switch(clamp.keys, clamp.valid)
            yield from _permit_timeout(clamp.keys, clamp.valid, parts)
            if alloy := _alloy(clamp.valid.element.alloy, parts):
                try:
                    actuator = clamp.valid.actuator(alloy)
                except ValueError as error:  # whether a jaw locks itself depends on its load too
                    yield Problem((*clamp.keys, clamp.valid.kind), str(error))
                else:
                    yield from _ranges(clamp.keys, clamp.valid, actuator)
                    loads[fold(clamp.valid.name)] = clamp.keys, clamp.valid.supply_loads(actuator)
    yield from _supply(parts, loads)
    yield from _plc_permits(parts)


def _watchdog(keys: Keys, module: ModuleConfig, parts: Parts) -> Iterator[Problem]:
    limit = module.watchdog.timeout_ms
    if module.timeout_ms >= limit:
        yield Problem(
            (*keys, "timeout_ms"),
            f"the watchdog ({limit} ms) would drop the outputs before a wait of {module.timeout_ms} ms "
            f"showed the link as lost. Lower timeout_ms below {limit}, or raise watchdog.timeout_ms.",
        )
    if parts.cell.valid and limit < (least := WATCHDOG_SCANS * parts.cell.valid.scan_ms):
        yield Problem(
            (*keys, "watchdog", "timeout_ms"),
            f"{limit} ms is less than {WATCHDOG_SCANS} scans, so one late scan would trip it. "
            f"Raise it to {least} or more, or lower cell.scan_ms.",
        )


def _supply(parts: Parts, loads: dict[str, tuple[Keys, Loads]]) -> Iterator[Problem]:
    """`loads` is by the clamp's folded name."""
    needs = [(max(load), keys) for keys, load in loads.values()]
    for fixture in parts.fixtures:
        members = [loads[fold(name)][1] for _, name in entries(fixture.get("members")) if fold(name) in loads]
        needs.append((sum(load.holding for load in members), fixture.keys))
    limit = parts.cell.valid and parts.cell.valid.supply_limit_w
    most, greediest = max(needs, key=lambda need: need[0], default=(0.0, ()))
    if limit and limit < most:
        watts = math.ceil(most)
        yield Problem(
            ("cell", "supply_limit_w"),
            f"{parts.draft.place(greediest)} alone may draw {watts} W, so it could never be released. "
            f"Raise this to {watts} or more, or lower its bank.charge_current_a or heater.current_a.",
        )


def _permit_timeout(keys: Keys, clamp: ClampConfig, parts: Parts) -> Iterator[Problem]:
    if parts.cell.valid and clamp.permit.timeout_ms < (least := 2 * parts.cell.valid.scan_ms):
        yield Problem(
            (*keys, "permit", "timeout_ms"),
            "the permit would go stale between two scans. "
            f"Raise this to {least} or more, or lower cell.scan_ms.",
        )


def _commanded_by(plc: PlcConfig, parts: Parts) -> set[str]:
    names = {fold(name) for name, blocks in plc.clamps.items() if blocks.command_address is not None}
    fixtures = [fixture for fixture in parts.fixtures if fold(fixture.get("name")) in names]
    return names | {fold(name) for fixture in fixtures for _, name in entries(fixture.get("members"))}


def _plc_permits(parts: Parts) -> Iterator[Problem]:
    server = parts.one(ModbusConfig, "modbus").valid
    plcs = [(plc.keys, plc.valid.poll_ms, _commanded_by(plc.valid, parts)) for plc in parts.plcs if plc.valid]
    for clamp in parts.clamps:
        if not clamp.valid or clamp.valid.permit.source != "plc":
            continue
        polls = [(keys, poll_ms) for keys, poll_ms, names in plcs if fold(clamp.valid.name) in names]
        if server and not (polls or server.enabled or server.serial) and len(plcs) == len(parts.plcs):
            text = "no PLC could give this permit. Enable [modbus], or add a command_address under [plcs]."
            yield Problem((*clamp.keys, "permit", "source"), text)
        for keys, poll_ms in polls:
            if (timeout := clamp.valid.permit.timeout_ms) < (least := PERMIT_POLLS * poll_ms):
                yield Problem(
                    (*clamp.keys, "permit", "timeout_ms"),
                    f"{timeout} ms is less than {PERMIT_POLLS} polls of {parts.draft.place(keys)}, so one "
                    f"late poll would drop the permit. Raise it to {least} or more, or lower poll_ms.",
                )


def _mechanism(clamp: Part[ClampConfig], parts: Parts) -> Iterator[Problem]:
    """Defaults and templates may describe every kind, but a clamp's own table for another kind is a slip."""
    kind, kinds = fold(clamp.get("kind")), get_args(Kind)
    for other in kinds:
        if kind in kinds and other != kind and dig(parts.draft.written, (*clamp.keys, other)):
            yield Problem((*clamp.keys, other), f"a {kind} would ignore this. Remove it, or change the kind.")


def _open_switch(keys: Keys, clamp: ClampConfig) -> Iterator[Problem]:
    trip = clamp.io.open_switch and clamp.io.open_switch.trip_mm
    if trip and trip < clamp.clearance_mm:
        yield Problem(
            (*keys, "io", "open_switch", "trip_mm"),
            f"at {trip:g} mm the switch would say open before the jaw is clear. "
            f"Move the switch out, and set this to {clamp.clearance_mm:g} or more.",
        )


def _alloy(name: str, parts: Parts) -> Alloy | None:
    if own := parts.draft.names("alloys").get(fold(name)):
        valid = parts.one(AlloyConfig, "alloys", own).valid
        return valid.alloy(name) if valid else None
    return ALLOYS.get(name)


def _ranges(keys: Keys, clamp: ClampConfig, actuator: Actuator) -> Iterator[Problem]:
    element, spring, tolerances = actuator.element, actuator.spring, clamp.tolerances
    stretch = spring.seated_force / element.section / element.alloy.hot_modulus
    lift = min(spring.stop, (element.seated_strain - stretch) * element.length)
    spare_force = spring.seated_force * actuator.mechanism.force_ratio * tolerances.spring_pct / 100
    volts = clamp.bank.max_voltage_v if clamp.bank else 0.0
    needs = {
        "charger_setpoint": (0.0, volts),
        "heater_setpoint": (0.0, actuator.heater_current),
        "bank_voltage": (0.0, volts),
        "temperature": (tolerances.ambient_min_c, element.max_temperature),
        "ambient": (tolerances.ambient_min_c, tolerances.ambient_max_c),
        "position": (0.0, max(lift * actuator.mechanism.travel_ratio / MM, 0.0)),
        "force": (0.0, max(actuator.cold_force + spare_force, 0.0)),
        "spindle_speed": (0.0, 0.0),
    }
    for signal, (least, most) in needs.items():
        if analog := getattr(clamp.io, signal):
            low, high = _span(analog)
            if low > least + 1e-9 or high < most - 1e-9:
                yield Problem(
                    (*keys, "io", signal),
                    f"it spans {low:.5g} to {high:.5g} {UNITS[signal]}, "
                    f"but must cover {least:.5g} to {most:.5g}. "
                    "Correct scale, offset, raw_min and raw_max, or fit a wider range.",
                )


def _span(analog: Analog) -> tuple[float, float]:
    lowest, highest = (-32768, 32767) if analog.signed else (0, 65535)
    raws = (max(analog.raw_min, lowest), min(analog.raw_max, highest))
    low, high = sorted(raw * analog.scale + analog.offset for raw in raws)
    return low, high
