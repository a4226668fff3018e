"""The cell as JSON: what never changes while the service runs, and what does."""

from typing import Any

from smaclamp import __version__
from smaclamp.cell import Cell
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import SENSORS, SWITCHES
from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import Trouble, troubles_in

# The page has the texts from `describe`, and needs only their codes ten times a second.
_TEXTS = {signal.key for signal in SIGNALS if signal.type is str}


def describe(cell: Cell) -> dict[str, Any]:
    config = cell.config
    hardware = {clamp.name: _hardware(config, clamp) for clamp in config.clamps}
    return {
        "name": config.cell.name,
        "version": __version__,
        "targets": [
            {"name": t.name, "slot": t.slot, "kind": t.kind, "members": t.members} | hardware.get(t.name, {})
            for t in cell.targets
        ],
        "states": {state.value: {"label": state.label, "meaning": state.meaning} for state in State},
        "results": {result.value: {"label": result.label, "meaning": result.meaning} for result in Result},
        "troubles": {
            trouble.value: {
                "text": trouble.text,
                "remedy": trouble.remedy,
                "is_fault": trouble.is_fault,
                "blocks_release": trouble.blocks_release,
            }
            for trouble in Trouble
        },
    }


def _hardware(config: Config, clamp: ClampConfig) -> dict[str, Any]:
    alloy = config.alloy(clamp.element.alloy)
    return {
        "spring": clamp.spring.type,
        "form": clamp.element.form,
        "clearance_mm": clamp.clearance_mm,
        "max_temperature_c": clamp.element.max_temperature_c or alloy.max_temperature,
        "max_voltage_v": clamp.bank and clamp.bank.max_voltage_v,
        "hold": clamp.hold.mode,
        "longest_hold_s": clamp.hold.longest_s,
        "turns": clamp.turns,
        "has_air": clamp.io.air is not None,
        "sensors": [key for key in (*SENSORS, *SWITCHES) if getattr(clamp.io, key)],
    }


def live(cell: Cell) -> dict[str, Any]:
    """One snapshot by columns, which for a large cell is a fifth the size of rows."""
    snapshot = cell.snapshot()
    columns = {
        key: (column.round(3) if column.dtype.kind == "f" else column).tolist()
        for key, column in snapshot.columns.items()
        if key not in _TEXTS
    }
    columns["troubles"] = [_codes(bits) for bits in columns["troubles"]]
    columns["owner"] = [_owner(cell, target.name) for target in snapshot.targets]
    return {
        "stamp": cell.clock.real(),
        "time_s": snapshot.time,
        "speed": cell.clock.speed,
        "stalled": cell.stalled,
        "columns": columns,
    }


def row(snapshot: Snapshot, index: int) -> dict[str, Any]:
    target, values = snapshot.targets[index], snapshot.row(index)
    return values | {
        "kind": target.kind,
        "slot": target.slot,
        "state_name": State(values["state"]).label,
        "troubles": _codes(values["troubles"]),
    }


def _codes(bits: int) -> list[int]:
    """A list, because JavaScript's bit operators stop at 32 bits."""
    return [trouble.value for trouble in troubles_in(bits)] if bits else []


def _owner(cell: Cell, name: str) -> str | None:
    owner = cell.owner(name)
    return str(owner) if owner else None
