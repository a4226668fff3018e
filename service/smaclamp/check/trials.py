"""Finds the value for a remedy, by trying the clamp with one key changed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.draft import dig
from smaclamp.config.wiring import WiringConfig
from smaclamp.design.rounding import to_figures
from smaclamp.physics.actuator import Actuator
from smaclamp.prediction.forecast import Forecast, forecast

Factors = Mapping[str, float]
"""The keys to try, each with the furthest factor to try on its present value."""

# The steps widen with distance, so that a small miss gets a small remedy.
_LADDER = np.linspace(0, 1, 37)[1:] ** 1.5


@dataclass(frozen=True)
class Change:
    key: str
    value: float
    raises: bool

    def __str__(self) -> str:
        verb, more = ("raise", "more") if self.raises else ("lower", "less")
        return f"{verb} {self.key} to {self.value:.10g} or {more}"

    def applied_to(self, clamp: ClampConfig) -> ClampConfig:
        document = clamp.model_dump()
        *tables, last = self.key.split(".")
        dig(document, tables)[last] = self.value
        return ClampConfig.model_validate(document)


class Trials:
    """Each search gives, for each key that can cure the clamp, the least change that does."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self._variants, self.forecasts = cache(self._vary), cache(self._predict)

    def by_hardware(
        self, clamp: ClampConfig, factors: Factors, cured: Callable[[Actuator], bool]
    ) -> Iterator[Change]:
        for key, factor in factors.items():
            for change, variant in self._variants(_anonymous(clamp), key, factor).items():
                if cured(self.config.actuator(variant)):
                    yield change
                    break

    def by_forecast(
        self, clamp: ClampConfig, factors: Factors, cured: Callable[[ClampConfig, Forecast], bool]
    ) -> Iterator[Change]:
        ladders = [self._variants(_anonymous(clamp), key, factor) for key, factor in factors.items()]
        # One forecast for them all costs little more than one for each key.
        tried = tuple(variant for ladder in ladders for variant in ladder.values())
        forecasts = dict(zip(tried, self.forecasts(tried), strict=True)) if tried else {}
        for ladder in ladders:
            for change, variant in ladder.items():
                if cured(variant, forecasts[variant]):
                    yield change
                    break

    def _predict(self, clamps: tuple[ClampConfig, ...]) -> list[Forecast]:
        return forecast(self.config.model_copy(update={"clamps": clamps, "fixtures": ()}))

    def _vary(self, clamp: ClampConfig, key: str, factor: float) -> dict[Change, ClampConfig]:
        present = dig(clamp, key.split("."))
        if key == "element.max_temperature_c":
            present = self.config.actuator(clamp).element.max_temperature
        variants: dict[Change, ClampConfig] = {}
        for value in _rungs(present, factor) if present else ():
            change = Change(key, value, raises=factor > 1)
            try:
                variant = change.applied_to(clamp)
                self.config.actuator(variant)
            except ValueError:  # the file could not say this
                break
            variants[change] = variant
        return variants


def _rungs(present: float, factor: float) -> list[float]:
    """Round values from just beyond `present` to `factor` times it. A count stays whole."""
    values = (
        round(exact) if isinstance(present, int) else to_figures(exact, 3 if exact > 100 else 2)
        for exact in (present * factor**_LADDER).tolist()
    )
    return [value for value in dict.fromkeys(values) if (value - present) * (factor - 1) > 0]


def _anonymous(clamp: ClampConfig) -> ClampConfig:
    """Without its name and addresses, so that the clamps of one template share their trials."""
    wiring = {
        key: signal | {"address": 0} if isinstance(signal, dict) else signal
        for key, signal in clamp.io.model_dump().items()
    }
    return clamp.model_copy(update={"name": "trial", "slot": 0, "io": WiringConfig.model_validate(wiring)})
