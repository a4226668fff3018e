"""`smaclamp design platform`."""

from dataclasses import fields
from typing import Annotated

from smaclamp.cli._app import AsJson
from smaclamp.cli._design import (
    Plot,
    design,
    numbers,
    option,
    print_figures,
    print_json,
    print_note,
    print_rows,
)
from smaclamp.errors import UsageError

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
        plots.save(plots.platform_picture(model, shown, reaches), plot)
    reachable = model.within_stroke(lengths)
    if as_json:
        one = {
            "pose": asked,
            "tilt_deg": asked and asked.tilt_deg,
            "legs_mm": lengths,
            "within_stroke": reachable,
        }
        common = {"platform": model, "repeatable": model.repeatable, "rod": heating}
        return print_json(common | (one if asked else {"poses": reaches}))

    names = [field.name for field in fields(Pose)][: 3 if model.kind == "tripod" else 6]
    title = f"{model.kind.capitalize()} with an edge of {edge:g} mm and a stroke of {stroke:g} %"
    if asked:
        figures = {name: round(getattr(asked, name), 4) for name in names}
        figures |= {f"leg_{number}_mm": length for number, length in enumerate(lengths, 1)}
        print_figures(title, {"": figures | {"within_the_rods'_stroke": reachable}})
    else:
        rows = []
        for reach in reaches:
            figures = {name: reach.pose and getattr(reach.pose, name) for name in names}
            figures |= {"travel_mm": reach.travel_mm} | ({"tilt_deg": reach.tilt_deg} if names[3:] else {})
            rounded = {
                name: None if value is None else f"{round(value, 1) + 0.0:.1f}"
                for name, value in figures.items()
            }
            rows.append({"hot_legs": "".join(map(str, reach.heated)) or "none"} | rounded)
        print_rows(title, rows)
        if any(reach.pose is None for reach in reaches):
            print_note("A row of dashes is a set of legs that cannot all reach their full length together.\n")
    print_figures(f"Each rod of {rod:g} mm, on direct current", {"": heating})
    if heating.heating_current_a > heating.overheating_current_a:
        print_note(
            "The heating current would overheat a rod if left on. Drop to the holding current in time."
        )
    if not model.repeatable:
        print_note("A rod repeats a stroke of 20 % at most. It makes this one once.")
    return None
