#!/usr/bin/env python3
"""Sets up a private environment in .venv, then runs smaclamp, its tests or its linters in it.

python3 dev.py demo           any smaclamp command, with its arguments
python3 dev.py test           the tests; more arguments go to pytest, and `-m slow` picks the long ones
python3 dev.py lint           ruff, mypy and import-linter
python3 dev.py campaign       the whole safety campaign
python3 dev.py benchmarks     speed and memory, beside the peers
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(BIN / "python")


def install(extra: str) -> None:
    """Does nothing if this extra is already installed from the same requirements."""
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = VENV / f"installed-{extra}-{hashlib.sha256(requirements).hexdigest()[:12]}"
    if stamp.exists():
        return
    print(f"Installing into {VENV} ...", file=sys.stderr)
    if not (BIN / "pip").exists() and subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    project = f".[{extra}]" if extra else "."
    command = [PYTHON, "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", project]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip could not install the requirements. Its message is above.")
    stamp.touch()


def become(*arguments: str) -> None:
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    os.execv(PYTHON, [PYTHON, "-m", *arguments])


def main(command: str = "--help", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("smaclamp needs Python 3.11 or later. Run this with a newer one.")
    if command in ("-h", "--help"):
        print(__doc__)
    elif command == "lint":
        install("lint")
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        sys.exit(max(subprocess.call([BIN / tool, *options], cwd=ROOT) for tool, *options in checks))
    elif command in ("test", "campaign", "benchmarks"):
        install("test")
        os.chdir(ROOT)
        tests = ("pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile", "-m", "not slow")
        become(*(tests if command == "test" else (f"tests.{command}",)), *arguments)
    else:
        install("")
        become("smaclamp", command, *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
