"""The measured electronics beside what was assumed."""

from smaclamp.calibration.electronics.limit import Limits
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.journal.electronics import ONLY_RAISED

HEADINGS = ("Effect", "Assumed", "Measured", "Unit", "")
_EFFECTS = {
    "noise_pct": ("Noise and hum, peak", "% of range"),
    "input_age_ms": ("Time between conversions", "ms"),
    "input_filter_ms": ("Input filter", "ms"),
    "output_delay_ms": ("Relay delay", "ms"),
    "charger_delay_ms": ("Charger's delay", "ms"),
    "charger_ramp_ms": ("Charger's soft start", "ms"),
    "charger_error_pct": ("Charger's set-point error", "%"),
    "charger_taper_pct": ("Charger's taper", "%"),
    "charger_power_w": ("Charger's power, at least", "W"),
    "capacitance_rise_pct": ("Capacitance rise when full", "%"),
    "esr_factor": ("ESR over the declared one", "×"),
    "sag_pct": ("Bank's sag", "%"),
    "leakage_pct_s": ("Bank's leakage", "%/s"),
    "thermometer_age_ms": ("Thermometer's update time", "ms"),
    "flow_delay_ms": ("Flow switch delay", "ms"),
    "network_stall_ms": ("Longest network stall", "ms"),
    "thermometer_lag_ms": ("Thermometer's lag", "ms"),
    "zero_drift_n": ("Load cell's zero drift", "N"),
}
KEY = (
    "Each measured value is a limit: the real effect is no worse. Where it is not resolved, the limit\n"
    "is a pessimistic one, or the assumed one is kept. An input's filter can hide a large ESR: measure\n"
    "that with a meter. State what you know under [clamps.electronics], and measure again."
)


def fitted(clamp: ClampConfig) -> list[str]:
    """The keys that bear on this clamp, of those that the test without firing is after."""
    io, keys = clamp.io, list(_EFFECTS)
    bank = keys[keys.index("charger_delay_ms") : keys.index("thermometer_age_ms")]
    return [
        *keys[: keys.index("charger_delay_ms")],
        *(bank if clamp.bank else ()),
        *(["thermometer_age_ms"] if io.temperature or io.ambient else ()),
        *(["flow_delay_ms"] if io.air_flow else ()),
        "network_stall_ms",
    ]


def table(config: Config, clamp: ClampConfig, limits: Limits, keys: list[str]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for key in keys:
        (label, unit), limit = _EFFECTS[key], limits.get(key)
        power = key == "charger_power_w"
        assumed = config.electronics(clamp).charger_power if power else getattr(clamp.electronics, key)
        if not limit:
            measured, note = "", "did not show"
        elif limit.basis == "assumed":
            measured, note = "", "nothing worse seen" if key in ONLY_RAISED else "not resolved: kept"
        else:
            worse = limit.value < assumed if power else limit.value > assumed
            measured = f"{limit.value:g}"
            note = "not resolved" if limit.basis == "bounded" else "may be worse" * worse
        rows.append((label, f"{assumed:g}", measured, unit, note))
    return rows
