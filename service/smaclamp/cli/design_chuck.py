"""`smaclamp design chuck`."""

from typing import TYPE_CHECKING, Annotated

from smaclamp import pictures
from smaclamp.cli._app import AsJson
from smaclamp.cli._design import design
from smaclamp.cli._options import Plot, option
from smaclamp.cli._tables import print_figures, print_json, print_note, print_rows
from smaclamp.errors import UsageError

if TYPE_CHECKING:
    from smaclamp.design import ChuckRating

DRIVE = "Drive: a spring's --force, or a cylinder's --pressure, --piston and --rod"
TAPER, CUT = "Chuck", "Cut"


@design.command()
def chuck(
    force: Annotated[float | None, option("N", "The spring's, less the cold drag.", DRIVE)] = None,
    pressure: Annotated[float | None, option("MPA", "Supply to cylinder and ring chamber.", DRIVE)] = None,
    piston: Annotated[float | None, option("MM", "The piston's diameter.", DRIVE)] = None,
    rod: Annotated[float | None, option("MM", "The piston rod's diameter.", DRIVE)] = None,
    drain: Annotated[float, option("MPA", "Back pressure in the drain line.", DRIVE)] = 0.0,
    seal_friction: Annotated[float, option("N", "The drag of the cylinder's seals.", DRIVE)] = 0.0,
    taper: Annotated[float, option("DEG", "Angle between the cone and its axis.", TAPER)] = 3.0,
    taper_friction: Annotated[float, option("MU", "Friction in the taper.", TAPER)] = 0.1,
    grip_friction: Annotated[float, option("MU", "Friction on the shank.", TAPER)] = 0.15,
    shank: Annotated[float, option("MM", "Diameter of what it holds.", TAPER)] = 20.0,
    cone_diameter: Annotated[float | None, option("MM", "At the large end; else 1.5 shanks.", TAPER)] = None,
    cone_length: Annotated[float | None, option("MM", "Lands and chamber; else 2 shanks.", TAPER)] = None,
    chamber_length: Annotated[float | None, option("MM", "Else a quarter of the cone.", TAPER)] = None,
    jaw_mass: Annotated[float, option("KG", "All the jaws together.", TAPER)] = 0.2,
    jaw_radius: Annotated[float, option("MM", "From the axis to a jaw's centre of mass.", TAPER)] = 15.0,
    rated_speed: Annotated[float, option("RPM", "The speed that it is built for.", TAPER)] = 20000.0,
    torque: Annotated[float, option("NM", "The cutting torque.", CUT)] = 5.0,
    safety_factor: Annotated[float, option("K", "On the cutting torque.", CUT)] = 2.0,
    speed: Annotated[float, option("RPM", "The working speed, for what it takes to clamp.", CUT)] = 0.0,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Work out a taper chuck: forces, pressures to clamp and free, and torque against speed."""
    from smaclamp.design import CylinderDrive, SpringDrive, TaperChuck, rate_chuck

    drive: SpringDrive | CylinderDrive
    if force is not None and piston is None and rod is None and not drain and not seal_friction:
        drive = SpringDrive(force, pressure or 0.0)
    elif force is None and pressure is not None and piston is not None and rod is not None:
        drive = CylinderDrive(pressure, piston, rod, drain, seal_friction)
    else:
        raise UsageError(
            "A chuck has one drive. "
            "Give --force for a spring, or --pressure, --piston and --rod for a cylinder."
        )
    taper_chuck = TaperChuck(
        taper_deg=taper,
        taper_friction=taper_friction,
        grip_friction=grip_friction,
        shank_mm=shank,
        torque_nm=torque,
        safety_factor=safety_factor,
        jaw_mass_kg=jaw_mass,
        jaw_radius_mm=jaw_radius,
        rated_speed_rpm=rated_speed,
        cone_diameter_mm=cone_diameter,
        cone_length_mm=cone_length,
        chamber_length_mm=chamber_length,
    )
    rating = rate_chuck(taper_chuck, drive, speed)
    if plot:
        from smaclamp.design import plots

        pictures.save(plots.torque_against_speed(rating), plot)
    if as_json:
        print_json(rating)
        return
    _print(rating)
    if not pressure:
        print_note("The chamber adds no grip, since it has no pressure. Give it one with --pressure.")


def _print(rating: "ChuckRating") -> None:
    plain, chambered = rating.without_chamber, rating.with_chamber
    print_figures("Taper chuck", {"": vars(rating) | {"without_chamber": None, "with_chamber": None}})
    print_figures("Ring chamber under pressure", {"without": plain, "with": chambered})
    pairs = list(zip(plain.torque_curve, chambered.torque_curve, strict=True))[::4]
    print_rows(
        "Holding torque",
        [{"speed_rpm": a.speed_rpm, "without_nm": a.torque_nm, "with_nm": b.torque_nm} for a, b in pairs],
    )
    if plain.holding_torque_nm < rating.required_torque_nm:
        print_note("Without the chamber it cannot hold the cut even at rest. Raise the drive's force.")
