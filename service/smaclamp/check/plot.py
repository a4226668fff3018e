"""The predicted cycle as a picture. Matplotlib is slow to load, so import this module only to draw."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smaclamp.check.report import ClampReport, Report
from smaclamp.pictures import COLD, FAINT, HOT

MOST_COLUMNS = 6
ROWS = ("bank, V", "element, °C", "gap, mm", "force at the part, N")


def cycle_picture(report: Report) -> Figure:
    """One column for each different clamp. Those that behave alike share one."""
    alike: dict[object, list[ClampReport]] = {}
    for clamp in report.clamps:
        alike.setdefault((clamp.typical, clamp.worst_case, clamp.clamp.min_force_n), []).append(clamp)
    groups = list(alike.values())[:MOST_COLUMNS]
    figure = Figure(figsize=(max(3.3 * len(groups), 9), 8), layout="constrained")
    left_out = f", for {len(groups)} of {len(alike)} different clamps" if len(alike) > len(groups) else ""
    figure.suptitle(f"{report.config.cell.name}: one predicted release from rest{left_out}")
    grid = figure.subplots(len(ROWS), len(groups), sharex="col", squeeze=False)
    for column, (first, *others) in zip(grid.T, groups, strict=True):
        _draw(list(column), first, report.config.actuator(first.clamp).element.max_temperature)
        column[0].set_title(first.clamp.name + (f" and {len(others)} like it" if others else ""))
    for axes, label in zip(grid[:, 0], ROWS, strict=True):
        axes.set_ylabel(label)
    drawn = [zip(*axes.get_legend_handles_labels(), strict=True) for axes in grid[:, 0]]
    handles = {label: handle for pairs in drawn for handle, label in pairs}
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=6, frameon=False)
    return figure


def _draw(column: list[Axes], report: ClampReport, limit: float) -> None:
    voltage, temperature, gap, force = column
    trace, clamp = report.forecast.trace, report.clamp
    time = trace["time_s"]
    voltage.plot(time, trace["bank_voltage_v"], color="k")
    temperature.fill_between(
        time, trace["coldest_c"], trace["hottest_c"], color=FAINT, alpha=0.3, label="bounds"
    )
    force.plot(time, trace["least_force_n"], color=FAINT, label="worst case")
    for axes, name, level, label, colour in (
        (temperature, "typical_c", limit, "temperature limit", HOT),
        (gap, "gap_mm", clamp.clearance_mm, "clearance", COLD),
        (force, "force_n", clamp.min_force_n, "minimum force", "tab:green"),
    ):
        axes.plot(time, trace[name], color="k", label="typical")
        axes.axhline(level, color=colour, linestyle="--", linewidth=1, label=label)
    for axes in column:
        axes.grid(alpha=0.3)
        axes.set_ylim(-0.03 * axes.get_ylim()[1], 1.03 * axes.get_ylim()[1])
    # A pulse takes milliseconds and cooling a minute: the axis is linear at first, then logarithmic.
    knee = report.forecast.time_constant_s or 1.0
    end = time[-1]
    round_times = (digit * 10.0**power for power in range(-4, 4) for digit in (1, 3))
    ticks = [tick for tick in round_times if 0.8 * knee < tick < end]
    force.set_xscale("asinh", linear_width=knee)
    force.set_xticks([0, *ticks], [f"{tick:g}" for tick in (0, *ticks)])
    force.minorticks_off()
    force.set_xlim(0, end)
    force.set_xlabel("time, s (compressed)")
