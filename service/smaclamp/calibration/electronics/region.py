"""The range of each unknown over all the values that explain the readings about as well as the best.

An ESR makes the reading lead the bank's charge by ESR × C, and a filter makes it lag. Where the two are alike
they cancel, and no straight-line estimate of errors holds. So the filter's lag is tried value by value.
"""

import math
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.electronics.circuit import filtered
from smaclamp.calibration.electronics.fit import DELAY, ESR_DROP, KNEES, LAG, NAMES, OFFSET, Fit
from smaclamp.calibration.electronics.limit import CONFIDENCE
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Floats

_LAGS = np.concatenate([np.arange(0.0, 0.02, 0.002), np.geomspace(0.02, 1.0, 42)])
_BLOCKS = (0.1, 0.5, 2.0)
"""Errors that last for so many seconds do not average out as noise does."""


@dataclass(frozen=True)
class _Slice:
    """The best values for one lag, with no bounds on them."""

    cost: float
    values: Floats
    covariance: Floats


class Region:
    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._lags = np.unique(np.append(_LAGS, fit.values[LAG]))
        self._slices = [self._slice(lag) for lag in self._lags]
        freedom = max(len(fit.time) - len(NAMES), 1)
        # Student's t in place of the normal distribution, to first order.
        reach = CONFIDENCE * (1 + (CONFIDENCE**2 + 1) / (4 * freedom))
        self._allowed = reach**2 * len(fit.time) / freedom * self._persistence()

    def ranges(self, most_drop: float = math.inf) -> dict[str, Range]:
        """By the names in `NAMES`, for an ESR that drops no more than `most_drop`."""
        points = [self._along_esr(each, min(most_drop, self._fit.high[ESR_DROP])) for each in self._slices]
        limit = min(costs.min() for costs, _, _ in points) + self._allowed
        lows, highs, inside = [], [], []
        for index, (costs, centres, errors) in enumerate(points):
            if (within := costs <= limit).any():
                reach = np.sqrt(limit - costs[within])[:, None] * errors
                lows.append((centres[within] - reach).min(axis=0))
                highs.append((centres[within] + reach).max(axis=0))
                inside.append(index)
        low, high = np.min(lows, axis=0), np.max(highs, axis=0)
        # The region reaches some way towards the next lag that was tried, and the ESR and delay go with it.
        for index in (max(inside[0] - 1, 0), min(inside[-1] + 1, len(points) - 1)):
            costs, centres, _ = points[index]
            nearest = centres[costs.argmin()]
            low[DELAY:], high[DELAY:] = np.minimum(low, nearest)[DELAY:], np.maximum(high, nearest)[DELAY:]
        return {name: Range(low.item(row), high.item(row)) for row, name in enumerate(NAMES)}

    def knee(self) -> Range:
        """Its high end is infinite if the readings need no power limit."""
        costs, knees = self._fit.knee_costs, np.append(KNEES * self._fit.top, math.inf)
        inside = np.flatnonzero(costs <= costs.min() + self._allowed)
        return Range(knees.item(max(inside[0] - 1, 0)), knees.item(inside[-1] + 1))

    def _slice(self, lag: float) -> _Slice:
        fit, best = self._fit, self._fit.best
        smooth = filtered(best.voltage, best.current, fit.drive.step, lag)
        values, jacobian = fit.values.copy(), best.jacobian.copy()
        values[LAG], jacobian[:, LAG] = lag, 0.0
        for _ in range(3):
            delay, drop = values[DELAY], values[ESR_DROP]
            jacobian[:, DELAY] = -fit.slope(*smooth, delay, drop)
            jacobian[:, ESR_DROP] = fit.read(smooth[1], delay - fit.drive.step / 2)
            residual = fit.volts - values[OFFSET] - fit.reading(*smooth, delay, drop)
            rows, wanted = fit.equations(jacobian, residual, values)
            rows, wanted = rows[:-1, :LAG], wanted[:-1]
            covariance = np.linalg.inv(rows.T @ rows)
            step = covariance @ (rows.T @ wanted)
            found = _Slice(
                float(np.sum((wanted - rows @ step) ** 2)),
                values + np.append(step, 0.0),
                np.pad(covariance, (0, 1)),
            )
            # Only these two are far from linear. The others stay where the model was run.
            values[DELAY:LAG] = np.clip(found.values, fit.low, fit.high)[DELAY:LAG]
        return found

    def _along_esr(self, part: _Slice, most_drop: float) -> tuple[Floats, Floats, Floats]:
        """For some ESRs that are possible: the least χ² and the values there, and their standard errors."""
        best, variance = part.values[ESR_DROP], part.covariance[ESR_DROP, ESR_DROP]
        reach = math.sqrt(self._allowed * variance)
        least, most = np.clip([best - reach, best + reach], 0.0, most_drop)
        drops = np.linspace(least, most, 41)
        pull = part.covariance[ESR_DROP] / variance
        centres = part.values + np.outer(drops - best, pull)
        errors = np.sqrt(np.maximum(np.diag(part.covariance) - pull**2 * variance, 1e-18))
        too_early = np.maximum(self._fit.low[DELAY] - centres[:, DELAY], 0.0) / errors[DELAY]
        return part.cost + (drops - best) ** 2 / variance + too_early**2, centres, errors

    def _persistence(self) -> float:
        """How many times more the errors weigh than independent ones would. A wrong model shows here."""
        fit = self._fit
        errors, factors = fit.best.residual / fit.sigma, [1.0]
        for seconds in _BLOCKS:
            block = ((fit.time - fit.time[0]) / seconds).astype(np.int64)
            factors.append(float(np.sum(np.bincount(block, errors) ** 2)) / len(errors))
        return max(factors)
