"""Tells from a logger's headings what each column holds, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from smaclamp.errors import UsageError


@dataclass(frozen=True)
class Quantity:
    words: str
    """A pattern for how a word of its heading may begin."""
    units: Mapping[str, tuple[float, float]]
    """Scale and offset to the unit that the service uses, which comes first."""


def _scales(**scales: float) -> dict[str, tuple[float, float]]:
    return {unit: (scale, 0.0) for unit, scale in scales.items()}


_DEGREES = {"c": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)}
_INCH = 25.4

# A heading goes to the first that fits, so "air temperature" is the ambient and "air" is the valve.
QUANTITIES = {
    "ambient": Quantity(r"amb|room|air temp|umgebung|raum|luft ?temp|окруж|температура возд", _DEGREES),
    "temperature": Quantity(r"temp(?!s\b|o\b)|thermo|tc\d*\b|темп", _DEGREES),
    "time": Quantity(
        r"time|elapsed|seconds|zeit|uhrzeit|temps\b|tempo\b|tiempo|время",
        _scales(s=1, ms=1e-3, μs=1e-6, us=1e-6, min=60, h=3600),
    ),
    "voltage": Quantity(r"volt|bank|spannung|tensi|напряж", _scales(v=1, mv=1e-3)),
    "force": Quantity(
        r"force|load|kraft|spannkraft|fuerza|forza|сила(?! тока)|усил",
        _scales(n=1, kn=1e3, dan=10, kgf=9.80665, kg=9.80665, lbf=4.448222, lb=4.448222),
    ),
    "position": Quantity(
        r"pos|gap|displ|travel|stroke|weg|hub|зазор|перемещ|ход",
        _scales(mm=1, μm=1e-3, um=1e-3, cm=10, m=1e3, inch=_INCH) | {"in": (_INCH, 0.0)},
    ),
    "heater": Quantity(r"heater|heiz|нагрев", _scales(a=1, ma=1e-3)),
    "air": Quantity(r"air\b|luft\b|k\whlluft|обдув", {}),
    "fire": Quantity(r"fire", {}),
}
_BY_UNIT_ALONE = ("time", "voltage", "temperature", "force", "position")
_SPELLINGS = {
    **dict.fromkeys(("sec", "secs", "second", "seconds", "sek", "с", "сек"), "s"),  # noqa: RUF001
    "msec": "ms",
    "мс": "ms",
    "volt": "v",
    "volts": "v",
    "vdc": "v",
    "в": "v",
    "мв": "mv",
    "celsius": "c",
    "kelvin": "k",
    "fahrenheit": "f",
    "н": "n",
    "кн": "kn",
    "мм": "mm",
    "мкм": "μm",
}
_UNITS = {unit for quantity in QUANTITIES.values() for unit in quantity.units}


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    scale: float
    offset: float


def plain(heading: str) -> str:
    """The words of a heading, whatever their case and whatever joins them."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading))
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def is_unit(cell: str) -> bool:
    return _spelled(cell) in _UNITS


def scaling(name: str, unit: str) -> tuple[float, float] | None:
    return QUANTITIES[name].units.get(_spelled(unit))


def candidates(headings: Sequence[str]) -> dict[str, list[int]]:
    """The columns that could hold each quantity: by name, or else by unit."""
    found: dict[str, list[int]] = {}
    unnamed = []
    for index, heading in enumerate(headings):
        words = plain(heading)
        names = (name for name, quantity in QUANTITIES.items() if re.search(rf"\b({quantity.words})", words))
        if name := next(names, None):
            found.setdefault(name, []).append(index)
        else:
            unnamed.append(index)
    for name in _BY_UNIT_ALONE:
        by_unit = [index for index in unnamed if _unit(headings[index]) in QUANTITIES[name].units]
        if by_unit and name not in found:
            found[name] = by_unit
    return found


def choose(headings: Sequence[str], given: Mapping[str, str]) -> dict[str, Column]:
    """`given` holds the user's choices: a heading or a column's number, with a unit if need be, or "none"."""
    chosen = {}
    for name, choice in given.items():
        if name not in QUANTITIES:
            raise UsageError(f'--column: "{name}" is not a quantity. Use one of {", ".join(QUANTITIES)}.')
        if plain(choice) != "none":
            index, unit = _find(headings, choice)
            chosen[name] = _column(name, index, headings[index], unit or _unit(headings[index]))
    taken = {column.index for column in chosen.values()}
    for name, indices in candidates(headings).items():
        free = [index for index in indices if index not in taken]
        if name in given or not free:
            continue
        # Of a time of day and an elapsed time, the one with a unit is the finer.
        if name == "time":
            free = [index for index in free if _unit(headings[index]) in QUANTITIES[name].units][:1] or free
        if len(free) > 1:
            both = " and ".join(f'"{headings[index]}"' for index in free)
            raise UsageError(f"{both} could each be the {name}. Choose, as in --column {name}={free[0] + 1}.")
        chosen[name] = _column(name, free[0], headings[free[0]], _unit(headings[free[0]]))
    return chosen


def _find(headings: Sequence[str], choice: str) -> tuple[int, str]:
    whole, (before, _, after) = (choice, ""), choice.rpartition(":")
    for wanted, unit in (whole, (before, _spelled(after))):
        if wanted.strip().isdecimal() and 1 <= int(wanted) <= len(headings):
            return int(wanted) - 1, unit
        for index, heading in enumerate(headings):
            if wanted and plain(wanted) in (plain(heading), plain(re.split(r"[(\[]", heading)[0])):
                return index, unit
    listed = ", ".join(f'{number} "{heading}"' for number, heading in enumerate(headings, 1))
    raise UsageError(f'there is no column "{choice}". Give a heading or a number: {listed}.')


def _column(name: str, index: int, heading: str, unit: str) -> Column:
    units = QUANTITIES[name].units
    if not unit or not units or (name == "time" and re.search(r"hh|mm.ss|utc", heading.casefold())):
        return Column(index, heading, 1.0, 0.0)
    if unit not in units:
        raise UsageError(
            f'the {name} in column "{heading}" is in a unit that is not known. Give one of '
            f"{', '.join(units)}, as in --column {name}={index + 1}:{next(iter(units))}."
        )
    return Column(index, heading, *units[unit])


def _unit(heading: str) -> str:
    """Whatever is in the last brackets, or else a last word that is a unit."""
    if bracketed := re.findall(r"[(\[]([^()\[\]]+)[)\]]", heading):
        return _spelled(bracketed[-1])
    words = re.split(r"[\s_,/]+", heading.strip())
    if is_unit(words[-1]) and (len(words) > 1 or len(words[0]) > 1):
        return _spelled(words[-1])
    last = plain(heading).split()[1:][-1:]
    return _spelled(last[0]) if last and is_unit(last[0]) else ""


def _spelled(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold().strip(" ()[].")
    # After a degree sign, the Cyrillic letter that looks like a C is Celsius and not seconds.
    unit = re.sub(r"^(°|deg(rees?)?)\s*", "", unit.replace("°\u0441", "c"))
    return _SPELLINGS.get(unit, unit)
