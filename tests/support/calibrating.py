"""Calibrates simulated clamps with a borrowed gauge and a data logger."""

import math
from dataclasses import replace

import numpy as np

from smaclamp.calibration.fit import MARGIN, fit
from smaclamp.calibration.logged import USUAL_ERRORS, USUAL_LAGS, Setup, from_columns
from smaclamp.calibration.replay import time_constant
from smaclamp.domain.process_image import OUTPUTS, Outputs
from smaclamp_sim.imperfections import ORDINARY
from smaclamp_sim.plant import Plant

PERIOD = 0.02
LONGEST_CHARGE = 15.0
RESOLUTIONS = {"voltage": 0.01, "temperature": 0.1, "ambient": 0.1, "force": 1.0, "position": 0.001}
HARSH_ELECTRONICS = {
    "charger_delay_ms": 500,
    "charger_ramp_ms": 500,
    "charger_error_pct": 3,
    "charger_taper_pct": 10,
    "charger_power_w": 300,
    "capacitance_rise_pct": 30,
    "esr_factor": 4,
    "sag_pct": 6,
    "leakage_pct_s": 1,
    "output_delay_ms": 50,
    "input_age_ms": 600,
    "input_filter_ms": 100,
    "noise_pct": 0.65,
    "thermometer_age_ms": 800,
    "thermometer_lag_ms": 1000,
    "zero_drift_n": 150,
    "flow_delay_ms": 1500,
    "network_stall_ms": 350,
}
"""A clamp's `electronics` table that covers the simulator's harsh hardware."""
IDEAL_ELECTRONICS = dict.fromkeys([*HARSH_ELECTRONICS, "spike_pct", "thermometer_loss_pct"], 0) | {
    "charger_power_w": 1e6,
    "esr_factor": 1,
    "leakage_pct_s": 0.02,
}


def logs(config, drawn, gauges=("temperature",), seed=0, rise=150.0):
    """The columns of one logger's file for each clamp, whose true values are `drawn` as in `Plant.drawn`.

    Twins of those plants are released from cold by a pulse of about `rise` K: once in still air, and once
    more with cooling air if any clamp has it. The gauges have the errors and lags that `calibrate` assumes
    by default, in a third of the logs at their very limits. The charger, the bank, the relays and the
    thermometer's loss are the plant's, but the timing and the noise are the logger's own.
    """
    plant, rng = Plant(config, fixed=drawn), np.random.default_rng(seed)
    actuators, size = [config.actuator(clamp) for clamp in config.clamps], len(config.clamps)
    has_air = np.array([clamp.io.air is not None for clamp in config.clamps])
    full = plant.electrics.max_voltage
    first = np.minimum(np.sqrt(2.2 * rise * plant.nitinol.capacity / plant.electrics.capacitance), full)
    slowness = plant.drawn["heat_capacity"] / plant.drawn["heat_loss"]
    cooling = (np.array([time_constant(actuator, False) for actuator in actuators]) * slowness).max()
    rows = []

    def run(seconds, period=PERIOD, **on):
        for _ in range(math.ceil(seconds / period)):
            wanted = dict.fromkeys(OUTPUTS, 0.0) | {name: value(plant) for name, value in on.items()}
            plant.drive(
                Outputs(np.array([wanted[name] + np.zeros(size) for name in OUTPUTS]), plant.outputs.serial)
            )
            plant.step(period)
            missed = plant.drawn["thermometer_loss"] * (plant.temperature - plant.ambient)
            truth = plant.electrics.terminal_voltage, plant.temperature - missed, plant.ambient, plant.force
            position = plant.nitinol.lift * [a.mechanism.travel_ratio for a in actuators] * 1e3
            rows.append(np.array([np.full(size, plant.time), plant.outputs["air"], *truth, position]))

    def until(reached):
        """An output that goes off for good once this is so."""
        on = np.ones(size, dtype=bool)
        return lambda p: np.logical_and(on, ~reached(p.electrics.voltage), out=on).copy()

    def cycle(dose, air, standing, bleeding):
        run(0.5)
        charger = until(lambda voltage: voltage > 0.995 * dose * (1 + plant.drawn["charger_error"]))
        # A leaky bank may stay just short of that, where the taper gives no more than it loses.
        deadline = plant.time + LONGEST_CHARGE
        while charger(plant).any() and plant.time < deadline:
            run(PERIOD, charger=charger, charger_setpoint=lambda p: dose)
        run(standing, charger_setpoint=lambda p: dose)
        fire = until(lambda voltage: voltage < 0.08 * dose)
        run(1.5, fire=fire, bleed=lambda p: bleeding & ~fire(p))
        run(
            3 * cooling * (0.5 if air and has_air.all() else 1),
            5 * PERIOD,
            air=lambda p: has_air & air,
            bleed=lambda p: bleeding,
        )

    cycle(first, air=False, standing=0.5, bleeding=False)
    cycle(0.85 * first, air=True, standing=0.0, bleeding=True)
    names = ("time", "air", "voltage", "temperature", "ambient", "force", "position")
    table = np.array(rows)
    return [_read(dict(zip(names, table[..., row].T, strict=True)), gauges, rng) for row in range(size)]


