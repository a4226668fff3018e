"""From the traces of a test to limits on each clamp's electronics."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from smaclamp.calibration.electronics import noise
from smaclamp.calibration.electronics.bank import bank_limits
from smaclamp.calibration.electronics.conversions import Conversions, conversions
from smaclamp.calibration.electronics.fit import DELAY, Fit, fit_all
from smaclamp.calibration.electronics.limit import Limit, Limits, raised, within_bounds
from smaclamp.calibration.electronics.trace import Trace
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import SENSORS
from smaclamp.errors import UserError
from smaclamp.physics.arrays import Floats

THERMOMETERS = ("temperature", "ambient")
TIME_MARGIN = 1.05
"""On the longest of a few delays that were timed directly."""
WORST_MISFIT = 0.03
"""Of the test's highest voltage, RMS. A model that is off by more says nothing about the parts."""
LEAST_IN_A_STRETCH = 20
CLEARLY_LESS = 0.8
"""To take the lower of two like estimates of noise would only add to the chance that it is too low."""
_AT_ONCE = 32
"""Clamps that are fitted together: enough to share the cost of a step, in about 100 MB."""

Converted = Mapping[str, Conversions | None]


def analyse(clamps: Sequence[ClampConfig], traces: Sequence[Trace]) -> list[Limits]:
    """Raises UserError if a clamp's electronics are beyond what can be described or allowed for."""
    results = []
    for first in range(0, len(clamps), _AT_ONCE):
        batch = list(zip(clamps, traces, strict=True))[first : first + _AT_ONCE]
        converted = [{n: conversions(trace, n) for n in SENSORS if n in trace.inputs} for _, trace in batch]
        fits = [_start_fit(*pair, each) for pair, each in zip(batch, converted, strict=True)]
        fit_all([fit for fit in fits if fit])
        for (clamp, trace), each, fit in zip(batch, converted, fits, strict=True):
            results.append(_limits(clamp, trace, each, fit))
    return results


def _start_fit(clamp: ClampConfig, trace: Trace, converted: Converted) -> Fit | None:
    if not clamp.bank:
        return None
    if not (voltage := converted["bank_voltage"]):
        raise UserError(
            f'clamp "{clamp.name}": the reading of the bank\'s voltage changed too seldom to measure by. '
            "Let the module convert it at least once a second, and check io.bank_voltage.scale."
        )
    return Fit(clamp, trace, voltage)


def _limits(clamp: ClampConfig, trace: Trace, converted: Converted, fit: Fit | None) -> Limits:
    limits = _ages(converted) | _flow_delay(trace)
    stall = float(np.diff(trace.answered_at).max()) - trace.round_trip
    limits["network_stall_ms"] = raised(1000 * stall, clamp.electronics.network_stall_ms)
    if noises := [found for name in converted if (found := _noise(clamp, trace, name, converted[name], fit))]:
        limits["noise_pct"] = noise.worst_noise(noises)
    if fit:
        if (misfit := math.sqrt(np.mean(fit.best.residual**2))) > WORST_MISFIT * fit.top:
            raise UserError(
                f'clamp "{clamp.name}": the bank\'s voltage is {misfit:.1f} V RMS from that of any charger and '
                "capacitor. Check the voltage sensor, its shielding, and the contacts of charger and bleed resistor."
            )
        limits |= bank_limits(clamp, fit)
    return {key: within_bounds(clamp, key, limit) for key, limit in limits.items()}


def _ages(converted: Converted) -> Limits:
    limits = {}
    for key, of_thermometers in (("input_age_ms", False), ("thermometer_age_ms", True)):
        found = {n: each for n, each in converted.items() if each and (n in THERMOMETERS) == of_thermometers}
        # A quiet input repeats its value and so looks slow. It counts only by a beat, or for want of another.
        sure = [each.longest for name, each in found.items() if each.steady or name == "bank_voltage"]
        if found:
            limits[key] = Limit(1000 * max(sure or [min(each.longest for each in found.values())]))
    return limits


def _noise(
    clamp: ClampConfig, trace: Trace, name: str, converted: Conversions | None, fit: Fit | None
) -> noise.Noise | None:
    def judge(time: Floats, values: Floats, flatten: Callable[[Floats], Floats]) -> noise.Noise | None:
        count = min(len(time), np.ptp(time) / converted.period) if converted and len(time) else len(time)
        if count < noise.LEAST_READINGS:
            return None
        shows_hum = noise.shows_hum(converted, time, flatten)
        return noise.noise(
            flatten(values), count, getattr(clamp.io, name).noise, clamp.full_scale(name), shows_hum
        )

    if not (name == "bank_voltage" and fit):
        used = (trace.asked_at > trace.began) & np.isfinite(trace.inputs[name])
        time = trace.asked_at[used]
        return judge(time, trace.inputs[name][used], partial(noise.detrended, time))

    # Where the voltage moves, an error in time would pass for noise.
    steady = fit.sigma < 1.05 * fit.sigma.min()
    time, residual = fit.time[steady], fit.best.residual[steady]
    whole = judge(time, residual, partial(noise.detrended, time))
    # So would the offset that a late write leaves until the next switching, unless each stretch is levelled.
    stretch = np.searchsorted(trace.switched_at, time - fit.values[DELAY])
    long = np.bincount(stretch)[stretch] >= LEAST_IN_A_STRETCH
    parts = judge(time[long], residual[long], partial(noise.levelled, stretch[long]))
    return parts if whole and parts and parts.shows_hum and parts.most < CLEARLY_LESS * whole.most else whole


def _flow_delay(trace: Trace) -> Limits:
    """From the order to the switch's last change, so the valve's delay and any bounce are in it."""
    if "air_flow" not in trace.inputs:
        return {}
    switched = np.flatnonzero(np.diff(trace.outputs["air"], prepend=0.0))
    starts, delays = trace.written_at[switched], []
    for start, end, air in zip(
        starts, [*starts[1:], trace.began], trace.outputs["air"][switched], strict=False
    ):
        during = np.flatnonzero((trace.asked_at > start - trace.poll) & (trace.asked_at < end))
        wrong = during[trace.inputs["air_flow"][during] != air]
        if len(wrong) and wrong[-1] == during[-1]:
            return {}
        last = wrong[-1] if len(wrong) else during[0]
        delays.append((trace.asked_at[last] - start, trace.answered_at[last + 1] - start + trace.write_time))
    if len(delays) < 4:
        return {}
    # Each way was timed twice. A stall makes a time too long, so the shorter counts unless the other is sure.
    earliest, latest = np.array(delays).T
    longest = max(latest.reshape(-1, 2).min(axis=0).max(), earliest.max())
    return {"flow_delay_ms": Limit(1000 * TIME_MARGIN * float(longest))}
