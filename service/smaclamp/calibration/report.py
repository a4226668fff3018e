"""A calibration in the user's units, and what it does for the clamp."""

import math
from dataclasses import replace

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.journal import Calibration
from smaclamp.physics.actuator import Range
from smaclamp.prediction.forecast import forecast

HEADINGS = ("", "Declared", "Measured", "Unit", "In use")
_NEEDS = {
    "capacitance": "several readings of a charge at the charger's whole current",
    "resistance": "several readings within one pulse, which a data logger can take",
}


def table(config: Config, clamp: ClampConfig, calibration: Calibration) -> list[tuple[str, ...]]:
    actuator, declared = config.actuator(clamp), config.tolerances(clamp)
    element, cooling = actuator.element, actuator.cooling
    quantities = {
        "capacitance": ("Capacitance", actuator.bank and actuator.bank.capacitance, "F"),
        "resistance": ("Resistance, cold", element.resistance(1.0), "Ω"),
        "heat_capacity": ("Specific heat", element.alloy.specific_heat, "J/kg·K"),
        "heat_loss": ("Heat loss, still air", cooling.in_still_air(element.strand), "W/m²K"),
        "air_loss": ("Heat loss, blown", clamp.io.air and cooling.in_air_stream(element.strand), "W/m²K"),
        "transformation": ("Transformation shift", 1.0, "K"),
    }
    rows: list[tuple[str, ...]] = []
    for name, (label, drawn, unit) in quantities.items():
        if drawn:
            found = calibration.measured.get(name)
            measured = _spread(found, drawn) if found else "did not show"
            used = "measured" if found and name in calibration.ranges else "declared"
            rows.append((label, _spread(getattr(declared, name), drawn), measured, unit, used))
    return rows


def _spread(limits: Range, scale: float) -> str:
    half = (limits.high - limits.low) / 2 * scale
    decimals = max(0, 1 - math.floor(math.log10(half))) if half > 0 else 3
    return f"{limits.middle * scale:.{decimals}f} ± {half:.{decimals}f}"


def outlook(config: Config, clamp: ClampConfig, calibration: Calibration) -> list[str]:
    alone = config.model_copy(update={"clamps": (clamp, clamp), "fixtures": ()})
    declared = config.tolerances(clamp)
    before, after = forecast(alone, [declared, replace(declared, **calibration.ranges)])
    lines = []
    if math.isfinite(before.sure_clamp_s + after.sure_clamp_s):
        lines.append(
            f"By the model alone, Clamped now comes {after.sure_clamp_s:.1f} s after Clamp. "
            f"By the declared values it was {before.sure_clamp_s:.1f} s."
        )
    if after.obstacles:
        lines.append(
            f"Warning: with these values the clamp cannot be sure to work ({', '.join(after.obstacles)}). "
            "It may refuse releases. Put the measured values into the file, and run `smaclamp check`."
        )
    return lines + _unsettled(config, clamp, calibration, bool(after.obstacles))


def _unsettled(config: Config, clamp: ClampConfig, calibration: Calibration, too_wide: bool) -> list[str]:
    """What the record could not tell, and what would."""
    unseen = [name for name in _NEEDS if clamp.bank and name not in calibration.measured]
    lines = [f"The {name} could not be measured. It needs {_NEEDS[name]}." for name in unseen]
    if "heat_capacity" not in calibration.ranges:
        lines.append(
            "This record does not settle the heat capacity, so the promises still rest on the declared one."
        )
    if "heat_capacity" not in calibration.ranges or too_wide:
        loss = config.electronics(clamp).thermometer_loss
        if "transformation" not in calibration.measured:  # only a thermometer shows that
            lines.append("A thermometer on the element would narrow the ranges, even a borrowed one.")
        elif loss:
            lines.append(
                f"The thermometer is allowed to miss {loss:.0%} of the rise, which widens the ranges. If it is "
                "known to miss less, lower electronics.thermometer_loss_pct and calibrate again."
            )
    return lines
