"""Fits the model of charger, bank and input to the readings of the bank's voltage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.optimize import lsq_linear

from smaclamp.calibration.electronics.circuit import STEPS, Drive, Unknowns, filtered, simulate
from smaclamp.calibration.electronics.conversions import Conversions
from smaclamp.calibration.electronics.trace import Trace
from smaclamp.config.clamp import ClampConfig
from smaclamp.physics.arrays import Floats

NAMES = (*Unknowns._fields, "offset", "delay", "esr_drop", "lag")
"""The last four act only on the reading: the sensor's offset, the relay's delay, which shifts everything
alike, the volts that the charger's current drops across the ESR, and the input's filter."""
OFFSET, DELAY, ESR_DROP, LAG = range(len(Unknowns._fields), len(NAMES))
KNEE = NAMES.index("knee")
KNEES = np.linspace(0.2, 1.0, 21)
"""Shares of the test's highest voltage at which a power limit is tried. Above the voltages that are charged
through at full current it has no effect, and so no derivative to be found by."""
MOST_ITERATIONS = 25
CONVERGED = 0.3
"""A step that would lower χ² by less than this is not worth taking."""
CLEARLY_BETTER = 4.0
MOST_RESTARTS = 2
LEAST_ESR = 0.005
"""In Ω. The search's scale for a declared ESR that is smaller."""
_TIME_STEP = 0.002


@dataclass(frozen=True)
class Response:
    """The model at one set of values."""

    voltage: Floats
    current: Floats
    residual: Floats
    slope: Floats
    """Of the reading, in V/s."""
    jacobian: Floats


