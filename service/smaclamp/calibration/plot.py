"""Draws a recording beside the model that was fitted to it."""

from matplotlib.figure import Figure

from smaclamp.calibration.fit import Nearest
from smaclamp.calibration.recording import Recording

_LABELS = {
    "temperature": ("Temperature", "°C", "K"),
    "force": ("Force", "N", "N"),
    "position": ("Position", "mm", "mm"),
}
_MEASURED, _FITTED, _DECLARED, _AIR = "#8a8f98", "#0b5cad", "#d9730d", "#e3f1fb"


def fit_picture(title: str, recording: Recording, nearest: Nearest) -> Figure:
    misfit = nearest.misfit
    heights = [2] + [3, 1.2] * len(misfit.points)
    figure = Figure(figsize=(10, 1.5 + 0.8 * sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    figure.suptitle(title, parse_math=False)
    time, steps = recording.time, misfit.replay.time
    if recording.voltage:
        panels[0].plot(time, recording.voltage.values, color=_MEASURED)
        panels[0].set_ylabel("Bank (V)")
    if recording.heater.any():
        current = panels[0].twinx() if recording.voltage else panels[0]
        current.plot(time, recording.heater, color="#b3261e", linewidth=1)
        current.set_ylabel("Heater (A)", color="#b3261e")

    fitted, drawn = misfit.curves(nearest.clamp), misfit.curves(nearest.declared)
    for (name, points), panel, below in zip(misfit.points.items(), panels[1::2], panels[2::2], strict=True):
        label, unit, difference = _LABELS[name]
        panel.plot(time, recording.gauges[name].values, color=_MEASURED, linewidth=3, label="measured")
        panel.plot(steps, drawn[name], color=_DECLARED, linewidth=1, linestyle="--", label="as declared")
        panel.plot(steps, fitted[name], color=_FITTED, linewidth=1.2, label="fitted")
        panel.set_ylabel(f"{label} ({unit})")
        below.axhline(0, color=_MEASURED, linewidth=0.8)
        miss = misfit.at(points.time, fitted[name])[:, 0] - points.values
        below.plot(points.time, miss, ".", color=_FITTED, markersize=3)
        below.set_ylabel(f"Miss ({difference})")
    for panel in panels:
        panel.grid(alpha=0.3)
        if recording.air.any():
            band = {"transform": panel.get_xaxis_transform(), "color": _AIR, "zorder": 0}
            panel.fill_between(time, 0, 1, recording.air, label="air on", **band)
    if misfit.points:
        handles, labels = panels[1].get_legend_handles_labels()
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
        panels[-1].set_xlim(steps[0], steps[-1])
    panels[-1].set_xlabel("Time (s)")
    return figure
