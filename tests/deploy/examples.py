"""The files under deploy/ and the manual's commands, made fit for a test."""

from tests.support.cells import ROOT

DEPLOY = ROOT / "deploy"
QUICK_PIP = {"PIP_COMPILE": "false"}
"""Much of an install's time goes into compiling modules that are never imported."""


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
