"""Reads a configuration file."""

import tomllib
from pathlib import Path
from typing import Any

from smaclamp.config.cell import Config


def load(path: Path) -> Config:
    """The configuration in a file. Raises UsageError with everything that is wrong with it."""
    config = from_document(tomllib.loads(path.read_text("utf-8")), str(path))
    cell = config.cell.model_copy(update={"state_dir": path.parent / config.cell.state_dir})
    return config.model_copy(update={"cell": cell})


def from_document(document: dict[str, Any], source: str = "configuration") -> Config:
    """The configuration in parsed TOML, with [defaults] and [templates] applied to each clamp."""
    document = dict(document)
    defaults, templates = document.pop("defaults", {}), document.pop("templates", {})
    clamps = []
    for clamp in map(dict, document["clamps"]):
        clamps.append(_merge(_merge(defaults, templates.get(clamp.pop("template", None), {})), clamp))
    return Config.model_validate(document | {"clamps": clamps})


def _merge(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {
        k: _merge(under[k], v)
        for k, v in over.items()
        if isinstance(v, dict) and isinstance(under.get(k), dict)
    }
    return under | over | both
