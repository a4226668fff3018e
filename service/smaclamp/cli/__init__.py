"""The command line.

Each public module here adds its commands to the groups in `_app`, and imports what is slow to load
inside the command, so that every other command starts quickly.
"""

import importlib
import pkgutil
import sys

from smaclamp.cli._app import app
from smaclamp.errors import UserError

FIRST_IN_HELP = ("demo", "run", "sim", "status", "unclamp", "clamp", "reset", "init", "check")


def main() -> None:
    found = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]
    for name in (*FIRST_IN_HELP, *found):
        importlib.import_module(f"{__name__}.{name}")
    try:
        app(prog_name="smaclamp")
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
