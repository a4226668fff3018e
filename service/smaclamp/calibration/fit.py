"""From a recording to ranges that hold the clamp's true values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration import bank
from smaclamp.calibration.misfit import Misfit
from smaclamp.calibration.recording import Recording
from smaclamp.calibration.region import Region, Space, Unknown, best_fit, extent
from smaclamp.calibration.replay import Trials
from smaclamp.calibration.twin import doubt, twin_ranges
from smaclamp.control.drives import AIR_LAG
from smaclamp.errors import UserError
from smaclamp.journal import Calibration
from smaclamp.physics.actuator import Actuator, Range, Tolerances

SEARCHED = {
    "transformation": Range(-25.0, 25.0),
    "capacitance": Range(0.4, 2.5),
    "resistance": Range(0.4, 2.5),
    "air_loss": Range(0.25, 4.0),
    "heat_loss": Range(0.25, 4.0),
    "heat_capacity": Range(0.33, 3.0),
}
"""What calibration looks for, and where. One that does not show is taken as declared, in this order."""
ELECTRICAL = ("capacitance", "resistance")
WIDEST = 1.6
"""A range whose ends are further apart than this factor tells too little to be kept."""
WORST_MISS = 3.0
MARGIN = 0.01
"""The default for what a clamp may change by after it was calibrated, as a share. It is 30 K × this too."""


@dataclass(frozen=True)
class Nearest:
    """The best that the model can do with a recording."""

    misfit: Misfit
    clamp: Trials
    declared: Trials
    """The same clamp, but with the declared values for those that were looked for."""


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    nearest: Nearest


class Unexplained(UserError):
    def __init__(self, nearest: Nearest) -> None:
        super().__init__(
            "No clamp like the configured one explains this record. Check that the element was cold at its "
            "start, that a part was in the clamp, that all heat and cooling air are in the record, and that "
            "the ambient temperature, the alloy and the spring are as stated."
        )
        self.nearest = nearest


def fit(recording: Recording, actuator: Actuator, declared: Tolerances, margin: float = MARGIN) -> Fit:
    """Raises UserError if the recording shows nothing, or if the model cannot explain it."""
    pulses = bank.pulses(recording, actuator)
    if not pulses and not (recording.heater > 0).any():
        raise UserError(
            "There is no release in this record. Log from before Unclamp until the clamp is cold."
        )
    charging = bank.charging_rate(recording, actuator.bank) if actuator.bank else None
    misfit = Misfit(recording, actuator, pulses, charging)
    unknowns = _unknowns(recording, declared, pulses)
    sought = [name for name in SEARCHED if _may_show(name, recording, bool(pulses), bool(charging))]
    clamp = None
    while sought:
        space = Space(unknowns | {name: Unknown(SEARCHED[name], unknowns[name].factor) for name in sought})
        clamp = clamp or best_fit(space, misfit, _first_guess(space, misfit, declared, sought), 12)
        clamp = best_fit(space, misfit, clamp, 8)
        as_declared = {name: np.array([getattr(declared, name).middle]) for name in SEARCHED}
        nearest = Nearest(misfit, clamp, clamp | as_declared)
        views = [Region(space, misfit, clamp)]
        if views[0].miss > WORST_MISS:
            raise Unexplained(nearest)
        if not (hidden := _first_hidden(views, sought, declared)):
            # The set is curved, and is flattened where it is looked at from. Two views cover more than one.
            views.append(Region(space, misfit, views[0].middle()))
            if not (hidden := _first_hidden(views, sought, declared)):
                return Fit(_calibration(views, sought, actuator, declared, margin), nearest)
        sought.remove(hidden)
    raise UserError(
        "This record tells nothing that is not already declared. It needs a temperature, force or position "
        "over a whole release and the cooling after it, or the bank's voltage over a whole charge."
    )


def _calibration(
    views: Sequence[Region], sought: Sequence[str], actuator: Actuator, declared: Tolerances, margin: float
) -> Calibration:
    """Of two true descriptions, the one that leaves the controller in less doubt."""
    measured = {name: _widened(name, extent(views, name), margin) for name in sought}
    news = {name: found for name, found in measured.items() if not _holds(found, getattr(declared, name))}
    twin = twin_ranges(views, actuator, margin)
    if doubt(twin, actuator) < doubt(vars(declared) | news, actuator):
        return Calibration(measured, news | twin)
    return Calibration(measured, news)


def _holds(outer: Range, inner: Range) -> bool:
    return outer.low <= inner.low and inner.high <= outer.high


def _first_hidden(views: Sequence[Region], sought: Sequence[str], declared: Tolerances) -> str | None:
    return next(
        (name for name in sought if not _shows(name, extent(views, name), getattr(declared, name))), None
    )


def _unknowns(recording: Recording, declared: Tolerances, pulses: Sequence[bank.Pulse]) -> dict[str, Unknown]:
    factors = {name: getattr(declared, name) for name in (*SEARCHED, "spring") if name != "transformation"}
    factors |= {"charger": declared.current, "heater": declared.current}
    factors["dose"] = Range.around(1.0, min(max((pulse.doubt for pulse in pulses), default=0.0), 0.5))
    others = {
        "transformation": declared.transformation,
        "seat": declared.seat,
        "ambient": recording.ambient,
        "start_rise": Range(0.0, 30.0 if "temperature" in recording.gauges else 2.0),
        "air_lag": Range(0.0, AIR_LAG),
    }
    others |= dict.fromkeys(("start_phase", "idle_ends", "end_loss"), Range(0.0, 1.0))
    for name, gauge in recording.gauges.items():
        others[f"{name}_lag"] = Range(0.0, gauge.lag)
        others[f"{name}_low_error"] = others[f"{name}_high_error"] = Range.around(0.0, gauge.error)
    return {name: Unknown(limits, name in factors) for name, limits in (factors | others).items()}


def _may_show(name: str, recording: Recording, fired: bool, charged: bool) -> bool:
    if name in ELECTRICAL:
        return charged if name == "capacitance" else fired
    return bool(recording.gauges) and (name != "air_loss" or bool(recording.air.any()))


def _shows(name: str, found: Range, declared: Range) -> bool:
    searched = SEARCHED[name]
    if found.low <= searched.low + 1e-3 or found.high >= searched.high - 1e-3:
        return False
    if name == "transformation":
        apart = found.low > declared.high or found.high < declared.low
        return apart or found.high - found.low < declared.high - declared.low
    return found.high / found.low < WIDEST


def _first_guess(space: Space, misfit: Misfit, declared: Tolerances, sought: Sequence[str]) -> Trials:
    """Force and gap are flat for most of a cycle, so a search downhill must start near the answer."""
    usual = space.trials(np.zeros(len(space.names)))
    usual |= {name: np.array([getattr(declared, name).middle]) for name in SEARCHED}
    usual["start_rise"] = np.zeros(1)
    if not misfit.points:
        return usual
    grids = {"heat_capacity": np.geomspace(0.4, 2.5, 13), "heat_loss": np.geomspace(0.3, 3.3, 11)}
    grids["air_loss"] = np.geomspace(0.4, 2.5, 5) if "air_loss" in sought else usual["air_loss"]
    grid = np.array(list(itertools.product(*grids.values())))
    trials = {name: np.repeat(value, len(grid)) for name, value in usual.items()}
    trials |= dict(zip(grids, grid.T, strict=True))
    best = misfit.distance(trials).argmin()
    return {name: values[best : best + 1] for name, values in trials.items()}


def _widened(name: str, found: Range, margin: float) -> Range:
    if name == "transformation":
        return Range(found.low - 30 * margin, found.high + 30 * margin)
    return Range(found.low / (1 + margin), found.high * (1 + margin))
