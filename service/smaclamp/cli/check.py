"""`smaclamp check`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from smaclamp import pictures
from smaclamp.cli._app import SET_UP, AsJson, ConfigPath, app
from smaclamp.cli._options import Plot, flag
from smaclamp.cli._tables import print_json
from smaclamp.errors import UsageError, UserError

if TYPE_CHECKING:
    from smaclamp.config.cell import Config

JSON_VERSION = 1
_VALID = {"version": JSON_VERSION, "valid": True, "errors": []}


@app.command(rich_help_panel=SET_UP)
def check(
    path: ConfigPath,
    as_json: AsJson = False,
    plot: Plot = None,
    live: Annotated[bool, flag("--live", "Read the real inputs instead. Writes nothing.")] = False,
) -> None:
    """Validate a configuration, and predict each clamp's dose, peaks, times and life."""
    from smaclamp.config.problems import Complaint, ConfigError
    from smaclamp.config.reader import load

    if live and plot:
        raise UsageError("--live reads the inputs once, and has nothing to draw. Give --plot without it.")
    try:
        config = load(path)
    except UsageError as error:
        if as_json:
            errors = error.complaints if isinstance(error, ConfigError) else [Complaint(None, "", str(error))]
            print_json({"version": JSON_VERSION, "valid": False, "errors": errors})
        raise
    if live:
        _read_inputs(config, as_json)
    else:
        _predict(path, config, as_json, plot)


def _read_inputs(config: "Config", as_json: bool) -> None:
    from smaclamp.cli import _check_live

    inputs, failures = _check_live.read_inputs(config)
    if as_json:
        print_json(_VALID | {"inputs": inputs})
    else:
        _check_live.show(inputs)
    if failures:
        raise UserError("\n".join(failures))


def _predict(path: Path, config: "Config", as_json: bool, plot: Path | None) -> None:
    from smaclamp.check import check as predict
    from smaclamp.cli import _check_report

    measured = _measured_electronics(config)
    report = predict(config.with_electronics(measured))
    if plot:
        from smaclamp.check.plot import cycle_picture

        pictures.save(cycle_picture(report), plot)
    if as_json:
        print_json(_VALID | _check_report.as_json(report) | {"measured_electronics": measured})
        return
    if measured:
        names = ", ".join(measured)
        print(
            f"Using the electronics that `smaclamp calibrate` measured, in place of the file's, for: {names}.\n"
        )
    _check_report.show(path, report)


def _measured_electronics(config: "Config") -> dict[str, dict[str, float]]:
    """A file must be checkable by a user who may not read the service's state folder."""
    from smaclamp.journal import stored_electronics

    try:
        return stored_electronics(config)
    except UserError as error:
        print(f"warning: any measured electronics are left out. {error}", file=sys.stderr)
        return {}