def _read(truth, gauges, rng):
    columns, extreme = {"time": truth["time"], "air": truth["air"]}, rng.random() < 1 / 3
    for name in ("voltage", "ambient", *gauges):
        offset, gain, lag = rng.choice([-1.0, 1.0], 3) if extreme else rng.uniform(-1, 1, 3)
        values, count, noise = truth[name].copy(), RESOLUTIONS[name], USUAL_ERRORS[name] / 5
        lag = USUAL_LAGS.get(name, 0.0) * (1 + lag) / 2 + 1e-9
        for step, lags in enumerate(np.diff(truth["time"]) / lag, 1):
            behind, rise = values[step - 1] - truth[name][step - 1], truth[name][step] - truth[name][step - 1]
            values[step] += behind * math.exp(-lags) + rise * math.expm1(-lags) / lags
        share = (values - values.min()) / (np.ptp(values) + 1e-9)
        values += (USUAL_ERRORS[name] - noise - count / 2) * (offset * (1 - share) + gain * share)
        columns[name] = np.round((values + rng.uniform(-noise, noise, len(values))) / count) * count
    return columns


def calibrations(config, drawn, gauges=("temperature",), seed=0, margin=MARGIN):
    results = []
    for clamp, columns in zip(config.clamps, logs(config, drawn, gauges, seed), strict=True):
        recording = from_columns(columns | {"heater": 0 * columns["time"]}, clamp, Setup())
        results.append(fit(recording, config.actuator(clamp), config.tolerances(clamp), margin).calibration)
    return results


def calibrated_tolerances(config, drawn, gauges=("temperature",), seed=0):
    """What the journal would hand the controller after each clamp was calibrated. The clamps need banks."""
    found = calibrations(config, drawn, gauges, seed)
    return [
        replace(config.tolerances(c), **each.ranges) for c, each in zip(config.clamps, found, strict=True)
    ]


def far_plants(config, seed, hardware=ORDINARY):
    """True values far outside the declared tolerances, with specific heats from 400 to 837 J/kg·K."""
    drawn, rng = Plant(config, seed=seed, corners=0.3, hardware=hardware).drawn, np.random.default_rng(seed)
    size = len(config.clamps)
    drawn["heat_capacity"] = rng.uniform(400, 837, size) / 500
    drawn["heat_loss"] = np.exp(rng.uniform(-0.5, 0.5, size))
    drawn["capacitance"], drawn["resistance"] = rng.uniform(0.85, 1.2, (2, size))
    has_air = [clamp.io.air is not None for clamp in config.clamps]
    drawn["air_loss"] = np.where(has_air, np.exp(rng.uniform(-0.5, 0.5, size)), drawn["air_loss"])
    return drawn


def truth_of(drawn, row):
    return {name: values[row] for name, values in drawn.items()}


def outside(calibration, truth):
    """The names of the measured ranges that do not hold the truth, and of those in use that miss its twin."""
    wrong = [name for name, r in calibration.measured.items() if not r.low <= truth[name] <= r.high]
    capacity = calibration.ranges.get("heat_capacity")
    scale = capacity.low / truth["heat_capacity"] if capacity and capacity.low == capacity.high else 1.0
    for name, limits in calibration.ranges.items():
        twin = truth[name] * scale ** {"resistance": -1, "transformation": 0}.get(name, 1)
        if not limits.low - 1e-9 <= twin <= limits.high + 1e-9:
            wrong.append(f"twin's {name}")
    return wrong
