"""The command line.

Each public module here adds its commands to the groups in `_app`, and imports what is slow to load
inside the command, so that every other command starts quickly.
"""

import importlib
import pkgutil
import sys

from smaclamp.cli._app import app
from smaclamp.errors import UserError


def main() -> None:
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{__name__}.{module.name}")
    try:
        app(prog_name="smaclamp")
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
