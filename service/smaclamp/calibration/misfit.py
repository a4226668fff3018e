"""How far a trial clamp is from a recording, and how far the true clamp may be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from smaclamp.calibration.bank import Pulse
from smaclamp.calibration.conversions import NOISE_DEVIATIONS, conversions
from smaclamp.calibration.recording import Channel, Recording
from smaclamp.calibration.replay import Replay, Trials
from smaclamp.calibration.slopes import Slope, at_level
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
LEAST_SWING = 10.0
"""In errors of a gauge. One that changes by less shows nothing."""
DECAY_DOUBT = 0.02
CHARGE_DOUBT = 0.003
DRIFT_TIME, MOST_DRIFTS = 20.0, 12
"""A zero drifts as the machine warms, so it moves in a straight line for this many seconds at least."""


@dataclass(frozen=True)
class Points:
    """A gauge's readings, as medians over each of the replay's steps."""

    time: Floats
    values: Floats
    noise: Floats
    """The most that noise leaves in each."""
    steady: float
    """The most that rounding and interference add, which no mean removes."""
    jitter: Floats


def moved(gauge: Channel) -> bool:
    """Clearly enough that its `Points` will, which leave out the pulses. Spikes do not count."""
    known = gauge.values[np.isfinite(gauge.values)]
    return len(known) > 0 and bool(np.ptp(np.quantile(known, [0.02, 0.98])) > 2 * LEAST_SWING * gauge.error)


def _with_means(rows: Floats) -> Floats:
    groups = rows[: len(rows) // GROUP * GROUP].reshape(-1, GROUP, *rows.shape[1:])
    return np.concatenate([rows, groups.mean(axis=1)])


class Misfit:
    """A row for each point and group of points of each gauge, and for each slope of the bank's voltage."""

    def __init__(
        self,
        recording: Recording,
        actuator: Actuator,
        pulses: Sequence[Pulse],
        charges: Sequence[Slope],
        discharges: Sequence[Slope],
    ) -> None:
        self._recording, self._bank, self.charges = recording, actuator.bank, charges
        self.replay = Replay(recording, actuator, pulses)
        self.points = {name: self._points(name, gauge, pulses) for name, gauge in recording.gauges.items()}
        start, end = self.replay.time[[0, -1]]
        self.discharges = [slope for slope in discharges if slope.end <= end]
        knots = np.linspace(start, end, min(math.ceil((end - start) / DRIFT_TIME) + 1, MOST_DRIFTS))
        self._drifts = np.array([np.interp(self.replay.time, knots, one) for one in np.eye(len(knots))])
        """How much the zero at each knot counts at each time."""

    def gauge_unknowns(self) -> dict[str, Range]:
        unknowns = {}
        for name, gauge in self._recording.gauges.items():
            unknowns[f"{name}_lag"] = Range(0.0, gauge.lag)
            unknowns[f"{name}_low_error"] = unknowns[f"{name}_high_error"] = Range.around(0.0, gauge.error)
            if gauge.further_lag:
                unknowns[f"{name}_further_lag"] = Range(0.0, gauge.further_lag)
            for knot in range(len(self._drifts) if gauge.drift else 0):
                unknowns[f"{name}_zero_{knot}"] = Range.around(0.0, gauge.drift)
        return unknowns

    def __call__(self, trials: Trials) -> Floats:
        """Model less measurement, with a column for each trial."""
        curves, rows = self.curves(trials), []
        for name, points in self.points.items():
            rows.append(_with_means(self.at(points.time, curves[name]) - points.values[:, None]))
        for slope in self.discharges:
            start, end = self.at(np.array([slope.start, slope.end]), curves["decay"])
            rows.append(_slope_row(slope, end - start, trials))
        for slope in self.charges:
            assert self._bank
            drawn = self._bank.charge_current / self._bank.capacitance * (slope.end - slope.start)
            rows.append(_slope_row(slope, drawn * trials["charger"] / trials["capacitance"], trials))
        return np.vstack(rows) if rows else np.empty((0, len(trials["ambient"])))

    def swings(self) -> Floats:
        """For each row, the whole range of its gauge, or 0."""
        swings = [_with_means(np.full(len(p.values), np.ptp(p.values))) for p in self.points.values()]
        return np.concatenate([*swings, np.zeros(len(self.discharges) + len(self.charges))])

    def curves(self, trials: Trials) -> dict[str, Floats]:
        """As `Replay.run`, with each gauge's error: a straight line across its readings, and a drift."""
        curves = self.replay.run(trials)
        for name, points in self.points.items():
            share = np.clip((curves[name] - points.values.min()) / np.ptp(points.values), 0.0, 1.0)
            curves[name] += (1 - share) * trials[f"{name}_low_error"] + share * trials[f"{name}_high_error"]
            for knot, weights in enumerate(self._drifts if self._recording.gauges[name].drift else ()):
                curves[name] += weights[:, None] * trials[f"{name}_zero_{knot}"]
        return curves

    def allowances(self, clamp: Trials) -> tuple[Floats, Floats]:
        """For each row near this clamp: what the instruments may add, and what the model may miss."""
        shifts = np.array([0.0, *(sign * LOOP_DOUBT[name] for name in self.points for sign in (-1, 1))])
        trials = {name: np.repeat(value, len(shifts)) for name, value in clamp.items()}
        trials["transformation"] = trials["transformation"] + shifts
        curves = self.curves(trials)
        instruments, model = [], []
        for name, points in self.points.items():
            curve = self.at(points.time, curves[name])
            moved = (self.at(points.time + sign * points.jitter, curves[name])[:, 0] for sign in (-1, 1))
            mistimed = np.max([np.abs(each - curve[:, 0]) for each in moved], axis=0)
            variance = _with_means(points.noise**2)
            variance[len(points.time) :] /= GROUP
            instruments.append(np.sqrt(variance) + _with_means(points.steady + mistimed))
            of_swing, of_rise = SCALE_DOUBT[name]
            doubt = of_swing * np.ptp(points.values) + of_rise * (points.values - points.values.min())
            shifted = np.abs(curve - curve[:, :1])[:, np.abs(shifts) <= LOOP_DOUBT[name]]
            model.append(_with_means(shifted.max(axis=1) + doubt))
        for slopes, allowed in ((self.discharges, DECAY_DOUBT), (self.charges, CHARGE_DOUBT)):
            instruments.append(np.log([slope.doubt for slope in slopes]) / 2)
            model.append(np.full(len(slopes), allowed))
        return np.concatenate(instruments), np.concatenate(model)

    def at(self, times: Floats, curves: Floats) -> Floats:
        """Curves from the replay at other times."""
        known = self.replay.time
        after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
        share = ((times - known[after - 1]) / (known[after] - known[after - 1]))[:, None]
        result: Floats = curves[after - 1] * (1 - share) + curves[after] * share
        return result

    def _points(self, name: str, gauge: Channel, pulses: Sequence[Pulse]) -> Points:
        read = conversions(self._recording, gauge)
        usable, lag = np.ones(len(read.time), dtype=np.bool_), gauge.lag + gauge.further_lag
        # A pulse is too quick for the gauge, and its current disturbs the reading.
        for pulse in pulses:
            usable &= (read.latest < pulse.start.low - 0.05) | (read.earliest > pulse.end.high + 2 * lag)
        time, values, jitter = read.time[usable], read.values[usable], read.jitter[usable]
        edges = np.searchsorted(time, self.replay.steps)
        steps = [slice(start, end) for start, end in pairwise(edges) if end > start]
        medians = np.array([np.median(values[step]) for step in steps])
        if len(steps) < 20 or np.ptp(medians) < LEAST_SWING * gauge.error:
            raise UserError(
                f"The {name} hardly changed, or was hardly read. Check that the gauge is on this clamp, "
                "that its unit is right, and that the record goes on while the clamp cools."
            )
        counts = np.array([step.stop - step.start for step in steps])
        noise = NOISE_DEVIATIONS * read.noise * np.minimum(1.25 / np.sqrt(counts), 1)
        middles = np.array([np.median(time[step]) for step in steps])
        jitters = np.array([jitter[step].max() for step in steps])
        return Points(middles, medians, noise, read.resolution / 2 + gauge.interference, jitters)


def _slope_row(slope: Slope, at_half_voltage: Floats, trials: Trials) -> Floats:
    change = at_half_voltage / at_level(trials["capacitance_rise"], slope.level)
    return np.log(change / math.sqrt(slope.change.low * slope.change.high))[None]
