"""`smaclamp check`"""

from typing import Annotated

import typer

from smaclamp.cli._app import SET_UP, AsJson, ConfigPath, app
from smaclamp.cli._design import Plot, print_json
from smaclamp.errors import UsageError, UserError

JSON_VERSION = 1


@app.command(rich_help_panel=SET_UP)
def check(
    path: ConfigPath,
    as_json: AsJson = False,
    plot: Plot = None,
    live: Annotated[
        bool, typer.Option("--live", help="Read every input from the I/O modules instead. Writes nothing.")
    ] = False,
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
    verdict = {"version": JSON_VERSION, "valid": True, "errors": []}

    if live:
        from smaclamp.cli import _check_live

        inputs, failures = _check_live.read_inputs(config)
        if as_json:
            print_json(verdict | {"inputs": inputs})
        else:
            _check_live.show(inputs)
        if failures:
            raise UserError("\n".join(failures))
        return

    from smaclamp.cli import _check_report
    from smaclamp.design.check import check as predict

    report = predict(config)
    if plot:
        from smaclamp.design import check_plot, plots

        plots.save(check_plot.cycle_picture(report), plot)
    if as_json:
        print_json(verdict | _check_report.as_json(report))
    else:
        _check_report.show(path, report)
