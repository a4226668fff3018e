"""Says which of a clamp's electronics will not do, and why."""

from collections.abc import Iterable, Iterator

from smaclamp.check.advice import Advice
from smaclamp.check.trials import Change, Trials
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.draft import dig
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.domain.process_image import STALE_SHARE
from smaclamp.prediction.exposure import exposures, shows_discharge_curve
from smaclamp.prediction.forecast import Forecast

_ORDINARY = ElectronicsConfig()
_PARTS = {
    "electronics.charger_delay_ms": "the charger starts late",
    "electronics.charger_ramp_ms": "the charger starts softly",
    "electronics.charger_error_pct": "the charger misses its set-point",
    "electronics.charger_power_w": "the charger is weak",
    "electronics.capacitance_rise_pct": "the bank's capacitance depends on its voltage",
    "electronics.esr_factor": "the bank's ESR is high, or could not be told from the input's filter",
    "electronics.sag_pct": "the bank sags",
    "electronics.output_delay_ms": "the relays are slow",
    "electronics.input_age_ms": "the analog inputs convert seldom",
    "electronics.input_filter_ms": "the analog inputs are filtered heavily",
    "electronics.noise_pct": "the analog inputs are noisy",
    "electronics.thermometer_age_ms": "the thermometer updates seldom",
    "electronics.thermometer_lag_ms": "the thermometer lags",
    "electronics.zero_drift_n": "the load cell drifts",
    "electronics.network_stall_ms": "the network stalls",
    "io.bank_voltage.lag_s": "the voltage transmitter is slow",
}
"""The effects that the forecast depends on."""
_LAGS = ("electronics.input_age_ms", "electronics.input_filter_ms", "io.bank_voltage.lag_s")
NOTABLE_ROOM = 0.1
"""V taken off the room between the least and the most dose."""
NOTABLE_DELAY = 0.1
"""s later at which a stuck fire switch shows. It is about as long again as ordinary inputs take."""
_CONSEQUENCES = {
    "stroke": "the jaw cannot be shown to be clear",
    "force": "the force cannot be shown to be there",
    "bank": "the bank cannot give the dose",
    "overheats": "no dose is sure to open it without overheating it",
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
    usual = {f"electronics.{key}": value for key, value in _ORDINARY} | {"io.bank_voltage.lag_s": 0.0}
    power = "electronics.charger_power_w"
    usual[power] = _ORDINARY.electronics(clamp.bank.bank() if clamp.bank else None).charger_power
    changes = []
    for key in _PARTS:
        value, raises = dig(clamp, key.split(".")), key == power
        if value is not None and (value < usual[key] if raises else value > usual[key]):
            changes.append(Change(key, usual[key], raises))
    return changes


def _with(clamp: ClampConfig, changes: Iterable[Change]) -> ClampConfig:
    for change in changes:
        clamp = change.applied_to(clamp)
    return clamp


def _described(clamp: ClampConfig, changes: Iterable[Change]) -> str:
    return " and ".join(
        f"{_PARTS[key]} ({key.removeprefix('electronics.')} = {dig(clamp, key.split('.')):.4g})"
        for key in (change.key for change in changes)
    )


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
        # Where it takes several together, all that narrow the room for a dose share the blame.
        room = [found.dose_v - found.needed_v for found in (sound, *tried)]
        narrows = [
            change for change, left in zip(worse, room[1:], strict=False) if left < room[0] - NOTABLE_ROOM
        ]
        blamed = raises or cures or narrows or worse
        consequence = _CONSEQUENCES.get(code, "it cannot be held open")
        cause = f"this hardware will not do: {_described(clamp, blamed)}. So {consequence}."
        yield Advice("electronics", place, cause, "Fit better parts, then run `smaclamp calibrate` again.")


def _slow_inputs(place: str, clamp: ClampConfig, config: Config, worse: list[Change]) -> Iterator[Advice]:
    """Blames the lags that lose something alone, or else all of them."""
    slow = [change for change in worse if change.key in _LAGS]
    if not (slow and clamp.bank):
        return
    prompt = _with(clamp, slow)

    def loses_curve(tried: ClampConfig) -> bool:
        return shows_discharge_curve(config, prompt) and not shows_discharge_curve(config, tried)

    def loses_something(tried: ClampConfig) -> bool:
        later = _stuck_switch_time(config, tried) - _stuck_switch_time(config, prompt)
        return loses_curve(tried) or later > NOTABLE_DELAY

    if not loses_something(clamp):
        return
    blamed = [change for change in slow if loses_something(_with(clamp, set(slow) - {change}))] or slow
    cause = (
        f"{_described(clamp, blamed)}, so a stuck fire switch takes {_stuck_switch_time(config, clamp):.2g} s "
        f"to show, not {_stuck_switch_time(config, prompt):.2g} s."
    )
    if loses_curve(clamp):
        cause += (
            " A pulse is judged only by its start and end: "
            "a broken strand, a short or a tired bank may not show in it."
        )
    yield Advice("slow_inputs", place, cause, "Read the bank's voltage on a faster input, with less filter.")


def _stuck_switch_time(config: Config, clamp: ClampConfig) -> float:
    (stuck,) = (each for each in exposures(config, clamp) if each.fault == "fire_switch_stuck_on")
    return stuck.at_risk["P1"]


def _stalls(place: str, clamp: ClampConfig, config: Config) -> Iterator[Advice]:
    """A reply is late by the stall and a scan. The reading before it is one scan older still."""
    module, scan = config.modules[config.module_of(clamp)], config.cell.scan_ms
    wait = clamp.electronics.network_stall_ms + scan
    age = wait + scan
    # Each timeout, what it must exceed, and the step in which it is set.
    timeouts = {
        "its module's timeout_ms": (module.timeout_ms, wait, 1),
        "its module's watchdog.timeout_ms": (
            module.watchdog.timeout_ms,
            age / STALE_SHARE,
            module.watchdog.time_unit_ms,
        ),
    }
    if clamp.permit.source != "hardwired" or clamp.io.permit:
        timeouts["permit.timeout_ms"] = (clamp.permit.timeout_ms, age, 1)
    short = [
        f"{key} to {(needed // step + 1) * step:.0f}"
        for key, (timeout, needed, step) in timeouts.items()
        if timeout <= needed
    ]
    if short:
        cause = (
            f"the network may stall for {clamp.electronics.network_stall_ms:.0f} ms, "
            "which would count as a lost link or a lost permit."
        )
        yield Advice("network", place, cause, f"Mend the network, or raise {' and '.join(short)} or more.")
