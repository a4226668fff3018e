"""Configurations for tests, made from the demo's clamps."""

import copy
import tomllib
from functools import cache
from pathlib import Path

from smaclamp.config.cell import Config
from smaclamp.config.reader import from_document
from smaclamp.config.wiring import COILS, SETPOINTS

ROOT = Path(__file__).parents[2]
DEMO = ROOT / "config" / "demo.toml"
KNOWN_BETTER = {"ambient_min_c": 15, "ambient_max_c": 35, "heat_capacity_pct": 5, "resistance_pct": 5}
"""Tolerances for the drives that the default ones leave no room, as `check` says."""


def demo_document():
    return tomllib.loads(DEMO.read_text("utf-8"))


@cache
def demo_config():
    return from_document(demo_document())


def merged(under, over):
    """`over` laid on `under`. None removes a key."""
    result = copy.deepcopy(under)
    for key, value in over.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def clamp_like(demo_name, **changes):
    """One of the demo's clamps as a plain table, with changes laid on it."""
    (clamp,) = (c for c in demo_config().clamps if c.name == demo_name)
    return merged(clamp.model_dump(exclude_unset=True, exclude_none=True), changes)


def cell_of(*clamps, **sections):
    """A cell for the stepped bench, which needs no addresses: so the clamps' addresses may collide."""
    clamps = [clamp | {"slot": slot} for slot, clamp in enumerate(clamps)]
    return Config.model_validate({"version": 1, "modules": {"io": {}}, "clamps": clamps} | sections)


def quick_vises(changes_by_name, own_permits=False):
    """Vises of thin wire in a cool room, each on its own addresses. Even their hottest state is soon over."""
    quick = {
        "element": {"diameter_mm": 0.15, "series": 6, "parallel": 166},
        "bank": {"capacitance_f": 1.2},
        "heater": {"current_a": 80},
        "hold": {"window_s": 0.5},
        "tolerances": KNOWN_BETTER | {"ambient_max_c": 25},
    }
    strides = dict.fromkeys(COILS, 4) | dict.fromkeys(SETPOINTS, 2) | {"permit": int(own_permits)}
    clamps = []
    for slot, (name, changes) in enumerate(changes_by_name.items()):
        clamp = clamp_like("vise", **merged(quick, changes), name=name, slot=slot)
        io = {key: signal["address"] + slot * strides.get(key, 3) for key, signal in clamp["io"].items()}
        clamps.append(clamp | {"io": io})
    return clamps
