"""What `smaclamp check` predicts for each clamp, beside what the published method promises."""

import math
from dataclasses import dataclass, replace

import numpy as np

from smaclamp.check.advice import Advice, advise_on_cell, advise_on_clamp, most_current
from smaclamp.check.electronics import advise_on_electronics
from smaclamp.check.trials import Trials
from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.control.estimation.corners import ROOM_TEMPERATURE
from smaclamp.design import published
from smaclamp.design.request import PUBLISHED_VOLTAGE_V
from smaclamp.design.rounding import to_figures
from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.alloy import HANDBOOK, MPA
from smaclamp.physics.arrays import Floats
from smaclamp.physics.life import cycles_at
from smaclamp.physics.model import Model
from smaclamp.prediction.exposure import Exposure, exposures
from smaclamp.prediction.forecast import Forecast, forecast


@dataclass(frozen=True)
class Figures:
    """One release from rest. None stands for what does not apply, is not predicted, or never happens."""

    temperature_to_open_c: float | None = None
    heat_to_open_j: float | None = None
    bank_to_open_f: float | None = None
    """At the charger's highest voltage."""
    charge_v: float | None = None
    dose_j: float | None = None
    peak_current_a: float | None = None
    peak_temperature_c: float | None = None
    hot_stress_mpa: float | None = None
    """Fully hot, like the stroke."""
    stroke_mm: float | None = None
    cold_force_n: float | None = None
    release_s: float | None = None
    open_window_s: float | None = None
    clamping_s: float | None = None
    clamping_without_air_s: float | None = None
    hold_current_a: float | None = None
    life_cycles: float | None = None


@dataclass(frozen=True)
class ClampReport:
    clamp: ClampConfig
    forecast: Forecast
    typical: Figures
    worst_case: Figures
    published: Figures
    exposures: tuple[Exposure, ...]
    warnings: tuple[Advice, ...]


@dataclass(frozen=True)
class Report:
    config: Config
    clamps: tuple[ClampReport, ...]
    warnings: tuple[Advice, ...]
    """The cell's own, then each clamp's."""


def check(config: Config) -> Report:
    trials, clamps = Trials(config), []
    for clamp, predicted in zip(config.clamps, forecast(config), strict=True):
        actuator = config.actuator(clamp)
        clamps.append(
            ClampReport(
                clamp=clamp,
                forecast=predicted,
                typical=_finite(_typical(clamp, actuator, predicted)),
                worst_case=_finite(_worst_case(clamp, actuator, predicted)),
                published=_published(clamp, actuator),
                exposures=tuple(exposures(config, clamp)),
                warnings=(
                    *advise_on_electronics(clamp, predicted, trials),
                    *advise_on_clamp(clamp, predicted, trials),
                ),
            )
        )
    warnings = (*advise_on_cell(config), *(warning for report in clamps for warning in report.warnings))
    return Report(config, tuple(clamps), warnings)


def _finite(figures: Figures) -> Figures:
    endless = [name for name, value in vars(figures).items() if value and not math.isfinite(value)]
    return replace(figures, **dict.fromkeys(endless))


def _typical(clamp: ClampConfig, actuator: Actuator, predicted: Forecast) -> Figures:
    model, bank = Model([actuator], [[Variation()]]), actuator.bank
    stress, stroke = model.stress(0.0).item(), model.gap(0.0).item() / MM
    clear = model.martensite_at_gap(clamp.clearance_mm * MM)
    opening = model.heat_on_heating(clear) if stroke > clamp.clearance_mm else clear * math.nan
    heat = ((opening - ROOM_TEMPERATURE) * model.capacity).item()
    resistance = actuator.element.resistance(0.5)
    stored = heat * (resistance + actuator.loop_resistance) / resistance
    opens = not math.isnan(predicted.typical_open_s)
    return Figures(
        temperature_to_open_c=model.temperature(opening, clear).item(),
        heat_to_open_j=heat,
        bank_to_open_f=2 * stored / bank.max_voltage**2 if bank else None,
        charge_v=predicted.dose_v if bank else None,
        dose_j=predicted.dose_j,
        peak_current_a=predicted.peak_current_a,
        peak_temperature_c=predicted.typical_peak_c,
        hot_stress_mpa=stress / MPA,
        stroke_mm=stroke,
        cold_force_n=model.force(1.0).item(),
        release_s=predicted.typical_open_s,
        clamping_s=predicted.typical_clamp_s if opens else _cooling_time(clamp, model, opening, clear),
        life_cycles=to_figures(cycles_at(stress, actuator.element.seated_strain), 2),
    )


def _cooling_time(clamp: ClampConfig, model: Model, heat: Floats, martensite: Floats) -> float:
    """From just open until the force is back, for a clamp that its own dose never takes that far."""
    gripping = model.heat_on_cooling(model.martensite_at_force(clamp.min_force_n))
    if model.force(1.0).item() < clamp.min_force_n or not gripping.item() > ROOM_TEMPERATURE:
        return math.nan
    heats = np.linspace(gripping, heat, 200)
    temperature = model.temperature(heats, model.settle(heats, martensite))
    rate = model.cooling_rate(temperature, ROOM_TEMPERATURE, bool(clamp.io.air))
    fall = rate * (temperature - ROOM_TEMPERATURE)
    return float(np.trapezoid(1 / fall.ravel(), heats.ravel()))


def _worst_case(clamp: ClampConfig, actuator: Actuator, predicted: Forecast) -> Figures:
    bank, opens = actuator.bank, not math.isnan(predicted.typical_open_s)
    needed = bank.capacitance * (predicted.needed_v / bank.max_voltage) ** 2 if bank else None
    return Figures(
        bank_to_open_f=None if "stroke" in predicted.obstacles else needed,
        peak_current_a=most_current(clamp, actuator, predicted),
        peak_temperature_c=predicted.hottest_peak_c,
        stroke_mm=predicted.most_gap_mm,
        cold_force_n=predicted.least_cold_force_n,
        release_s=predicted.sure_open_s,
        open_window_s=predicted.sure_window_s,
        clamping_s=predicted.sure_clamp_s if opens else None,
        clamping_without_air_s=predicted.blind_clamp_s if opens and clamp.io.air else None,
        hold_current_a=predicted.hold_current_a if clamp.hold.mode == "current" else None,
    )


def _published(clamp: ClampConfig, actuator: Actuator) -> Figures:
    element = actuator.element
    volts = actuator.bank.max_voltage if actuator.bank else PUBLISHED_VOLTAGE_V
    heating = published.heating(element, volts, air=bool(clamp.io.air))
    open_force = actuator.spring.seated_force / (1 - published.FORCE_DROP)
    figures = Figures(
        temperature_to_open_c=published.RELEASED,
        heat_to_open_j=heating.energy,
        dose_j=heating.energy,
        peak_temperature_c=published.RELEASED,
        hot_stress_mpa=open_force / element.section / MPA,
        stroke_mm=HANDBOOK.seated_strain * element.length * actuator.mechanism.travel_ratio / MM,
        clamping_s=heating.clamping_time,
    )
    if not actuator.bank:
        return figures
    return replace(
        figures,
        bank_to_open_f=heating.capacitance,
        charge_v=volts,
        peak_current_a=heating.peak_current,
        release_s=heating.release_time,
    )
