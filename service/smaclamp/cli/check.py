"""`smaclamp check`"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smaclamp.cli._app import SET_UP, AsJson, ConfigPath, app
from smaclamp.cli._design import Plot, print_figures, print_json

if TYPE_CHECKING:
    from smaclamp.design.check import ClampReport, Report
    from smaclamp.design.check_advice import Advice

JSON_VERSION = 1


@app.command(rich_help_panel=SET_UP)
def check(path: ConfigPath, as_json: AsJson = False, plot: Plot = None) -> None:
    """Validate a configuration, and predict each clamp's dose, peaks, times and life."""
    from smaclamp.config.problems import Complaint, ConfigError
    from smaclamp.config.reader import load
    from smaclamp.errors import UsageError

    try:
        config = load(path)
    except UsageError as error:
        if as_json:
            errors = error.complaints if isinstance(error, ConfigError) else [Complaint(None, "", str(error))]
            print_json({"version": JSON_VERSION, "valid": False, "errors": errors})
        raise

    from smaclamp.design.check import check as predict

    report = predict(config)
    if plot:
        from smaclamp.design import check_plot, plots

        plots.save(check_plot.cycle_picture(report), plot)
    if as_json:
        print_json(_as_json(report))
    else:
        _print(path, report)


def _as_json(report: "Report") -> dict[str, Any]:
    def warning(advice: "Advice") -> dict[str, Any]:
        return asdict(advice) | {"changes": {change.key: change.value for change in advice.changes}}

    clamps = [
        {
            "name": each.clamp.name,
            "kind": each.clamp.kind,
            "can_work": not each.forecast.obstacles,
            "typical": each.typical,
            "worst_case": each.worst_case,
            "published": each.published,
            "warnings": [advice.code for advice in each.warnings],
        }
        for each in report.clamps
    ]
    warnings = [warning(advice) for advice in report.warnings]
    return {"version": JSON_VERSION, "valid": True, "errors": [], "warnings": warnings, "clamps": clamps}


def _print(path: Path, report: "Report") -> None:
    for each in report.clamps:
        columns = {"typical": each.typical, "worst case": each.worst_case, "published method": each.published}
        print_figures(_heading(each), columns)
    for advice in report.warnings:
        print(f"warning: {path}: {advice.place}: {advice.cause}\n  {advice.remedy}\n")
    print("These are a model's figures. Those for pulses, and above 200 MPa, are extrapolated.")
    count = len(report.warnings)
    print(
        f"{path} is valid, "
        + (f"with {count} warning{'s' * (count > 1)}." if count else "and every clamp can work.")
    )


def _heading(report: "ClampReport") -> str:
    clamp = report.clamp
    drive = f"{clamp.bank.capacitance_f:g} F bank" if clamp.bank else "heated by current"
    verdict = ", CANNOT WORK AS CONFIGURED" if report.forecast.obstacles else ""
    return f"{clamp.name}: {clamp.kind} in slot {clamp.slot}, {clamp.element.form}, {drive}{verdict}"
