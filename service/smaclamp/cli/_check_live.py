"""`smaclamp check --live`: every configured input, as the I/O modules give it now."""

import asyncio
import math
from dataclasses import dataclass
from itertools import groupby

from smaclamp.cli._tables import print_rows
from smaclamp.config.cell import Config
from smaclamp.config.wiring import UNITS
from smaclamp.fieldbus import Sighting, survey


@dataclass(frozen=True)
class Input:
    clamp: str
    signal: str
    module: str
    table: str
    address: int
    raw: int | None
    """None if the module could not be read."""
    value: float | bool | None
    """None also if it is out of range."""
    unit: str


def read_inputs(config: Config) -> tuple[list[Input], list[str]]:
    """The inputs, and one line for each module that failed and each sensor that is out of range."""
    sightings = asyncio.run(survey(config))
    failures = [_failure(seen) for seen in sightings if _value(seen) is None]
    order = {clamp.name: index for index, clamp in enumerate(config.clamps)}
    inputs = [
        Input(s.clamp, s.signal, s.module, s.table, s.address, s.raw, _value(s), UNITS.get(s.signal, ""))
        for s in sorted(sightings, key=lambda seen: order[seen.clamp])
    ]
    return inputs, list(dict.fromkeys(failures))


def _failure(seen: Sighting) -> str:
    if seen.error:
        return (
            f'module "{seen.module}": {seen.error}. Check its address and cable, and the addresses under io.'
        )
    return (
        f'clamp "{seen.clamp}": io.{seen.signal} reads {seen.raw}, which is out of range. '
        "Check the sensor and its cable, and raw_min and raw_max."
    )


def _value(seen: Sighting) -> float | bool | None:
    if seen.value is None or math.isnan(seen.value):
        return None
    return float(f"{seen.value:.8g}") if seen.signal in UNITS else bool(seen.value)


def show(inputs: list[Input]) -> None:
    answered = (each for each in inputs if each.raw is not None)
    for (clamp, module), group in groupby(answered, key=lambda each: (each.clamp, each.module)):
        rows = [
            {"signal": i.signal, "table": i.table, "address": i.address, "raw": i.raw, "value": _reading(i)}
            for i in group
        ]
        print_rows(f"{clamp}, on module {module}", rows)
    print("Nothing was written.")


def _reading(each: Input) -> str:
    if isinstance(each.value, bool):
        return "on" if each.value else "off"
    return "OUT OF RANGE" if each.value is None else f"{each.value:g} {each.unit}"
