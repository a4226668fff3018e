"""The predictions of `smaclamp check`, as text and as JSON."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from smaclamp.check import ClampReport, Report
from smaclamp.cli._tables import print_figures
from smaclamp.prediction.exposure import UNSEEN, Exposure

_KEY = (
    "P1: Clamped means clamped. P2: Open means open. P3: no heat without a permit. P4: no overheating.\n"
    "These are a model's figures. Those for pulses, and above 200 MPa, are extrapolated."
)


def as_json(report: Report) -> dict[str, Any]:
    def fault(exposure: Exposure) -> dict[str, Any]:
        at_risk = {promise: None if time == UNSEEN else time for promise, time in exposure.at_risk.items()}
        return {"fault": exposure.fault, "seen": exposure.seen or None, "at_risk_s": at_risk}

    return {
        "warnings": [
            asdict(advice) | {"changes": {change.key: change.value for change in advice.changes}}
            for advice in report.warnings
        ],
        "clamps": [
            {
                "name": each.clamp.name,
                "kind": each.clamp.kind,
                "can_work": not each.forecast.obstacles,
                "typical": each.typical,
                "worst_case": each.worst_case,
                "published": each.published,
                "warnings": [advice.code for advice in each.warnings],
                "faults": [fault(exposure) for exposure in each.exposures],
            }
            for each in report.clamps
        ],
    }


def show(path: Path, report: Report) -> None:
    first_with: dict[str, str] = {}
    for each in report.clamps:
        columns = {"typical": each.typical, "worst case": each.worst_case, "published method": each.published}
        print_figures(_heading(each), columns)
        if (first := first_with.setdefault(repr(each.exposures), each.clamp.name)) == each.clamp.name:
            _show_faults(each.exposures)
        else:
            print(f"  Its faults show as those of {first} do.\n")
    print(_KEY + "\n")
    for advice in report.warnings:
        print(f"warning: {path}: {advice.place}: {advice.cause}\n  {advice.remedy}\n")
    count = len(report.warnings)
    ending = f"with {count} warning{'s' * (count > 1)}" if count else "and every clamp can work"
    print(f"{path} is valid, {ending}.")


def _heading(report: ClampReport) -> str:
    clamp = report.clamp
    drive = f"{clamp.bank.capacitance_f:g} F bank" if clamp.bank else "heated by current"
    verdict = ", CANNOT WORK AS CONFIGURED" if report.forecast.obstacles else ""
    return f"{clamp.name}: {clamp.kind} in slot {clamp.slot}, {clamp.element.form}, {drive}{verdict}"


def _show_faults(exposures: tuple[Exposure, ...]) -> None:
    table = Table("fault", "seen by", "promises at risk", box=box.SIMPLE_HEAD)
    table.columns[0].no_wrap = True
    for exposure in exposures:
        table.add_row(exposure.fault, exposure.seen or "CANNOT BE SEEN", exposure.risk_text)
    # In a file or a pipe each fault keeps to one line.
    Console(highlight=False, markup=False, width=None if sys.stdout.isatty() else 200).print(table)
