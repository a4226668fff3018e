"""Plays a recording's heat and air through the model, for many trial clamps at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from smaclamp.calibration.bank import Pulse, discharge_time
from smaclamp.calibration.drive import HeldOutput, joules_per_farad, pulse_unknowns
from smaclamp.calibration.recording import Recording
from smaclamp.config.base import MM
from smaclamp.physics.actuator import Actuator, Variation
from smaclamp.physics.alloy import Branch
from smaclamp.physics.arrays import Floats
from smaclamp.physics.model import Model

Trials = Mapping[str, Floats]
"""A value of each unknown for each trial clamp."""

MOST_STEPS = 1500
_POINTS_IN_A_STEP = 3
_STEPS_IN_A_PULSE = 12
_PULSE_LENGTH = 2.5
"""In time constants of the discharge, by when 99 % of the energy is out."""
_STEPS_PER_TIME_CONSTANT = 24


def time_constant(actuator: Actuator, air: bool) -> float:
    """Of the element's cooling, as drawn."""
    return 1 / Model([actuator], [[Variation()]]).cooling_rate(np.array([80.0]), 20.0, air).item()


class Replay:
    def __init__(self, recording: Recording, actuator: Actuator, pulses: Sequence[Pulse]) -> None:
        self._actuator, self._gauges, self._pulses = actuator, recording.gauges, pulses
        self.steps = _steps(recording, actuator, pulses)
        self.time = _subdivided(self.steps)
        self._square_amps = HeldOutput("heater", recording, recording.heater**2)
        self._air = HeldOutput("air", recording, recording.air.astype(np.float64))
        self.unknowns = pulse_unknowns(pulses) | self._square_amps.unknowns | self._air.unknowns
        """Where in its range each pulse's energy and each switching's time lies."""

    def run(self, trials: Trials) -> dict[str, Floats]:
        """What each gauge would read, with a row for each time and a column for each trial.

        "decay" is how far the logarithm of the bank's voltage would have fallen with the fire switch closed.
        """
        model, steps = self._model(trials), np.diff(self.steps)
        column = {name: values[None] for name, values in trials.items()}
        ambient = column["ambient"]
        # The model ties the heat that the ends draw to their not contracting. Here those are two unknowns.
        ends = column["end_loss"] - column["idle_ends"]
        ends = ends * self._actuator.element.end_conductance / model.capacity
        wiring, released = model.loop_resistance, np.zeros(len(steps))
        if bank := self._actuator.bank:
            wiring = wiring + bank.esr * (trials["esr_factor"] - 1)
            firing = ((model.resistance(np.array(0.5)) + wiring) * model.capacitance)[0]
            released = joules_per_farad(self._pulses, self.steps, trials, firing, bank.max_voltage)
            released = released * model.capacitance
        square_amps, valve = (output.means(self.steps, trials) for output in (self._square_amps, self._air))
        square_amps = square_amps * trials["heater"] ** 2
        blown = np.zeros_like(ambient)

        def change(heat: Floats, martensite: Floats, step: int, air: Floats) -> tuple[Floats, Floats]:
            temperature, resistance = model.temperature(heat, martensite), model.resistance(martensite)
            loop = resistance + wiring
            rate = model.cooling_rate(temperature, ambient, False)
            if air.any():
                rate = rate + air * (model.cooling_rate(temperature, ambient, True) - rate)
            joules = resistance * (released[step] / loop + square_amps[step] * steps[step])
            lost = np.minimum((rate + ends) * steps[step], 1.0) * (temperature - ambient)
            return joules / model.capacity - lost, steps[step] / (loop * model.capacitance)

        start = ambient + column["start_rise"]
        martensite = model.least_martensite_at(start)
        martensite = martensite + column["start_phase"] * (model.most_martensite_at(start) - martensite)
        heat, decay = model.heat(start, martensite), np.zeros_like(start)
        states = [(heat, martensite, decay)]
        for step, duration in enumerate(steps):
            air = blown
            if valve[step].any() or blown.any():
                blown, air = _follow(blown, valve[step], duration, column["air_lag"])
                blown = np.where(blown < 1e-4, 0.0, blown)
            halfway = heat + change(heat, martensite, step, air)[0] / 2
            gain, fall = change(halfway, model.settle(halfway, martensite), step, air)
            heat, decay = heat + gain, decay + fall
            martensite = model.settle(heat, martensite)
            states.append((heat, martensite, decay))

        heats, martensites, decays = (_subdivided(np.array(values)) for values in zip(*states, strict=True))
        martensites = model.settle(heats, martensites)
        seat = np.maximum(column["seat"], 0.0) * self._actuator.mechanism.travel_ratio
        caught = 1 - column["thermometer_loss"]
        true = {
            "temperature": lambda: ambient + caught * (model.temperature(heats, martensites) - ambient),
            "force": lambda: model.force(martensites),
            "position": lambda: (model.gap(martensites) + seat) / MM,
        }
        steps = np.diff(self.time)
        read = {name: _lagged(true[name]()[:, 0], steps, trials[f"{name}_lag"]) for name in self._gauges}
        for name, gauge in self._gauges.items():
            if gauge.further_lag:
                read[name] = _lagged(read[name], steps, trials[f"{name}_further_lag"])
        return read | {"decay": decays[:, 0]}

    def _model(self, trials: Trials) -> Model:
        direct = ("capacitance", "resistance", "heat_capacity", "heat_loss", "air_loss", "spring", "seat")
        variants = [
            Variation(
                **{name: trials[name][index] for name in direct},
                heating_shift=shift,
                cooling_shift=shift,
                cool_ends=trials["idle_ends"][index],
            )
            for index, shift in enumerate(trials["transformation"])
        ]
        latent = trials.get("latent", np.ones(len(variants)))
        kinds = list(zip(trials["rounding"].tolist(), latent.tolist(), strict=True))
        actuators = {kind: _of_other_lot(self._actuator, *kind) for kind in set(kinds)}
        return Model([actuators[kind] for kind in kinds], [variants])


