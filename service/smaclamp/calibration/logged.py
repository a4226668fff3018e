"""A data logger's file as a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from smaclamp.calibration.logfile import read_columns
from smaclamp.calibration.recording import GAUGES, Channel, Recording, ambient_range
from smaclamp.config.clamp import ClampConfig
from smaclamp.errors import UsageError
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Flags, Floats

USUAL_ERRORS = {"voltage": 0.15, "temperature": 1.0, "ambient": 1.0, "force": 20.0, "position": 0.01}
"""In V, K, N and mm."""
USUAL_LAGS = {"voltage": 0.0, "temperature": 0.2, "force": 0.02, "position": 0.02}
CLOCK_ERROR = 0.001
PLAUSIBLE_REST_C = Range(-60.0, 200.0)


@dataclass(frozen=True)
class Setup:
    """What the user knows about a log that the file does not say."""

    columns: Mapping[str, str] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    lag: float | None = None
    ambient: float | None = None
    no_air: bool = False


def read_log(path: Path, clamp: ClampConfig, setup: Setup) -> Recording:
    columns = read_columns(path, setup.columns)
    try:
        return from_columns(columns, clamp, setup)
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from None


def from_columns(columns: Mapping[str, Floats], clamp: ClampConfig, setup: Setup) -> Recording:
    columns = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    time, errors = columns["time"], USUAL_ERRORS | dict(setup.errors)
    _check_complete(columns, clamp, setup)
    _check_units(columns, clamp)

    def channel(name: str) -> Channel:
        lag = USUAL_LAGS[name] if setup.lag is None or name == "voltage" else setup.lag
        return Channel(columns[name], errors[name], lag)

    nothing = np.zeros_like(time)
    heater = _held(columns.get("heater", nothing))
    air, fire = (_switch(_held(columns[name])) if name in columns else None for name in ("air", "fire"))
    stated = np.array([setup.ambient]) if setup.ambient is not None else columns.get("ambient")
    electronics = clamp.electronics.electronics(clamp.bank.bank() if clamp.bank else None)
    return Recording(
        time=time,
        jitter=CLOCK_ERROR,
        voltage=channel("voltage") if clamp.bank else None,
        gauges={name: channel(name) for name in GAUGES if name in columns},
        ambient=ambient_range(stated, errors["ambient"], clamp.tolerances),
        air=nothing > 0 if air is None or setup.no_air else air,
        heater=heater * (heater > 0.02 * clamp.heater.current_a) if clamp.heater else nothing,
        electronics=electronics,
        # An output changed at some time since the row before, and its relay or valve follows later.
        switched=(np.append(time[0], time[:-1]), time + electronics.output_delay),
        fire=fire,
    )


def _check_complete(columns: Mapping[str, Floats], clamp: ClampConfig, setup: Setup) -> None:
    if clamp.bank and "voltage" not in columns:
        raise UsageError("the bank's voltage is missing. Log it, or name it as in --column voltage=2.")
    if clamp.io.air and "air" not in columns and not setup.no_air:
        raise UsageError(
            "this clamp has cooling air, and the log does not say when it blew. Log the valve in a column "
            '"air", or shut the air off while logging and give --no-air.'
        )
    if (clamp.hold.mode == "current" or not clamp.bank) and "heater" not in columns:
        raise UsageError('this clamp is heated by a current. Log that too, in a column "heater (A)".')

    blind = not {"temperature", "ambient"} & columns.keys() and setup.ambient is None
    if blind and {"force", "position"} & columns.keys():
        raise UsageError("force or position tells little without the air's temperature. Give --ambient-c.")


def _check_units(columns: Mapping[str, Floats], clamp: ClampConfig) -> None:
    if clamp.bank and np.nanmax(columns["voltage"]) > 1.1 * clamp.bank.max_voltage_v:
        raise UsageError(
            f"the voltage reaches {np.nanmax(columns['voltage']):g} V, but the charger gives "
            f"{clamp.bank.max_voltage_v:g} V at most. Give its unit, as in --column voltage=2:mV."
        )
    for name in sorted({"temperature", "ambient"} & columns.keys()):
        # "(K)" over a column may name the type of thermocouple, and a log in kelvin may have no unit.
        resting = np.nanquantile(columns[name], 0.1)
        if not PLAUSIBLE_REST_C.low < resting < PLAUSIBLE_REST_C.high:
            raise UsageError(
                f"the {name} rests at {resting:.0f} °C, which cannot be. "
                f"Give its unit, as in --column {name}=3:C or {name}=3:K."
            )


def _held(values: Floats) -> Floats:
    """A missing reading is the one before it."""
    known = np.isfinite(values)
    return np.nan_to_num(values[np.maximum.accumulate(np.arange(len(values)) * known)])


def _switch(values: Floats) -> Flags:
    """Logged as 0 and 1, or as the voltage on its coil."""
    return values > max(0.5, values.max() / 2)
