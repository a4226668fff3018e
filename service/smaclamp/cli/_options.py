"""Kinds of option that several commands take, and a way to share whole groups of them."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from smaclamp import pictures
from smaclamp.errors import UsageError


def option(unit: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=unit, help=text, rich_help_panel=panel)


def flag(name: str, text: str, panel: str | None = None) -> Any:
    """An option that is only ever switched on."""
    return typer.Option(name, help=text, rich_help_panel=panel)


def picture_path(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in pictures.FORMATS:
        raise UsageError(f"{path}: that is no picture format. End the name in {', '.join(pictures.FORMATS)}.")
    return path


Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", callback=picture_path, help="Draw it, as .png, .svg or .pdf.")
]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="The file to write, in place of standard output.")
]


def numbers(name: str, text: str, *counts: int) -> list[float]:
    """The values of an option that lists numbers, in one of the allowed `counts` if any are given."""
    parts = text.split(",") if "," in text else text.split()
    try:
        values = [float(part) for part in parts]
    except ValueError:
        raise UsageError(f'{name}: "{text}" is not a list of numbers. Write it like 1.5,2,3.') from None
    if counts and len(values) not in counts:
        wanted = " or ".join(map(str, counts))
        raise UsageError(f"{name} takes {wanted} numbers, not {len(values)}. Separate them with commas.")
    return values


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass as a parameter. Typer sees its fields as the command's own options."""
    groups: dict[str, Callable[..., object]] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        group = parameter.annotation
        if isinstance(group, type) and is_dataclass(group):
            groups[parameter.name] = group
            flat += inspect.signature(group).parameters.values()
        else:
            flat.append(parameter)

    @wraps(command)
    def gather(**given: object) -> None:
        gathered = {
            name: group(**{field: given.pop(field) for field in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        command(**given, **gathered)

    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    gather.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    )
    return gather
