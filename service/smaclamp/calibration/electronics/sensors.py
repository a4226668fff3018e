"""What only a release shows: the thermometer's lag, and the load cell's zero."""

import numpy as np
from scipy.ndimage import median_filter

from smaclamp.calibration.electronics.limit import Limit, Limits, raised, to_store, within_bounds
from smaclamp.calibration.electronics.plan import WORST_NOISE
from smaclamp.calibration.recording import Recording
from smaclamp.config.clamp import ClampConfig

SLOW_THERMOMETER_MS = 1000.0
"""The lag of a poor installation. The guided run allows for it, since the real one is not yet known."""
LAG_MARGIN, DRIFT_MARGIN = 1.1, 1.25
RISE_TIME = 5.0
"""So many seconds after a pulse are fitted. Later the latent heat bends the cooling curve."""
SHAPE_ERROR = 0.01
"""Of the rise: how far a real one may be from two exponentials."""
LEAST_RISE = 10.0
"""In K."""
LEAST_READINGS = 5
PULSE_DELAY = 0.3
"""So much of a late rise, in s, is put down to relay, pulse and filter, which the controller allows for apart."""
OPEN_TIME = 1.0
"""The jaw must be open for so many seconds."""
FURTHEST_ZERO = 220.0
"""In N. With no position sensor, the jaw is taken to be open while the force reads less."""
REST_TIME = 30.0
"""The wander is taken from so many seconds before the first heat, when the element is coolest."""
_LAGS, _COOLING_TIMES = np.geomspace(0.03, 8.0, 140), np.geomspace(1.0, 100.0, 25)


def for_guided_run(clamp: ClampConfig, measured: dict[str, float]) -> dict[str, float]:
    lag = max(measured.get("thermometer_lag_ms", 0.0), clamp.electronics.thermometer_lag_ms)
    return measured | {"thermometer_lag_ms": max(lag, SLOW_THERMOMETER_MS)}


def sensor_limits(clamp: ClampConfig, recording: Recording) -> Limits:
    """`clamp` has the file's electronics, which these can only raise."""
    limits, assumed = {}, clamp.electronics
    if clamp.io.temperature:
        if (lag := _thermometer_lag(recording, clamp.io.temperature.lag_s)) is not None:
            limits["thermometer_lag_ms"] = raised(1000 * LAG_MARGIN * lag, assumed.thermometer_lag_ms)
        elif (
            assumed.thermometer_lag_ms >= SLOW_THERMOMETER_MS
            or "thermometer_lag_ms" in assumed.model_fields_set
        ):
            limits["thermometer_lag_ms"] = Limit(assumed.thermometer_lag_ms, "assumed")
        else:
            limits["thermometer_lag_ms"] = Limit(SLOW_THERMOMETER_MS, "bounded")
    if sensor := clamp.io.force:
        # The sensor's declared error already allows for so much of the zero.
        drift = DRIFT_MARGIN * _furthest_zero(recording, clamp) - (sensor.error - sensor.noise)
        limits["zero_drift_n"] = raised(drift, assumed.zero_drift_n)
    return {key: within_bounds(clamp, key, limit) for key, limit in limits.items()}


def with_sensors(measured: dict[str, float], limits: Limits) -> dict[str, float]:
    """A zero that was once seen far off may be so again, however near it is in this run."""
    result = {key: value for key, value in measured.items() if key not in limits} | to_store(limits)
    if earlier := measured.get("zero_drift_n"):
        result["zero_drift_n"] = max(earlier, result.get("zero_drift_n", 0.0))
    return result


def _thermometer_lag(recording: Recording, declared: float) -> float | None:
    """The longest time constant that explains the first pulse's rise. None if there was no clear one."""
    if recording.fire is None or not recording.fire.any():
        return None
    channel, fired = recording.gauges["temperature"], recording.time[recording.fire.argmax()]
    known = np.isfinite(channel.values)
    time, values = recording.time[known] - fired, channel.values[known]
    # Only a reading that has just changed is of a known age.
    new = np.append(False, np.diff(values) != 0) & (time > 0) & (time < RISE_TIME)
    before = values[(time > -RISE_TIME) & (time <= 0)]
    if np.count_nonzero(new) < LEAST_READINGS or not len(before):
        return None
    time, rise = time[new], values[new] - before.mean()
    if rise.max() < LEAST_RISE:
        return None
    misfit = np.full(len(_LAGS), np.inf)
    for dead_time in np.linspace(0.0, declared + PULSE_DELAY, 16):
        since = np.maximum(time - dead_time, 0.0)
        for cooling in _COOLING_TIMES:
            # The two time constants could change places. The lag is the shorter.
            lags = _LAGS[cooling / 2 > _LAGS]
            shapes = np.exp(-since / cooling) - np.exp(-since / lags[:, None])
            sizes = shapes @ rise / np.sum(shapes**2, axis=1)
            errors = np.mean((sizes[:, None] * shapes - rise) ** 2, axis=1)
            misfit[: len(lags)] = np.minimum(misfit[: len(lags)], errors)
    return float(_LAGS[misfit <= misfit.min() + (SHAPE_ERROR * rise.max()) ** 2].max())


def _furthest_zero(recording: Recording, clamp: ClampConfig) -> float:
    """The zero shows while the jaw is open. At rest just before, the reading moved as the zero did."""
    force = recording.gauges["force"].values
    heat = recording.heater > 0 if recording.fire is None else recording.fire | (recording.heater > 0)
    if not heat.any():
        return 0.0
    known = np.isfinite(force)
    time, force = recording.time[known] - recording.time[heat.argmax()], force[known]
    if position := recording.gauges.get("position"):
        is_open = position.values[known] > clamp.clearance_mm / 2
    else:  # a jaw that has all but let go passes for open, which errs on the safe side
        is_open = force < max(FURTHEST_ZERO, WORST_NOISE * clamp.full_scale("force"))
    # A reading that is missing or noisy for a moment does not end a spell.
    is_open = median_filter(is_open, 9)
    spells = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2)
    zeros = [float(np.median(force[a:b])) for a, b in spells if time[b - 1] - time[a] >= OPEN_TIME]

    rest = (time > -REST_TIME) & (time < 0)
    wander = 0.0
    if np.count_nonzero(rest) >= LEAST_READINGS:
        wander = float(np.polyfit(time[rest], force[rest], 1)[0] * time[rest][0])
    if not zeros:
        return abs(wander) / 2
    return max(map(abs, [zeros[0] + wander, *zeros]))
