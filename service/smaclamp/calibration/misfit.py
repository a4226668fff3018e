"""How far a trial clamp is from a recording, and how far the true clamp may be."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smaclamp.calibration.bank import Pulse
from smaclamp.calibration.recording import Channel, Recording
from smaclamp.calibration.replay import Replay, Trials
from smaclamp.errors import UserError
from smaclamp.physics.actuator import Actuator, Range
from smaclamp.physics.arrays import Floats

LOOP_DOUBT = {"temperature": 0.75, "force": 2.0, "position": 2.0}
"""K by which the real transformation may stray, at any point, from the shape of the alloy's loop.
A thermometer feels only its latent heat, which is a sum over the whole element."""
SCALE_DOUBT = {"temperature": (0.001, 0.003), "force": (0.005, 0.0), "position": (0.005, 0.01)}
"""What else the model may miss: a share of the gauge's swing, and one of its rise over its least reading."""
GROUP = 5
"""Noise averages out where the model's error does not, so the means of this many points are compared too."""
DECAY_DOUBT = 0.02
NOISE_DEVIATIONS = 4.0


@dataclass(frozen=True)
class Points:
    """A gauge's readings, as medians over each of the replay's steps."""

    time: Floats
    values: Floats
    noise: Floats
    """The most that noise leaves in each."""
    rounding: float


@dataclass(frozen=True)
class _Decay:
    """The fall in the logarithm of the voltage between two readings within one pulse."""

    start: float
    end: float
    fall: float
    error: float


