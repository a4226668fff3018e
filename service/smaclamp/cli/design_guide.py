"""`smaclamp design guide`."""

from typing import TYPE_CHECKING, Annotated

from smaclamp import pictures
from smaclamp.cli._app import AsJson
from smaclamp.cli._design import design
from smaclamp.cli._options import Plot, flag, numbers, option
from smaclamp.cli._tables import print_figures, print_json, print_note, print_rows

if TYPE_CHECKING:
    from smaclamp.design import GuideRating, GuideSweep, Slider

FORCES, GUIDE, RANKING = "Forces: x across, y up, z along, from the guide's middle", "Guide", "Ranking"


@design.command()
def guide(
    load: Annotated[float, option("N", "The force on the slider, such as a vise's on the part.", FORCES)],
    load_at: Annotated[str, option("X,Y,Z", "Where it acts, in mm.", FORCES)] = "0,25,0",
    load_angles: Annotated[str, option("X,Y", "Its lean towards +x and +y, in degrees.", FORCES)] = "0,0",
    drive_at: Annotated[str, option("X,Y,Z", "Where the drive acts, in mm.", FORCES)] = "0,0,0",
    drive_angles: Annotated[str, option("X,Y", "Its lean towards +x and +y, in degrees.", FORCES)] = "0,0",
    length: Annotated[float, option("MM", "Along z.", GUIDE)] = 100.0,
    width: Annotated[float, option("MM", "Along x.", GUIDE)] = 60.0,
    height: Annotated[float, option("MM", "Along y.", GUIDE)] = 30.0,
    clearance: Annotated[float, option("MM", "The play at each face.", GUIDE)] = 0.01,
    friction: Annotated[float, option("MU", "Friction at the faces.", GUIDE)] = 0.1,
    compliance: Annotated[float, option("C", "Of the contact, in µm/√MPa.", GUIDE)] = 2.0,
    least_load: Annotated[float | None, option("N", "The range's low end; else a fifth.", RANKING)] = None,
    working_point: Annotated[
        float | None, option("MM", "The z of the deviation; else the load's, or the front end.", RANKING)
    ] = None,
    exponents: Annotated[
        str, option("K1,K2,K3", "Of deviation, transmission, pressure.", RANKING)
    ] = "1,-1,1",
    sweep: Annotated[bool, flag("--sweep", "List the whole sweep.", RANKING)] = False,
    axis: Annotated[str, option("x|y", "Which way the sweep moves the drive.", RANKING)] = "y",
    span: Annotated[str | None, option("FROM,TO", "The sweep's ends, in mm.", RANKING)] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Work out a slider in its rectangular guide, and find the best eccentricity for its drive."""
    from smaclamp.design import ForceLine, Slider, rate_guide, sweep_guide

    k1, k2, k3 = numbers("--exponents", exponents, 3)
    slider = Slider(
        load_n=load,
        load=ForceLine(*numbers("--load-at", load_at, 3), *numbers("--load-angles", load_angles, 2)),
        drive=ForceLine(*numbers("--drive-at", drive_at, 3), *numbers("--drive-angles", drive_angles, 2)),
        length_mm=length,
        width_mm=width,
        height_mm=height,
        clearance_mm=clearance,
        friction=friction,
        compliance_um_sqrt_mpa=compliance,
        least_load_n=least_load,
        working_point_mm=working_point,
        exponents=(k1, k2, k3),
    )
    ends = numbers("--span", span, 2) if span else None
    rating, swept = rate_guide(slider), sweep_guide(slider, axis, (ends[0], ends[1]) if ends else None)
    if plot:
        from smaclamp.design import plots

        pictures.save(plots.eccentricity_sweep(swept), plot)
    if as_json:
        print_json(vars(rating) | {"sweep": swept})
    else:
        _print(slider, rating, swept, list_sweep=sweep)


def _print(slider: "Slider", rating: "GuideRating", swept: "GuideSweep", list_sweep: bool) -> None:
    key = "drive_eccentricity_mm"
    columns = {"as given": {key: getattr(slider.drive, f"{swept.axis}_mm")} | vars(rating)}
    if swept.best:
        columns["best"] = {key: swept.best.eccentricity_mm} | vars(swept.best.rating)
    print_figures(f"Slider under {slider.load_n:g} N, with its drive swept in {swept.axis}", columns)
    if list_sweep:
        shown = ("self_locking", "transmission", "peak_pressure_mpa", "deviation_um", "ranking_index")
        rows = [
            {"eccentricity_mm": p.eccentricity_mm} | {name: getattr(p.rating, name) for name in shown}
            for p in swept.points
        ]
        print_rows("Sweep", rows)
    if rating.self_locking:
        print_note(
            "The slider self-locks: friction grows as fast as the drive does. "
            "Lengthen the guide, lower the friction, or bring the drive nearer the axis."
        )
