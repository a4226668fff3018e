"""`smaclamp design size` and `smaclamp design optimize`."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from smaclamp import pictures
from smaclamp.cli._app import AsJson
from smaclamp.cli._design import design
from smaclamp.cli._options import Plot, flag, numbers, option, with_groups
from smaclamp.cli._tables import print_figures, print_json, print_note
from smaclamp.errors import UserError

if TYPE_CHECKING:
    from smaclamp.design import Design, Duty

SETTLED, LIMITS, OUTPUT = "Chosen for you, if left out", "Limits", "Configuration"


@dataclass(frozen=True)
class DutyOptions:
    force: Annotated[float, option("N", "The force on the part.")]
    stroke: Annotated[float, option("MM", "The gap when open.")]
    alloy: Annotated[str, option("NAME", "flexinol: for a working life. handbook: as published.")] = (
        "flexinol"
    )
    voltage: Annotated[float | None, option("V", "The bank's: 48, or 36 for the published method.")] = None
    window: Annotated[
        float | None, option("S", "How long one pulse must keep it open: 2, or the longest that can be had.")
    ] = None
    air: Annotated[bool, flag("--air", "Cool the element with a stream of air.")] = False
    foil: Annotated[bool, flag("--foil", "Make the element of foil, not wire.")] = False
    stop: Annotated[bool, typer.Option(help="Fit a stroke stop. A bellows must have one.")] = True

    def duty(self) -> "Duty":
        from smaclamp.design import Duty

        duty = Duty(
            force_n=self.force,
            stroke_mm=self.stroke,
            alloy=self.alloy,
            voltage_v=self.voltage,
            air=self.air,
            stop=self.stop,
            foil=self.foil,
        )
        return duty if self.window is None else replace(duty, window_s=self.window)


@dataclass(frozen=True)
class FileOptions:
    config: Annotated[Path | None, option("FILE", "Write a configuration with this clamp.", OUTPUT)] = None
    name: Annotated[str, option("TEXT", "The clamp's name there.", OUTPUT)] = "clamp"
    overwrite: Annotated[bool, flag("--overwrite", "Replace the file if there is one.", OUTPUT)] = False

    def write_if_asked(self, result: "Design") -> None:
        from smaclamp.design import to_toml

        if not (path := self.config):
            return
        text = to_toml(result, self.name)
        try:
            with path.open("w" if self.overwrite else "x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            raise UserError(f"{path} exists. Choose another name, or add --overwrite.") from None
        except OSError as error:
            raise UserError(f"{path}: {error.strerror}. Choose another place for the file.") from None
        typer.echo(f"Wrote the {result.spring.type} clamp to {path}. Next: smaclamp check {path}", err=True)


def _limit(unit: str, text: str) -> Any:
    return typer.Option(metavar=unit, help=text, show_default=False, rich_help_panel=LIMITS)


@design.command()
@with_groups
def size(
    *,
    spring: Annotated[str, option("helical|disc|bellows", "The type of spring.")],
    asked: DutyOptions,
    index: Annotated[
        float | None, option("I", "Helical: mean over wire diameter. Disc: outer over inner.", SETTLED)
    ] = None,
    disc: Annotated[
        str | None, option("SIZES", "A catalogue disc: OUTER,INNER,THICKNESS,CONE[,FLAT] in mm.", SETTLED)
    ] = None,
    pressure: Annotated[float | None, option("MPA", "The gas pressure in a bellows.", SETTLED)] = None,
    branches: Annotated[int | None, option("N", "How many strands of wire.", SETTLED)] = None,
    wire: Annotated[float | None, option("MM", "A stock diameter of flexinol wire.", SETTLED)] = None,
    parallel: Annotated[bool, flag("--parallel", "Handbook branches in parallel.", SETTLED)] = False,
    foil_diameter: Annotated[float | None, option("MM", "Of a sleeve of handbook foil.", SETTLED)] = None,
    file: FileOptions,
    as_json: AsJson = False,
) -> None:
    """Size a clamp's spring, element and bank from its force and stroke."""
    from smaclamp.design import Choices, Disc, size_clamp

    duty = replace(asked, foil=asked.foil or foil_diameter is not None).duty()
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
    file.write_if_asked(result)
    if as_json:
        print_json(result)
    else:
        _print(f"A {result.spring.type} clamp", {"": result})


@design.command()
@with_groups
def optimize(
    *,
    asked: DutyOptions,
    max_diameter: Annotated[float, _limit("MM", "Of spring and element together.")] = math.inf,
    max_length: Annotated[float, _limit("MM", "Of spring and element together.")] = math.inf,
    max_clamp_time: Annotated[float, _limit("S", "From the pulse until clamped.")] = math.inf,
    max_current: Annotated[float, _limit("A", "The pulse's peak.")] = math.inf,
    min_life: Annotated[float, _limit("CYCLES", "The element's expected life.")] = 0.0,
    file: FileOptions,
    spring: Annotated[str | None, option("TYPE", "The one to write; else the smallest.", OUTPUT)] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the smallest clamp with each type of spring, and plot size against clamping time."""
    from smaclamp.design import Limits, optimize_clamp, pick

    duty = asked.duty()
    optima = optimize_clamp(duty, Limits(max_diameter, max_length, max_clamp_time, max_current, min_life))
    file.write_if_asked(pick(optima, spring))
    if plot:
        from smaclamp.design import plots

        about = f"{duty.force_n:g} N, {duty.stroke_mm:g} mm, {duty.alloy} alloy"
        pictures.save(plots.size_against_time(optima, f"Size against clamping time: {about}"), plot)
    if as_json:
        print_json({optimum.spring: optimum for optimum in optima})
        return
    _print("The smallest clamps", {optimum.spring: optimum.design for optimum in optima})
    for optimum in optima:
        if optimum.refusal:
            print_note(f"No {optimum.spring} clamp fits. {optimum.refusal}")
    if not plot:
        print_note("--plot FILE draws size against clamping time.")


def _print(what: str, designs: "dict[str, Design | None]") -> None:
    found = [design for design in designs.values() if design]
    duty = found[0].duty
    method = "by the published method" if duty.published else "for a working life"
    columns = {key: design and vars(design) | {"duty": None} for key, design in designs.items()}
    stop = "with" if duty.stop else "without"
    title = f"{what} for {duty.force_n:g} N and {duty.stroke_mm:g} mm, {stop} a stop, {method}"
    print_figures(title, columns)
    smallest = min(found, key=lambda design: design.envelope.volume_mm3)
    for note in smallest.notes:
        print_note(note)
    for other in found:
        if other.duty.window_s != smallest.duty.window_s:
            print_note(f"The {other.spring.type} clamp is sized for a window of {other.duty.window_s:g} s.")
