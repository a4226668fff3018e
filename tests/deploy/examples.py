"""The files under deploy/ and the manual's commands, made fit for a test."""

import os
import sys
from pathlib import Path

from tests.support.cells import ROOT

DEPLOY = ROOT / "deploy"


def fresh_environment():
    """A shell's variables on a computer that has Python, and nothing of this installation."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "VIRTUAL"))}
    # Much of an install's time would go into compiling modules that are never imported.
    return inherited | {"PATH": f"{Path(sys.base_prefix) / 'bin'}:{os.defpath}", "PIP_COMPILE": "false"}


def edit(path, *changes):
    """Each change is a text and its replacement."""
    text = path.read_text("utf-8")
    for old, new in changes:
        assert old in text, f"{path.name} no longer holds {old}"
        text = text.replace(old, new)
    path.write_text(text, "utf-8")


def patient_mill_cell(folder):
    """Copies deploy/linuxcnc/cell.toml into the folder, with timeouts that a busy computer keeps."""
    cell = folder / "cell.toml"
    cell.write_bytes((DEPLOY / "linuxcnc" / "cell.toml").read_bytes())
    edit(cell, *((f"timeout_ms = {ms}", f"timeout_ms = {10 * ms}") for ms in (1000, 500, 400)))
    return cell