def _of_other_lot(actuator: Actuator, factor: float, latent: float) -> Actuator:
    """With the steepest step of each branch widened by `factor`, and the latent heat scaled by `latent`."""

    def widened(branch: Branch) -> Branch:
        steepest = min(width for _, _, width in branch.steps)
        steps = ((w, c, width * factor if width == steepest else width) for w, c, width in branch.steps)
        return Branch(tuple(steps))

    alloy = actuator.element.alloy
    alloy = replace(alloy, latent_heat=alloy.latent_heat * latent)
    alloy = replace(alloy, heating=widened(alloy.heating), cooling=widened(alloy.cooling))
    return replace(actuator, element=replace(actuator.element, alloy=alloy))


def _subdivided(values: Floats) -> Floats:
    """Heat changes smoothly, but force and gap have corners where the jaw meets the part."""
    shares = (np.arange(_POINTS_IN_A_STEP) / _POINTS_IN_A_STEP).reshape(-1, *[1] * (values.ndim - 1))
    between = values[:-1, None] + shares * np.diff(values, axis=0)[:, None]
    return np.concatenate([between.reshape(-1, *values.shape[1:]), values[-1:]])


def _steps(recording: Recording, actuator: Actuator, pulses: Sequence[Pulse]) -> Floats:
    """Times that are close together while there is heat, and that hold every switching."""
    time = recording.time
    switched = np.diff(recording.air) | np.diff(recording.heater > 0)
    marks = [*(times[1:][switched] for times in recording.switched), time[-1:]]
    for pulse in pulses:
        over = min(pulse.end.high, pulse.start.high + _PULSE_LENGTH * discharge_time(actuator))
        marks.append(np.linspace(pulse.start.low, over, _STEPS_IN_A_PULSE))
    heated = np.sort(np.concatenate([time[recording.heater > 0], [p.start.low for p in pulses]]))
    constants = time_constant(actuator, False), time_constant(actuator, True)
    ahead = np.unique(np.minimum(np.concatenate(marks), time[-1]).round(6))
    times, since = [max(time[0], heated[0] - constants[0])], -np.inf
    for mark in ahead[ahead > times[0]]:
        while times[-1] < mark and len(times) <= MOST_STEPS:
            now = times[-1]
            last = np.searchsorted(heated, now, "right")
            age = now - heated[last - 1] if last else np.inf
            step = constants[int(recording.air[np.searchsorted(time, now, "right") - 1])]
            step *= min(1 + age / constants[0], 4) / _STEPS_PER_TIME_CONSTANT
            # Short steps just after a switching, which the air and the gauges follow with a lag.
            step = min(step, max(now - since, step / 4))
            times.append(now + step if now + 1.3 * step < mark else mark)
        since = mark
    return np.array(times)


def _follow(value: Floats, goal: Floats, duration: float, lag: Floats) -> tuple[Floats, Floats]:
    """A first-order lag's value after `duration`, and its mean over that time."""
    lags = duration / np.maximum(lag, 1e-6)
    return goal + (value - goal) * np.exp(-lags), goal - (value - goal) * np.expm1(-lags) / lags


def _lagged(true: Floats, steps: Floats, lag: Floats) -> Floats:
    """A first-order lag's exact answer to straight lines between the points."""
    lags = steps[:, None] / np.maximum(lag, 1e-6)
    kept, added = np.exp(-lags), np.diff(true, axis=0) * np.expm1(-lags) / lags
    behind = np.zeros_like(true)
    for step in range(len(steps)):
        behind[step + 1] = behind[step] * kept[step] + added[step]
    return true + behind
