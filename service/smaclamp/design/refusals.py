"""How a design request is refused."""

import math
from collections.abc import Collection

from smaclamp.errors import UsageError


class DesignError(UsageError, ValueError):
    """A request that cannot be met. The message names the limit that it breaks."""


def require(what: str, value: float | None, low: float, high: float, unit: str = "") -> None:
    """Refuse a value outside its range, and NaN. None stands for a value that was left out."""
    if value is None or low <= value <= high:
        return
    unit = unit if unit in ("", "°") else f" {unit}"
    allowed = f"{low:g}{unit} or more" if high == math.inf else f"{low:g} to {high:g}{unit}"
    raise DesignError(f"The {what} of {value:g}{unit} is out of range. Give {allowed}.")


def choose(what: str, name: str, choices: Collection[str]) -> str:
    """The choice that `name` stands for, in any letter case."""
    if (folded := name.strip().lower()) not in choices:
        raise DesignError(f'There is no {what} "{name}". Give one of: {", ".join(choices)}.')
    return folded
