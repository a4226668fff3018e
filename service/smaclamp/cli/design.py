"""`smaclamp design size` and `smaclamp design optimize`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from smaclamp.cli._app import AsJson
from smaclamp.cli._design import Plot, design, numbers, option, print_figures, print_json, print_note
from smaclamp.errors import UserError

if TYPE_CHECKING:
    from smaclamp.design import Design

SETTLED, LIMITS, OUTPUT = "Chosen for you, if left out", "Limits", "Configuration"

Force = Annotated[float, option("N", "The force on the part.")]
Stroke = Annotated[float, option("MM", "The gap when open.")]
Alloy = Annotated[str, option("NAME", "flexinol: for a working life. handbook: the published method.")]
Voltage = Annotated[float | None, option("V", "The bank's voltage: 48, or 36 for the published method.")]
Window = Annotated[float, option("S", "How long one pulse must keep it open.")]
Air = Annotated[bool, typer.Option("--air", help="Cool the element with a stream of air.")]
Foil = Annotated[bool, typer.Option("--foil", help="Make the element of foil, not wire.")]
Stop = Annotated[bool, typer.Option(help="Fit a stroke stop. A bellows must have one.")]
ConfigFile = Annotated[Path | None, option("FILE", "Write a configuration with this clamp.", OUTPUT)]
Name = Annotated[str, typer.Option("--name", help="The clamp's name there.", rich_help_panel=OUTPUT)]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the file if there is one.", rich_help_panel=OUTPUT)
]


def _limit(unit: str, text: str) -> Any:
    return typer.Option(metavar=unit, help=text, show_default=False, rich_help_panel=LIMITS)


@design.command()
def size(
    spring: Annotated[str, option("helical|disc|bellows", "The type of spring.")],
    force: Force,
    stroke: Stroke,
    alloy: Alloy = "flexinol",
    voltage: Voltage = None,
    window: Window = 2.0,
    air: Air = False,
    foil: Foil = False,
    stop: Stop = True,
    index: Annotated[
        float | None, option("I", "Helical: mean over wire diameter. Disc: outer over inner.", SETTLED)
    ] = None,
    disc: Annotated[
        str | None, option("SIZES", "A catalogue disc: OUTER,INNER,THICKNESS,CONE[,FLAT] in mm.", SETTLED)
    ] = None,
    pressure: Annotated[float | None, option("MPA", "The gas pressure in a bellows.", SETTLED)] = None,
    branches: Annotated[int | None, option("N", "How many strands of wire.", SETTLED)] = None,
    wire: Annotated[float | None, option("MM", "A stock diameter of flexinol wire.", SETTLED)] = None,
    parallel: Annotated[
        bool, typer.Option("--parallel", help="Handbook branches in parallel.", rich_help_panel=SETTLED)
    ] = False,
    foil_diameter: Annotated[float | None, option("MM", "Of a sleeve of handbook foil.", SETTLED)] = None,
    config: ConfigFile = None,
    name: Name = "clamp",
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Size a clamp's spring, element and bank from its force and stroke."""
    from smaclamp.design import Choices, Disc, Duty, size_clamp

    duty = Duty(force, stroke, alloy, voltage, air, stop, foil or foil_diameter is not None, window)
    choices = Choices(
        index=index,
        disc=None if disc is None else Disc(*numbers("--disc", disc, 4, 5)),
        pressure_mpa=pressure,
        branches=branches,
        wire_mm=wire,
        parallel=parallel,
        foil_diameter_mm=foil_diameter,
    )
    result = size_clamp(spring, duty, choices)
    if config:
        _write(config, result, name, overwrite)
    if as_json:
        return print_json(result)
    _print(f"A {result.spring.type} clamp", {"": result})
    return None


@design.command()
def optimize(
    force: Force,
    stroke: Stroke,
    alloy: Alloy = "flexinol",
    voltage: Voltage = None,
    window: Window = 2.0,
    air: Air = False,
    foil: Foil = False,
    stop: Stop = True,
    max_diameter: Annotated[float, _limit("MM", "Of spring and element together.")] = math.inf,
    max_length: Annotated[float, _limit("MM", "Of spring and element together.")] = math.inf,
    max_clamp_time: Annotated[float, _limit("S", "From the pulse until clamped.")] = math.inf,
    max_current: Annotated[float, _limit("A", "The pulse's peak.")] = math.inf,
    min_life: Annotated[float, _limit("CYCLES", "The element's expected life.")] = 0.0,
    config: ConfigFile = None,
    spring: Annotated[str | None, option("TYPE", "The one to write; else the smallest.", OUTPUT)] = None,
    name: Name = "clamp",
    overwrite: Overwrite = False,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the smallest clamp with each type of spring, and plot size against clamping time."""
    from smaclamp.design import Duty, Limits, optimize_clamp, pick

    duty = Duty(force, stroke, alloy, voltage, air, stop, foil, window)
    optima = optimize_clamp(duty, Limits(max_diameter, max_length, max_clamp_time, max_current, min_life))
    chosen = pick(optima, spring)
    if config:
        _write(config, chosen, name, overwrite)
    if plot:
        from smaclamp.design import plots

        title = f"Size against clamping time: {force:g} N, {stroke:g} mm, {duty.alloy} alloy"
        plots.save(plots.size_against_time(optima, title), plot)
    if as_json:
        return print_json({optimum.spring: optimum for optimum in optima})
    _print("The smallest clamps", {optimum.spring: optimum.design for optimum in optima})
    for optimum in optima:
        if optimum.refusal:
            print_note(f"No {optimum.spring} clamp fits. {optimum.refusal}")
    if not plot:
        print_note("--plot FILE draws size against clamping time.")
    return None


def _print(what: str, designs: "dict[str, Design | None]") -> None:
    found = [design for design in designs.values() if design]
    duty = found[0].duty
    method = "by the published method" if duty.published else "for a working life"
    columns = {key: design and vars(design) | {"duty": None} for key, design in designs.items()}
    stop = "with" if duty.stop else "without"
    print_figures(
        f"{what} for {duty.force_n:g} N and {duty.stroke_mm:g} mm, {stop} a stop, {method}", columns
    )
    for note in min(found, key=lambda design: design.envelope.volume_mm3).notes:
        print_note(note)


def _write(path: Path, result: "Design", name: str, overwrite: bool) -> None:
    from smaclamp.design import to_toml

    text = to_toml(result, name)
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise UserError(f"{path} exists. Choose another name, or add --overwrite.") from None
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Choose another place for the file.") from error
    typer.echo(f"Wrote the {result.spring.type} clamp to {path}. Next: smaclamp check {path}", err=True)
