"""`smaclamp design platform`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from smaclamp import pictures
from smaclamp.cli._app import AsJson
from smaclamp.cli._design import design
from smaclamp.cli._options import Plot, numbers, option
from smaclamp.cli._tables import print_figures, print_json, print_note, print_rows
from smaclamp.errors import UsageError

if TYPE_CHECKING:
    from smaclamp.design import Platform, Pose
    from smaclamp.design.platform import Reach, RodHeating

QUESTION = "One pose; with none of these, every set of hot legs is listed"


@design.command()
def platform(
    kind: Annotated[
        str, option("tripod|hexapod", "Three rods to an apex, or six to a platform.")
    ] = "hexapod",
    edge: Annotated[float, option("MM", "The base's edge, and a cold leg's length.")] = 90.0,
    stroke: Annotated[float, option("PCT", "How much a hot leg lengthens.")] = 15.0,
    rod: Annotated[float, option("MM", "The rods' diameter.")] = 0.5,
    heating_time: Annotated[float, option("S", "How soon a rod must be straight.")] = 3.0,
    ambient: Annotated[float, option("C", "The air's temperature.")] = 20.0,
    legs: Annotated[
        str | None, option("L1,L2,...", "Forward: the pose for these lengths in mm.", QUESTION)
    ] = None,
    pose: Annotated[
        str | None, option("X,Y,Z[,ROLL,PITCH,YAW]", "Inverse: the legs for this pose.", QUESTION)
    ] = None,
    heat: Annotated[str | None, option("1,2,...", "The pose with these legs hot.", QUESTION)] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Work out a tripod or an octahedral hexapod of rod actuators: poses, leg lengths and current."""
    from smaclamp.design import Platform, Pose

    if sum(given is not None for given in (legs, pose, heat)) > 1:
        raise UsageError("--legs, --pose and --heat each fix the pose. Give only one of them.")
    model = Platform(kind, edge, stroke, rod)
    heating = model.heating(heating_time, ambient)
    asked = None
    if legs is not None:
        asked = model.forward(numbers("--legs", legs))
    elif pose is not None:
        asked = Pose(*numbers("--pose", pose, 3, 6))
    elif heat is not None:
        asked = model.heated(numbers("--heat", heat))
    lengths = model.inverse(asked) if asked else ()
    reaches = model.heated_poses() if plot or not asked else ()
    if plot:
        from smaclamp.design import plots

        farthest = max(reaches, key=lambda reach: (round(reach.tilt_deg or 0.0, 3), reach.travel_mm or 0.0))
        shown = asked or model.heated(farthest.heated)
        pictures.save(plots.platform_picture(model, shown, reaches), plot)
    if as_json:
        result = {"platform": model, "repeatable": model.repeatable, "rod": heating}
        if asked:
            result |= {"pose": asked, "tilt_deg": asked.tilt_deg, "legs_mm": lengths}
            result["within_stroke"] = model.within_stroke(lengths)
        else:
            result["poses"] = reaches
        print_json(result)
        return

    title = f"{model.kind.capitalize()} with an edge of {edge:g} mm and a stroke of {stroke:g} %"
    if asked:
        _print_pose(title, model, asked, lengths)
    else:
        _print_reaches(title, model, reaches)
    _print_rod(model, heating)


def _coordinates(model: "Platform") -> tuple[str, ...]:
    position = ("x_mm", "y_mm", "z_mm")
    return position if model.kind == "tripod" else (*position, "roll_deg", "pitch_deg", "yaw_deg")


def _print_pose(title: str, model: "Platform", pose: "Pose", lengths: Sequence[float]) -> None:
    figures = {name: round(getattr(pose, name), 4) for name in _coordinates(model)}
    figures |= {f"leg_{number}_mm": length for number, length in enumerate(lengths, 1)}
    figures["within_the_rods'_stroke"] = model.within_stroke(lengths)
    print_figures(title, {"": figures})


def _print_reaches(title: str, model: "Platform", reaches: "Sequence[Reach]") -> None:
    rows = []
    for reach in reaches:
        figures = {name: reach.pose and getattr(reach.pose, name) for name in _coordinates(model)}
        figures["travel_mm"] = reach.travel_mm
        if model.kind == "hexapod":
            figures["tilt_deg"] = reach.tilt_deg
        rounded = {name: None if value is None else f"{value:z.1f}" for name, value in figures.items()}
        rows.append({"hot_legs": "".join(map(str, reach.heated)) or "none"} | rounded)
    print_rows(title, rows)
    if any(reach.pose is None for reach in reaches):
        print_note("A row of dashes is a set of legs that cannot all reach their full length together.\n")


def _print_rod(model: "Platform", heating: "RodHeating") -> None:
    print_figures(f"Each rod of {model.rod_mm:g} mm, on direct current", {"": heating})
    if heating.heating_current_a > heating.overheating_current_a:
        print_note("The heating current overheats a rod if left on. Drop to the holding current in time.")
    if not model.repeatable:
        print_note("A rod repeats a stroke of 20 % at most. It makes this one once.")