def _with_means(rows: Floats) -> Floats:
    groups = rows[: len(rows) // GROUP * GROUP].reshape(-1, GROUP, *rows.shape[1:])
    return np.concatenate([rows, groups.mean(axis=1)])


class Misfit:
    """A row for each point and group of points of each gauge, each discharge, and the charging rate."""

    def __init__(
        self, recording: Recording, actuator: Actuator, pulses: Sequence[Pulse], charging: Range | None
    ) -> None:
        self._recording, self._bank, self._charging = recording, actuator.bank, charging
        self.replay = Replay(recording, actuator, pulses)
        self.points = {name: self._points(name, gauge, pulses) for name, gauge in recording.gauges.items()}
        end = self.replay.time[-1]
        self._decays = [decay for p in pulses if p.time[-1] <= end for decay in self._decay(p)]

    def __call__(self, trials: Trials) -> Floats:
        """Model less measurement, with a column for each trial."""
        curves, rows = self.curves(trials), []
        for name, points in self.points.items():
            rows.append(_with_means(self.at(points.time, curves[name]) - points.values[:, None]))
        for decay in self._decays:
            start, end = self.at(np.array([decay.start, decay.end]), curves["decay"])
            rows.append(np.log((end - start) / decay.fall)[None])
        if self._charging and self._bank:
            drawn = self._bank.charge_current / self._bank.capacitance
            rate = drawn * trials["charger"] / trials["capacitance"]
            rows.append(np.log(rate / self._charging.middle)[None])
        return np.vstack(rows) if rows else np.empty((0, len(trials["ambient"])))

    def swings(self) -> Floats:
        """For each row, the whole range of its gauge, or 0."""
        swings = [_with_means(np.full(len(p.values), np.ptp(p.values))) for p in self.points.values()]
        return np.concatenate([*swings, np.zeros(len(self._decays) + bool(self._charging))])

    def curves(self, trials: Trials) -> dict[str, Floats]:
        """As `Replay.run`, with each gauge's error: a straight line across its readings."""
        curves = self.replay.run(trials)
        for name, points in self.points.items():
            share = np.clip((curves[name] - points.values.min()) / np.ptp(points.values), 0.0, 1.0)
            curves[name] += (1 - share) * trials[f"{name}_low_error"] + share * trials[f"{name}_high_error"]
        return curves

    def allowances(self, clamp: Trials) -> tuple[Floats, Floats]:
        """For each row near this clamp: what the instruments may add, and what the model may miss."""
        shifts = np.array([0.0, *(sign * LOOP_DOUBT[name] for name in self.points for sign in (-1, 1))])
        trials = {name: np.repeat(value, len(shifts)) for name, value in clamp.items()}
        trials["transformation"] = trials["transformation"] + shifts
        curves, jitter = self.curves(trials), self._recording.jitter
        instruments, model = [], []
        for name, points in self.points.items():
            curve = self.at(points.time, curves[name])
            early, late = (self.at(points.time + shift, curves[name])[:, 0] for shift in (-jitter, jitter))
            variance = _with_means(points.noise**2)
            variance[len(points.time) :] /= GROUP
            instruments.append(np.sqrt(variance) + _with_means(points.rounding + np.abs(late - early) / 2))
            of_swing, of_rise = SCALE_DOUBT[name]
            doubt = of_swing * np.ptp(points.values) + of_rise * (points.values - points.values.min())
            shifted = np.abs(curve - curve[:, :1])[:, np.abs(shifts) <= LOOP_DOUBT[name]]
            model.append(_with_means(shifted.max(axis=1) + doubt))
        instruments.append(np.array([decay.error / decay.fall for decay in self._decays]))
        model.append(np.full(len(self._decays), DECAY_DOUBT))
        if self._charging:
            instruments.append(np.array([np.log(self._charging.high / self._charging.low) / 2]))
            model.append(np.array([1e-3]))
        return np.concatenate(instruments), np.concatenate(model)

    def at(self, times: Floats, curves: Floats) -> Floats:
        """Curves from the replay at other times."""
        known = self.replay.time
        after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
        share = ((times - known[after - 1]) / (known[after] - known[after - 1]))[:, None]
        result: Floats = curves[after - 1] * (1 - share) + curves[after] * share
        return result

    def _points(self, name: str, gauge: Channel, pulses: Sequence[Pulse]) -> Points:
        time, usable = self._recording.time, np.isfinite(gauge.values)
        # A pulse is too quick for the gauge, and its current disturbs the reading.
        for pulse in pulses:
            usable &= (time < pulse.time[0] - 0.05) | (time > pulse.time[-1] + 2 * gauge.lag)
        time, values = time[usable], gauge.values[usable]
        edges = np.searchsorted(time, self.replay.steps)
        steps = [slice(start, end) for start, end in pairwise(edges) if end > start]
        medians = np.array([np.median(values[step]) for step in steps])
        if len(steps) < 20 or np.ptp(medians) < 10 * gauge.error:
            raise UserError(
                f"The {name} hardly changed, or was hardly read. Check that the gauge is on this clamp, "
                "that its unit is right, and that the record goes on while the clamp cools."
            )
        counts = np.array([step.stop - step.start for step in steps])
        noise = NOISE_DEVIATIONS * gauge.noise * np.minimum(1.25 / np.sqrt(counts), 1)
        middles = np.array([np.median(time[step]) for step in steps])
        return Points(middles, medians, noise, gauge.resolution / 2)

    def _decay(self, pulse: Pulse) -> list[_Decay]:
        """From the first reading that is surely in the pulse to the last that stands clear of the error."""
        channel, voltage = self._recording.voltage, pulse.voltage
        assert channel
        inside = (voltage < 0.93 * voltage[0]) & (voltage > max(0.15 * voltage[0], 1.5 * voltage[-1]))
        inside &= (voltage > 10 * channel.error) & (pulse.time > pulse.time[0] + 3 * channel.lag)
        if inside.sum() < 2 or channel.lag > 0.2 * np.ptp(pulse.time[inside]):
            return []
        (start, end), (high, low) = pulse.time[inside][[0, -1]], voltage[inside][[0, -1]]
        fall = float(np.log(high / low))
        error = channel.error * (1 / high + 1 / low) + fall * 2 * self._recording.jitter / (end - start)
        return [_Decay(start, end, fall, error)] if error < 0.2 * fall else []
