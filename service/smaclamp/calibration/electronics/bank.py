"""Limits on charger, bank, relay and filter, from the fit of the bank's voltage."""

import math

from smaclamp.calibration.electronics.fit import Fit
from smaclamp.calibration.electronics.limit import VAGUE, WORST, Limit, Limits
from smaclamp.calibration.electronics.region import Region
from smaclamp.config.clamp import ClampConfig
from smaclamp.physics.actuator import Range

MARGIN = 1.05
"""On every limit, for what the model leaves out."""
LAG_DOUBT = 0.025
"""In s. Ordinary inputs show their filter at least this closely, once the ESR is given."""
TAPER_MARGIN = 0.1
"""On top of that. A power limit that sets in just below the taper can pass for a part of it."""


def bank_limits(clamp: ClampConfig, fit: Fit) -> Limits:
    bank, sensor, assumed = clamp.bank, clamp.io.bank_voltage, clamp.electronics
    assert bank
    assert sensor
    least_current = 1 - clamp.tolerances.current_pct / 100

    def limit(key: str, found: Range, scale: float, more: float = 0.0) -> Limit:
        """`more` is what the fit cannot see, in the unit of `found`."""
        low, high = scale * max(found.low, 0.0), scale * (MARGIN * max(found.high, 0.0) + more)
        worst, stated = WORST[key], getattr(assumed, key)
        if high - low <= VAGUE * worst:
            return Limit(high)
        # Whoever states a value in the file may know better, from a data sheet or a meter.
        if key in assumed.model_fields_set and low <= stated <= high:
            return Limit(stated, "assumed")
        return Limit(min(high, worst) if low < worst else high, "bounded")

    region = Region(fit)
    found, esr = region.ranges(), {}
    if bank.esr_ohm:
        drop = bank.esr_ohm * bank.charge_current_a
        esr["esr_factor"] = factor = limit("esr_factor", found["esr_drop"], 1 / (drop * least_current))
        plausible = _agrees_with_assumed(clamp, region, found["esr_drop"], drop / least_current)
        if factor.basis != "measured":
            found = region.ranges(factor.value * drop / least_current)
        if plausible and factor.value > assumed.esr_factor:
            esr["esr_factor"] = Limit(assumed.esr_factor, "assumed")

    lost, ramp = found["lost_time"], _root(found["ramp_squared"])
    delay = Range(lost.low - ramp.high / 2, lost.high - ramp.low / 2)
    ramp = Range(ramp.low, min(ramp.high, 2 * max(lost.high, 0.0)))
    limits = esr | {
        "charger_delay_ms": limit("charger_delay_ms", delay, 1000, fit.drive.step),
        "charger_ramp_ms": limit("charger_ramp_ms", ramp, 1000, fit.drive.step),
        "capacitance_rise_pct": limit("capacitance_rise_pct", found["rise"], 100, 0.003),
        "sag_pct": limit("sag_pct", found["sag"], 100, 0.001),
        "leakage_pct_s": limit("leakage_pct_s", found["leakage"], 100, 0.0001),
        "output_delay_ms": limit("output_delay_ms", found["delay"], 1000, fit.timing_error),
        "input_filter_ms": limit("input_filter_ms", found["lag"], 1000, 0.001),
    }

    if clamp.io.charger_setpoint:
        gain, taper = found["gain"], _root(found["taper_squared"])
        error = Range(max(gain.low - 1, 1 - gain.high), max(gain.high - 1, 1 - gain.low))
        # The sensor's own error of gain may hide as much of the charger's.
        hidden = sensor.error / bank.max_voltage_v
        limits["charger_error_pct"] = limit("charger_error_pct", error, 100, hidden)
        limits["charger_taper_pct"] = limit("charger_taper_pct", taper, 100, TAPER_MARGIN * taper.high)
    limits["charger_power_w"] = _power(clamp, region.knee(), bank.charge_current_a * least_current)
    return limits


def _agrees_with_assumed(clamp: ClampConfig, region: Region, found: Range, drop: float) -> bool:
    """Whether the assumed ESR and filter explain the readings, and a much slower filter does not.

    `drop` is that of the declared ESR. A larger one behind a slower filter may read just the same, on almost
    any clamp. To store that would take a tenth off every pulse's sure heat, and so stop clamps whose parts are
    all as assumed.
    """
    assumed, sensor = clamp.electronics, clamp.io.bank_voltage
    assert sensor
    most_drop, longest_lag = assumed.esr_factor * drop, assumed.input_filter_ms / 1000 + sensor.lag_s
    lag = region.ranges(most_drop)["lag"]
    return found.low <= most_drop and lag.low <= longest_lag and lag.high <= longest_lag + LAG_DOUBT


def _power(clamp: ClampConfig, knee: Range, current: float) -> Limit:
    """The test stays well below the bank's highest voltage, so a limit that sets in above it cannot show."""
    if math.isfinite(knee.high):
        return Limit(knee.low * current)
    if (stated := clamp.electronics.charger_power_w) and stated > knee.low * current:
        return Limit(stated, "assumed")
    return Limit(max(knee.low * current, WORST["charger_power_w"]), "bounded")


def _root(squared: Range) -> Range:
    return Range(math.sqrt(max(squared.low, 0.0)), math.sqrt(max(squared.high, 0.0)))
