"""Converts a clamp's record of journal format 1, which rests on the data sheet's values for flexinol.

The stored fingerprints tell whether the file still describes the same clamp, so a record can be converted
only beside the configuration. Each is converted when its clamp is first seen, and stored with its format.
"""

from collections.abc import Mapping
from dataclasses import replace

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import Rest
from smaclamp.journal import fingerprint
from smaclamp.journal.record import FORMAT, Calibration, Record
from smaclamp.physics.actuator import Actuator, Range, Tolerances
from smaclamp.physics.alloy import ALLOYS, Alloy

_FLEXINOL = replace(
    ALLOYS["flexinol"],
    specific_heat=837.0,
    cold_resistivity=80e-8,
    hot_resistivity=100e-8,
    heat_capacity_tolerance=(0.95, 1.05),
    resistance_tolerance=(0.95, 1.05),
)
_ALLOYS = ALLOYS | {"flexinol": _FLEXINOL}
_MICROOHM_CM = 1e-8


def converted(record: Record, config: Config, clamp: ClampConfig) -> Record:
    """What was stored for other hardware keeps its fingerprints, and so is lost as after any change."""
    stored = record.calibration
    if record.format == FORMAT and (not stored or stored.format == FORMAT):
        return record
    old, new = clamp.actuator(config.alloy(clamp.element.alloy, _ALLOYS)), config.actuator(clamp)
    was, now = fingerprint.of_hardware(old), fingerprint.of_hardware(new)
    declared = config.tolerances(clamp)

    # A calibration outlasts a change to the file, and applies again if that is undone. It waits till then.
    known = None
    if stored and stored.format != FORMAT:
        if stored.hardware == was:
            known = _calibration(stored, old.element.alloy, new.element.alloy, declared)
            record = replace(record, calibration=replace(known, hardware=now))
        elif stored.hardware == now:  # the file stated the present values itself, and has ceased to
            record = replace(record, calibration=replace(stored, format=FORMAT))

    if record.format != FORMAT and record.hardware == was:
        record = replace(record, hardware=now)
        before = replace(clamp.tolerances.tolerances(old), **(stored.ranges if stored and known else {}))
        if record.setting == fingerprint.of_setting(old, before, clamp.io):
            actuator = known.actuator(config, clamp) if known else new
            after = replace(declared, **(known.ranges if known else {}))
            record = replace(
                record,
                setting=fingerprint.of_setting(actuator, after, clamp.io),
                rest=record.rest and _rest(record.rest, old, actuator),
            )
    return replace(record, format=FORMAT)


def _rest(rest: Rest, old: Actuator, new: Actuator) -> Rest:
    """heat = T + latent rise × (1 − ξ), and a rest gives the most heat and the least ξ."""
    more = max(new.element.alloy.latent_rise - old.element.alloy.latent_rise, 0.0)
    return Rest(rest.heat + more * (1 - rest.martensite), rest.martensite)


def _calibration(stored: Calibration, old: Alloy, new: Alloy, declared: Tolerances) -> Calibration:
    """One factor scales two values, whose proportion has changed. So a range that is in use brings an
    alloy value with it, and one that is only on record is widened until it holds both.
    """
    measured, ranges = dict(stored.measured), dict(stored.ranges)
    proportions: dict[str, Mapping[str, float]] = {}

    def convert(name: str, middle: float, in_use: Range, alloy: Mapping[str, float], ends: Range) -> None:
        """The factors are from old to new: on the mean, with the `alloy` values, and without them."""
        found = measured.get(name)
        # A vague range was left out because it agreed with the declared value. That may no longer be so.
        if found and not found.low * middle <= getattr(declared, name).middle <= found.high * middle:
            ranges.setdefault(name, found)
        if name in ranges:
            ranges[name], proportions[name] = _product(ranges[name], in_use), alloy
        if found:
            measured[name] = _product(found, in_use if name in ranges else ends)

    if old.specific_heat != new.specific_heat:
        # Dividing the latent heat by what multiplies the factor keeps both J/K and J exactly.
        ratio = old.specific_heat / new.specific_heat
        alloy = {"latent_heat_j_kg": new.latent_heat / ratio}
        convert("heat_capacity", ratio, Range(ratio, ratio), alloy, _span(1.0, ratio))

    cold, hot = old.cold_resistivity, old.hot_resistivity
    if (cold, hot) != (new.cold_resistivity, new.hot_resistivity):
        # A pulse shows the mean resistance, and hardly its slope, which the data sheet had the wrong way.
        # One range from the old cold to the old hot value, for every phase, allows for either slope.
        convert(
            "resistance",
            (cold + hot) / (new.cold_resistivity + new.hot_resistivity),
            _span(cold / new.cold_resistivity, hot / new.cold_resistivity),
            {"hot_resistivity_uohm_cm": new.cold_resistivity / _MICROOHM_CM},
            _span(cold / new.cold_resistivity, hot / new.hot_resistivity),
        )
    return Calibration(measured, ranges, proportions=proportions)


def _span(one: float, other: float) -> Range:
    return Range(min(one, other), max(one, other))


def _product(limits: Range, factors: Range) -> Range:
    return Range(limits.low * factors.low, limits.high * factors.high)
