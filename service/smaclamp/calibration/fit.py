"""From a recording to ranges that hold the clamp's true values."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from smaclamp.calibration import bank, slopes
from smaclamp.calibration.misfit import Misfit, moved
from smaclamp.calibration.recording import Recording
from smaclamp.calibration.region import Region, Space, Unknown, best_fit, extent
from smaclamp.calibration.replay import Trials, time_constant
from smaclamp.calibration.twin import contradicts, is_narrower, twin_ranges
from smaclamp.errors import UserError
from smaclamp.journal import Calibration
from smaclamp.physics.actuator import Actuator, Range, Tolerances, Variation
from smaclamp.physics.cooling import AIR_LAG
from smaclamp.physics.model import Model

SEARCHED = {
    "transformation": Range(-25.0, 25.0),
    "capacitance": Range(0.4, 2.5),
    "resistance": Range(0.4, 2.5),
    "air_loss": Range(0.15, 5.0),
    "heat_loss": Range(0.15, 5.0),
    "heat_capacity": Range(0.2, 4.0),
}
"""What calibration looks for, and where."""
UNSEEN = Range(0.8, 1.25)
"""A capacitance or resistance that the record does not show is taken to lie within this, or as declared."""
_NOTHING = (
    "This record tells nothing about the clamp. It needs a temperature, force or position over a whole "
    "release and the cooling after it, or the bank's voltage over a whole charge."
)
WORST_MISS = 10.0
"""A model that misses a reading by more than this many allowances does not describe the clamp."""
VAGUEST_SLOPE = 1.7
"""A slope whose bounds lie further apart than this factor says no more than `UNSEEN` does."""
WARM_FOR = 2.0
"""For so many time constants after a pulse, the dose that the element can take still grows quickly."""
LATENT_DOUBT = 0.05
MARGIN = 0.01
"""The share by which a clamp may change after it was calibrated. Its loop may shift by 30 K times this."""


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
            "the ambient temperature, the alloy, the spring and the electronics are as stated."
        )
        self.nearest = nearest


def fit(recording: Recording, actuator: Actuator, declared: Tolerances, margin: float = MARGIN) -> Fit:
    """Raises UserError if the recording shows nothing, or if the model cannot explain it."""
    gauges = dict(recording.gauges)
    if {"force", "position"} <= gauges.keys() and not moved(gauges["position"]):
        del gauges["position"]  # a cautious dose may ease the force without opening the jaw
    recording = replace(recording, gauges=gauges)
    misfit = _misfit(recording, actuator, declared)
    unknowns = _unknowns(recording, declared, misfit)
    sought = [name for name in SEARCHED if _may_show(name, recording, misfit)]
    # Inputs that are too slow or a charger that is too weak to show anything are no fault of the record.
    may_be_blank = recording.charger is not None and not recording.gauges
    if not sought and not may_be_blank:
        raise UserError(_NOTHING)
    searched = {name: Unknown(SEARCHED[name], unknowns[name].factor) for name in sought}
    space = Space(unknowns | searched)
    clamp = best_fit(space, misfit, _first_guess(space, misfit, declared, sought), rough=True)
    clamp = best_fit(space, misfit, clamp)
    as_declared = {name: np.array([getattr(declared, name).middle]) for name in SEARCHED}
    nearest, region = Nearest(misfit, clamp, clamp | as_declared), Region(space, misfit, clamp)
    if region.miss > WORST_MISS:
        raise Unexplained(nearest)

    if "transformation" in sought:
        capacity = region.range("heat_capacity")
        if region.miss > 1 or not capacity.low <= declared.heat_capacity.middle <= capacity.high:
            _check_latent_heat(space, nearest, actuator)

    # The set is curved, and is flattened where it is looked at from. Two views cover more than one.
    for name in sought:
        region.range(name)
    views = (region, Region(space, misfit, region.middle())) if sought else ()
    found = {name: extent(views, name) for name in sought}
    shown = [name for name in sought if _shows(name, found[name], declared)]
    measured = {name: _widened(name, found[name], margin) for name in shown}
    if not measured and not may_be_blank:
        raise UserError(_NOTHING)

    # Of two true descriptions, the controller gets the one that leaves it in less doubt.
    news = {name: each for name, each in measured.items() if _is_news(each, getattr(declared, name))}
    if "heat_capacity" in measured:
        twin, air = twin_ranges(views, actuator, recording.electronics, margin), "air_loss" in sought
        separate = vars(declared) | news
        if is_narrower(twin, separate, actuator, air) or contradicts(twin, separate):
            news |= twin
    return Fit(Calibration(measured, news), nearest)


def _misfit(recording: Recording, actuator: Actuator, declared: Tolerances) -> Misfit:
    pulses, charges, discharges = [], [], []
    if actuator.bank and (voltage := bank.bank_voltage(recording)):
        pulses = bank.pulses(recording, actuator, voltage)
        most_current = actuator.bank.charge_current * declared.current.high
        cooling = WARM_FOR * time_constant(actuator, air=False)
        warm = [Range(pulse.start.low, pulse.end.high + cooling) for pulse in pulses]
        charges = slopes.charges(recording, actuator.bank, voltage, most_current, warm)
        discharges = slopes.discharges(recording, actuator, voltage, pulses)
    if not pulses and not (recording.heater > 0).any():
        raise UserError("There is no release in this record. Log from before Unclamp until it is cold.")
    return Misfit(recording, actuator, pulses, charges, discharges)


def _check_latent_heat(space: Space, nearest: Nearest, actuator: Actuator) -> None:
    """A range of heat capacity scales sensible and latent heat alike. An alloy that differs in one only
    would be given a compromise, which understates its peak temperature.
    """
    peak = nearest.misfit.points["temperature"].values.max() - nearest.clamp["transformation"].item()
    if Model([actuator], [[Variation()]]).most_martensite_at(peak).item() > 0.25:
        return  # the latent heat of a partial loop says little about that of the whole
    space = Space({**space.unknowns, "latent": Unknown(Range(0.2, 5.0), factor=True)})
    clamp = best_fit(space, nearest.misfit, {**nearest.clamp, "latent": np.ones(1)})
    latent = Region(space, nearest.misfit, clamp).range("latent")
    if latent.low > 1 + LATENT_DOUBT or latent.high < 1 - LATENT_DOUBT:
        alloy, capacity = actuator.element.alloy, clamp["heat_capacity"].item()
        raise UserError(
            "The element's specific and latent heat are not in the configured proportion, so no range can "
            "describe it, and nothing was stored. Do not run it as configured. Give it an entry under [alloys] "
            f"with specific_heat_j_kgk = {alloy.specific_heat * capacity:.0f} and latent_heat_j_kg = "
            f"{alloy.latent_heat * capacity * clamp['latent'].item():.0f}, and calibrate again."
        )


def _is_news(found: Range, declared: Range) -> bool:
    """It rules out the declared value, or is not much vaguer than the declared range."""
    rules_out = not found.low <= declared.middle <= found.high
    return rules_out or found.high - found.low < 1.25 * (declared.high - declared.low)


def _unknowns(recording: Recording, declared: Tolerances, misfit: Misfit) -> dict[str, Unknown]:
    factors = {name: getattr(declared, name) for name in (*SEARCHED, "spring") if name != "transformation"}
    factors |= {"charger": declared.current, "heater": declared.current}
    factors["rounding"] = Range(0.7, 3.0)
    for name in ("capacitance", "resistance") if recording.voltage else ():
        factors[name] = Range(min(factors[name].low, UNSEEN.low), max(factors[name].high, UNSEEN.high))
    limits = recording.electronics
    others = {
        "transformation": declared.transformation,
        "seat": declared.seat,
        "ambient": recording.ambient,
        "start_rise": Range(0.0, 30.0 if "temperature" in recording.gauges else 2.0),
        "air_lag": Range(0.0, AIR_LAG),
        "capacitance_rise": Range(0.0, limits.capacitance_rise),
        "esr_factor": Range(1.0, limits.esr_factor),
        "thermometer_loss": Range(0.0, limits.thermometer_loss),
    }
    others |= dict.fromkeys(("start_phase", "idle_ends", "end_loss"), Range(0.0, 1.0))
    others |= misfit.gauge_unknowns() | misfit.replay.unknowns
    return {name: Unknown(each, name in factors) for name, each in (factors | others).items()}


def _may_show(name: str, recording: Recording, misfit: Misfit) -> bool:
    if name in ("capacitance", "resistance"):
        seen = misfit.charges if name == "capacitance" else misfit.discharges
        return any(slope.doubt < VAGUEST_SLOPE for slope in seen)
    if name == "transformation":  # force and gap alone cannot tell a higher loop from a heavier element
        return "temperature" in recording.gauges
    return bool(recording.gauges) and (name != "air_loss" or bool(recording.air.any()))


def _shows(name: str, found: Range, declared: Tolerances) -> bool:
    """A range that reaches the end of the search may go on beyond it."""
    searched = SEARCHED[name]
    if searched.low + 1e-3 < found.low and found.high < searched.high - 1e-3:
        return True
    if not found.low <= getattr(declared, name).middle <= found.high:
        raise UserError(
            f"The {name.replace('_', ' ')} is not as configured, and this record cannot tell how far off it "
            "is. Check the clamp's sizes and the readings' units, or calibrate with a thermometer."
        )
    return False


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
    swings = misfit.swings()
    best = np.abs(misfit(trials)[swings > 0] / swings[swings > 0, None]).sum(axis=0).argmin()
    return {name: values[best : best + 1] for name, values in trials.items()}


def _widened(name: str, found: Range, margin: float) -> Range:
    if name == "transformation":
        return Range(found.low - 30 * margin, found.high + 30 * margin)
    return Range(found.low / (1 + margin), found.high * (1 + margin))
