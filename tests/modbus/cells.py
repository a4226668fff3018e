"""Configurations for the Modbus tests: the demo cell, changed."""

import tomllib
from pathlib import Path

from smaclamp.config.reader import from_document

ROOT = Path(__file__).parents[2]
DEMO = ROOT / "config" / "demo.toml"


def configured(clamps=None, **sections):
    """`clamps` maps a clamp's name to keys that replace its own."""
    document = tomllib.loads(DEMO.read_text("utf-8")) | sections
    document["clamps"] = [clamp | (clamps or {}).get(clamp["name"], {}) for clamp in document["clamps"]]
    return from_document(document)
