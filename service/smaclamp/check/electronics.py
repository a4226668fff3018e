"""Says which of a clamp's electronics will not do, and why."""

from collections.abc import Iterable, Iterator

from smaclamp.check.advice import Advice
from smaclamp.check.trials import Change, Trials
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.electronics import USUAL_CHARGER_POWER, ElectronicsConfig
from smaclamp.domain.process_image import STALE_SHARE
from smaclamp.prediction.exposure import exposures, shows_discharge_curve
from smaclamp.prediction.forecast import Forecast

_ORDINARY = ElectronicsConfig()
_PARTS = {
    "charger_delay_ms": "the charger starts late",
    "charger_ramp_ms": "the charger starts softly",
    "charger_error_pct": "the charger misses its set-point",
    "charger_power_w": "the charger is weak",
    "capacitance_rise_pct": "the bank's capacitance depends on its voltage",
    "esr_factor": "the bank's ESR is high",
    "sag_pct": "the bank sags",
    "output_delay_ms": "the relays are slow",
    "input_age_ms": "the analog inputs convert seldom",
    "input_filter_ms": "the analog inputs are filtered heavily",
    "noise_pct": "the analog inputs are noisy",
    "zero_drift_n": "the load cell drifts",
    "network_stall_ms": "the network stalls",
}
"""The effects that the forecast depends on."""
_CONSEQUENCES = {
    "stroke": "the jaw cannot be shown to be clear",
    "force": "the force cannot be shown to be there",
    "bank": "the bank cannot give the dose",
    "overheats": "no dose is sure both to open it and to spare it",
    "top_up": "pulses cannot follow each other fast enough to hold it open",
}


def advise_on_electronics(clamp: ClampConfig, predicted: Forecast, trials: Trials) -> Iterator[Advice]:
    place = f'clamp "{clamp.name}"'
    if worse := _worse_than_ordinary(clamp):
        yield from _obstacles(place, clamp, predicted, trials, worse)
        yield from _slow_inputs(place, clamp, trials.config, worse)
    yield from _stalls(place, clamp, trials.config)


def _worse_than_ordinary(clamp: ClampConfig) -> list[Change]:
    """What would make each such effect ordinary."""
    changes = []
    for key in _PARTS:
        value, usual = getattr(clamp.electronics, key), getattr(_ORDINARY, key) or USUAL_CHARGER_POWER
        raises = key == "charger_power_w"
        if value is not None and (value < usual if raises else value > usual):
            changes.append(Change(f"electronics.{key}", usual, raises))
    return changes


def _with(clamp: ClampConfig, changes: Iterable[Change]) -> ClampConfig:
    for change in changes:
        clamp = change.applied_to(clamp)
    return clamp


def _described(clamp: ClampConfig, changes: Iterable[Change]) -> str:
    keys = (change.key.removeprefix("electronics.") for change in changes)
    return ", ".join(f"{_PARTS[key]} ({key} = {getattr(clamp.electronics, key):.3g})" for key in keys)


def _obstacles(
    place: str, clamp: ClampConfig, predicted: Forecast, trials: Trials, worse: list[Change]
) -> Iterator[Advice]:
    """Blames the effects that raise the obstacle alone, or else those without any one of which it would go."""
    if not predicted.obstacles:
        return
    ordinary = _with(clamp, worse)
    alone = [_with(clamp, (other for other in worse if other != change)) for change in worse]
    without = [change.applied_to(clamp) for change in worse]
    sound, *tried = trials.forecasts((ordinary, *alone, *without))
    for code in predicted.obstacles:
        if code in sound.obstacles:
            continue
        raises = [change for change, found in zip(worse, tried, strict=False) if code in found.obstacles]
        cures = [
            c for c, found in zip(worse, tried[len(worse) :], strict=True) if code not in found.obstacles
        ]
        blamed = raises or cures or worse
        consequence = _CONSEQUENCES.get(code, "it cannot be held open")
        cause = f"this hardware will not do: {_described(clamp, blamed)}. So {consequence}."
        yield Advice("electronics", place, cause, "Fit better parts, then run `smaclamp calibrate` again.")


def _slow_inputs(place: str, clamp: ClampConfig, config: Config, worse: list[Change]) -> Iterator[Advice]:
    slow = [change for change in worse if change.key.startswith("electronics.input_")]
    if shows_discharge_curve(config, _with(clamp, slow)) and not shows_discharge_curve(config, clamp):
        (stuck,) = (e for e in exposures(config, clamp) if e.fault == "fire_switch_stuck_on")
        cause = (
            f"{_described(clamp, slow)}, so a pulse is judged only by its start and end. A broken strand, "
            f"a short or a tired bank may not show in it, and a stuck fire switch takes {stuck.at_risk['P1']:.2g} s."
        )
        yield Advice(
            "slow_inputs", place, cause, "Read the bank's voltage on a faster input, with less filter."
        )


def _stalls(place: str, clamp: ClampConfig, config: Config) -> Iterator[Advice]:
    module = config.modules[config.module_of(clamp)]
    stall = clamp.electronics.network_stall_ms + 2 * config.cell.scan_ms
    limits = {"its module's timeout_ms": module.timeout_ms + config.cell.scan_ms}
    limits["its module's watchdog.timeout_ms"] = round(STALE_SHARE * module.watchdog.timeout_ms)
    if clamp.permit.source != "hardwired" or clamp.io.permit:
        limits["permit.timeout_ms"] = clamp.permit.timeout_ms
    if short := [key for key, limit in limits.items() if limit <= stall]:
        cause = (
            f"the network may stall for {clamp.electronics.network_stall_ms:.0f} ms, "
            "which would count as a lost link or a lost permit."
        )
        remedy = f"Mend the network, or raise {' and '.join(short)} above {stall / STALE_SHARE:.0f}."
        yield Advice("network", place, cause, remedy)
