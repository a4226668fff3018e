"""Configurations for tests, made from the demo's clamps."""

import copy
import tomllib
from functools import cache
from pathlib import Path

from smaclamp.config.cell import Config
from smaclamp.config.reader import from_document

ROOT = Path(__file__).parents[2]
DEMO = ROOT / "config" / "demo.toml"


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
