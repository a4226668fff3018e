"""Pictures of the results. Matplotlib is slow to load, so import this module only to draw."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from smaclamp.design.chuck import ChuckRating
from smaclamp.design.guide import GuideSweep
from smaclamp.design.optimizer import Optimum
from smaclamp.design.platform import Platform, Pose, Reach
from smaclamp.pictures import COLD, FAINT, HOT


def size_against_time(optima: Sequence[Optimum], title: str) -> Figure:
    figure, axes = _sheet(title, "clamping time, s", "volume, cm³")
    for number, optimum in enumerate(optima):
        times = [point.clamp_s for point in optimum.trade_off]
        volumes = [point.volume_mm3 / 1000 for point in optimum.trade_off]
        colour, label = f"C{number}", optimum.spring + ("" if times else ": none fits")
        axes.plot(times, volumes, "o-", color=colour, markersize=4, label=label)
        if best := optimum.design:
            time, volume = best.performance.clamp_s, best.envelope.volume_mm3 / 1000
            axes.plot(time, volume, "*", color=colour, markersize=15)
    axes.plot([], [], "*", color=FAINT, markersize=12, label="smallest within the limits")
    axes.set_xlim(left=0)
    if any(optimum.trade_off for optimum in optima):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend()
    return figure


def torque_against_speed(rating: ChuckRating) -> Figure:
    figure, axes = _sheet("Holding torque against speed", "spindle speed, 1/min", "torque, N·m")
    for label, figures, dashes in (
        ("without the ring chamber", rating.without_chamber, "-"),
        ("with the ring chamber", rating.with_chamber, "--"),
    ):
        speeds = np.array([point.speed_rpm for point in figures.torque_curve])
        torques = [point.torque_nm for point in figures.torque_curve]
        legend = f"{label}: up to {figures.top_speed_rpm:,.0f} 1/min"
        (line,) = axes.plot(speeds, torques, dashes, label=legend)
        axes.axvline(figures.top_speed_rpm, color=line.get_color(), linestyle=":")
    axes.axhline(rating.required_torque_nm, color=HOT, label="cutting torque × safety factor")
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure


def eccentricity_sweep(sweep: GuideSweep) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle("The slider against its drive's eccentricity")
    labels = {
        "transmission": "force transmission",
        "peak_pressure_mpa": "peak pressure, MPa",
        "deviation_um": "deviation, µm",
        "ranking_index": "ranking index (lower is better)",
    }
    points = sorted({*sweep.points, sweep.best or sweep.points[0]}, key=lambda point: point.eccentricity_mm)
    positions = [point.eccentricity_mm for point in points]
    locked = [point.rating.self_locking for point in points]
    for axes, (name, label) in zip(figure.subplots(2, 2, sharex=True).flat, labels.items(), strict=True):
        values = [getattr(point.rating, name) for point in points]
        axes.plot(positions, [math.nan if value is None else value for value in values])
        if any(locked):
            shade = {"color": HOT, "alpha": 0.15, "transform": axes.get_xaxis_transform()}
            axes.fill_between(positions, 0, 1, where=locked, label="self-locking", **shade)
        if best := sweep.best:
            text = f"best: {best.eccentricity_mm:g} mm"
            axes.plot(best.eccentricity_mm, getattr(best.rating, name), "k*", markersize=11, label=text)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    figure.supxlabel(f"drive eccentricity in {sweep.axis}, mm", fontsize="medium")
    # The index spans decades, and is 0 where the drive lies on the load's line.
    figure.axes[3].set_yscale("symlog")
    figure.axes[3].set_ylim(bottom=0)
    figure.axes[0].legend()
    return figure


def platform_picture(platform: Platform, pose: Pose, reaches: Sequence[Reach]) -> Figure:
    """The platform in one pose, and from above every place that its centre can be heated to."""
    figure = Figure(figsize=(11, 5), layout="constrained")
    sizes = f"edge {platform.edge_mm:g} mm, stroke {platform.stroke_pct:g} %"
    figure.suptitle(f"{platform.kind.capitalize()}: {sizes}")
    _draw_platform(figure, platform, pose)
    plan = figure.add_subplot(1, 2, 2, xlabel="x, mm", ylabel="y, mm")
    plan.set_title("Reached by heating each set of legs")
    poses = sorted((reach.pose for reach in reaches if reach.pose), key=lambda pose: pose.z_mm)
    x, y, z = np.array([(pose.x_mm, pose.y_mm, pose.z_mm) for pose in poses]).T
    # Several sets of legs lead to one spot in plan. The lower ones are drawn larger, to show behind.
    dots = plan.scatter(x, y, c=z, s=np.interp(z, [z[0], z[-1]], [170, 30]), edgecolors="white")
    figure.colorbar(dots, label="height, mm")
    plan.set_aspect("equal", adjustable="datalim")
    plan.grid(alpha=0.3)
    return figure


def _draw_platform(figure: Figure, platform: Platform, pose: Pose) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

    axes: Any = figure.add_subplot(1, 2, 1, projection="3d", xlabel="x, mm", ylabel="y, mm", zlabel="z, mm")
    legs = platform.leg_ends_mm(pose)
    axes.add_collection3d(Poly3DCollection([np.unique(legs[:, 0], axis=0)], color=FAINT, alpha=0.35))
    if platform.kind == "hexapod":
        axes.add_collection3d(Poly3DCollection([platform.corners_mm(pose)], color="tab:green", alpha=0.45))
    for number, (foot, top) in enumerate(legs, 1):
        colour = HOT if np.linalg.norm(top - foot) > 1.001 * platform.edge_mm else COLD
        axes.plot(*np.transpose([foot, top]), "o-", color=colour, markersize=4)
        axes.text(*(0.6 * foot + 0.4 * top), f" {number}", color=colour, fontweight="bold")
    axes.set_title("Lengthened legs are red")
    axes.locator_params(nbins=5)
    axes.view_init(elev=20, azim=-75)
    axes.set_aspect("equal")


def _sheet(title: str, x: str, y: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.add_subplot(title=title, xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    return figure, axes