class Fit:
    """One clamp's fit, by Gauss and Newton's method with bounds. `fit_all` advances many in step."""

    best: Response

    def __init__(self, clamp: ClampConfig, trace: Trace, converted: Conversions) -> None:
        bank, sensor = clamp.bank, clamp.io.bank_voltage
        assert bank
        assert sensor
        self.drive = Drive.of(trace, bank.max_voltage_v, bool(clamp.io.charger_setpoint))
        used = converted.time > trace.began
        self.time, self.volts, self._doubt = (
            converted.time[used],
            converted.values[used],
            converted.doubt[used],
        )
        self.top = float(self.volts.max())
        rate, bleed = bank.charge_current_a / bank.capacitance_f, 1 / (bank.bleed_ohm * bank.capacitance_f)
        top, drop = self.top, max(bank.esr_ohm, LEAST_ESR) * bank.charge_current_a
        self.timing_error = (
            trace.round_trip + trace.write_time + (0.0 if converted.steady else trace.poll / 2)
        )
        """By how much the delay may seem too short. With no beat, a reading may be newer than it is taken for."""
        table = {
            # The first guess, the lowest, the highest, and the step for a derivative.
            "rate": (rate, rate / 5, rate * 5, rate * 1e-3),
            "rise": (0.1, -0.3, 1.0, 1e-3),
            "sag": (0.02, -0.05, 0.3, 1e-3),
            "leakage": (0.002, -0.01, 0.05, 1e-4),
            "bleed": (bleed, bleed / 5, bleed * 5, bleed * 1e-3),
            "knee": (0.7 * top, 0.1 * top, top, -0.02 * top),
            "gain": (1.0, 0.8, 1.2, 1e-3),
            "taper_squared": (0.05**2, 0.0, 0.4**2, 0.015**2),
            "taper_floor": (0.05, 0.0, 0.2, 0.01),
            "lost_time": (0.25, -0.02, 2.0, _TIME_STEP),
            "ramp_squared": (0.2**2, 0.0, 1.0, 0.05**2),
            "start": (max(float(self.volts[0]), 0.0), -1.0, top, 0.01),
            "offset": (0.0, -2.0, 2.0, 0.0),
            "delay": (0.02, -self.timing_error, 0.5, 0.0),
            "esr_drop": (2 * drop, 0.0, 25 * drop, 0.0),
            "lag": (0.03, 0.0, 1.0, 0.0),
        }
        self.guess, self.low, self.high, self._steps = np.array([table[name] for name in NAMES]).T
        self.values, self._trial = self.guess, self.guess
        self._rounding = abs(sensor.scale) * 2**sensor.status_bits / np.sqrt(12)
        self.sigma = np.ones(len(self.time))
        """What each reading is expected to be off by."""
        self._damping, self.done, self._fresh = 1.0, False, True
        self.knee_costs = np.zeros(len(KNEES))
        """The least χ² at each of `KNEES`."""

    def trials(self) -> Floats:
        count = len(Unknowns._fields)
        trials: Floats = self._trial[:count] + np.vstack([np.zeros(count), np.diag(self._steps[:count])])
        return trials

    def take(self, voltage: Floats, current: Floats) -> None:
        """Takes what `simulate` gave for `trials`, and chooses the next."""
        response = self._response(voltage, current)
        fresh, self._fresh = self._fresh, False
        if fresh or self._cost(response, self._trial) < self._cost(self.best, self.values):
            self.best, self.values, self._damping = response, self._trial, self._damping / 5
            self.sigma = self._expected_errors()
        else:
            self._damping = max(10 * self._damping, 1.0)
        rows, wanted = self.equations(self.best.jacobian, self.best.residual, self.values)
        span = self.high - self.low
        basis, rows = np.linalg.qr(rows * span)
        wanted = basis.T @ wanted
        # With a damping of 1, a step over a tenth of an unknown's range costs as much as one reading's error.
        damped = np.vstack([rows, 10 * np.sqrt(self._damping) * np.eye(len(span))])
        bounds = (self.low - self.values) / span, (self.high - self.values) / span
        step = lsq_linear(damped, np.append(wanted, np.zeros(len(span))), bounds, method="bvls").x
        self.done = wanted @ wanted - np.sum((wanted - rows @ step) ** 2) < CONVERGED
        self._trial = np.clip(self.values + step * span, self.low, self.high)

    def knee_trials(self) -> Floats:
        trials = np.tile(self.values[:OFFSET], (len(KNEES), 1))
        trials[:, KNEE] = KNEES * self.top
        return trials

    def take_knees(self, voltage: Floats, current: Floats) -> None:
        """Takes what `simulate` gave for `knee_trials`. The fit goes on from one that is clearly better."""
        offset, delay, drop, lag = self.values[OFFSET:]
        readings = self.reading(*filtered(voltage, current, self.drive.step, lag), delay, drop)
        residuals = [self.volts - offset - reading for reading in readings.T]
        rows, now = self.equations(self.best.jacobian, self.best.residual, self.values)
        rows, span = np.delete(rows, KNEE, axis=1), np.delete(self.high - self.low, KNEE)
        bounds = [np.delete(end - self.values, KNEE) / span for end in (self.low, self.high)]
        basis, upper = np.linalg.qr(rows * span)
        steps = []
        for index, residual in enumerate(residuals):
            wanted = np.append(residual / self.sigma, now[len(residual) :])
            within = basis.T @ wanted
            found = lsq_linear(upper, within, bounds, method="bvls")
            self.knee_costs[index] = wanted @ wanted - within @ within + 2 * found.cost
            steps.append(found.x * span)
        best = int(self.knee_costs.argmin())
        if self.knee_costs[best] < now @ now - CLEARLY_BETTER:
            step = np.insert(steps[best], KNEE, KNEES[best] * self.top - self.values[KNEE])
            self._trial = np.clip(self.values + step, self.low, self.high)
            self._damping, self.done, self._fresh = 1.0, False, True

    def equations(self, jacobian: Floats, residual: Floats, values: Floats) -> tuple[Floats, Floats]:
        """For a step from `values`, in standard errors. A weak pull to the first guess keeps them regular."""
        span = self.high - self.low
        rows = np.vstack([jacobian / self.sigma[:, None], np.diag(1 / span)])
        return rows, np.append(residual / self.sigma, (self.guess - values) / span)

    def _cost(self, response: Response, values: Floats) -> float:
        return float(np.sum(self.equations(response.jacobian, response.residual, values)[1] ** 2))

    def read(self, signal: Floats, delay: float) -> Floats:
        """A signal on the grid, at the times of the conversions."""
        place = np.clip((self.time - delay - self.drive.time[0]) / self.drive.step, 0, STEPS - 1e-6)
        index = place.astype(np.int64)
        share = (place - index).reshape(-1, *[1] * (signal.ndim - 1))
        result: Floats = signal[index] * (1 - share) + signal[index + 1] * share
        return result

    def reading(self, voltage: Floats, current: Floats, delay: float, drop: float) -> Floats:
        """From filtered signals, and without the offset."""
        return self.read(voltage, delay) + drop * self.read(current, delay - self.drive.step / 2)

    def slope(self, voltage: Floats, current: Floats, delay: float, drop: float) -> Floats:
        before, after = (self.reading(voltage, current, delay + way * _TIME_STEP, drop) for way in (1, -1))
        return (after - before) / (2 * _TIME_STEP)

    def _response(self, voltage: Floats, current: Floats) -> Response:
        (offset, delay, drop, lag), step = self._trial[OFFSET:], self.drive.step
        smooth = filtered(voltage, current, step, lag)
        readings = self.reading(*smooth, delay, drop)
        reading, own = readings[:, 0], (smooth[0][:, 0], smooth[1][:, 0])
        slope = self.slope(*own, delay, drop)
        slower = self.reading(*filtered(voltage[:, 0], current[:, 0], step, lag + _TIME_STEP), delay, drop)
        columns = [
            (readings[:, 1:] - reading[:, None]) / self._steps[:OFFSET],
            np.ones(len(reading)),
            -slope,
            self.read(own[1], delay - step / 2),
            (slower - reading) / _TIME_STEP,
        ]
        residual = self.volts - offset - reading
        return Response(voltage[:, 0].copy(), current[:, 0].copy(), residual, slope, np.column_stack(columns))

    def _expected_errors(self) -> Floats:
        """Noise, what a doubtful time makes of a slope, and what the grid blurs of a jump in the current."""
        best, (delay, drop, lag) = self.best, self.values[DELAY:]
        jumps = maximum_filter1d(np.abs(np.diff(best.current, prepend=0.0)), 3)
        blur = drop * self.read(jumps, delay) * self.drive.step / (self.drive.step + 2 * lag) / 2
        others = (best.slope * self._doubt) ** 2 + blur**2
        variance = float(np.mean(best.residual**2))
        for _ in range(8):
            variance *= float(np.mean(best.residual**2 / (variance + others)))
        result: Floats = np.sqrt(max(variance, self._rounding**2) + others)
        return result


def fit_all(fits: Sequence[Fit]) -> None:
    for _ in range(1 + MOST_RESTARTS):
        fits = [fit for fit in fits if not fit.done]
        for _ in range(MOST_ITERATIONS):
            _advance([fit for fit in fits if not fit.done], Fit.trials, Fit.take)
        _advance(fits, Fit.knee_trials, Fit.take_knees)


def _advance(
    fits: Sequence[Fit], trials: Callable[[Fit], Floats], take: Callable[[Fit, Floats, Floats], None]
) -> None:
    if fits:
        voltage, current = simulate([fit.drive for fit in fits], np.array([trials(fit) for fit in fits]))
        for row, fit in enumerate(fits):
            take(fit, voltage[:, row], current[:, row])
