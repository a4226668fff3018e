"""The set of all clamps that explain a recording, and how far it reaches in each direction.

The errors that matter here are not random: a gauge's offset, or a loop of another shape, does not
average out over many readings. So the ranges are not standard errors. They are the extremes of the set in
which every reading is within its allowance and every unknown within its limits, found by linear programming.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, linprog

from smaclamp.calibration.misfit import Misfit
from smaclamp.calibration.replay import Trials
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Floats, flags, floats

SLACK = 2.0
"""The model may miss by its usual allowance, or by this many times the least that it must miss by."""
_DIFFERENCE = 2e-3
_PULL = 0.3
_DENSE = {"presolve": False}


@dataclass(frozen=True)
class Unknown:
    limits: Range
    factor: bool = False
    """It is worked with as its logarithm, in which ratios are linear."""


class Space:
    """Each unknown as a coordinate that runs from −1 to 1 across its limits."""

    def __init__(self, unknowns: Mapping[str, Unknown]) -> None:
        self.unknowns, self.names = unknowns, list(unknowns)
        self._factor = flags(u.factor for u in unknowns.values())
        low = self._linear(floats(u.limits.low for u in unknowns.values()))
        high = self._linear(floats(u.limits.high for u in unknowns.values()))
        self.centre, self.reach = (low + high) / 2, np.maximum((high - low) / 2, 1e-12)

    def _linear(self, values: Floats) -> Floats:
        return np.where(self._factor, np.log(np.where(self._factor, values, 1.0)), values)

    def trials(self, points: Floats) -> dict[str, Floats]:
        linear = self.centre + self.reach * np.atleast_2d(points)
        values = np.where(self._factor, np.exp(linear * self._factor), linear)
        return dict(zip(self.names, values.T, strict=True))

    def point(self, clamp: Trials) -> Floats:
        linear = self._linear(floats(clamp[name][0] for name in self.names))
        return np.clip((linear - self.centre) / self.reach, -0.999, 0.999)

    def linearise(self, misfit: Misfit, point: Floats) -> tuple[Floats, Floats]:
        """The misfit at a point, and its slope along each coordinate."""
        steps = np.where(self._factor, np.minimum(_DIFFERENCE / self.reach, 0.05), 0.02)
        steps = np.where(point > 0, -steps, steps)
        rows = misfit(self.trials(np.vstack([point, point + np.diag(steps)])))
        return rows[:, 0], (rows[:, 1:] - rows[:, :1]) / steps


def best_fit(space: Space, misfit: Misfit, start: Trials, rough: bool = False) -> dict[str, Floats]:
    """Least squares, with a slight pull to the middle for the unknowns that the recording does not settle."""
    # Allowances are widest where the trial's curves are steep, so they mean little until those are near.
    weights = 1 / (sum(misfit.allowances(start)) + misfit.swings() * (0.1 if rough else 0.0))
    weights, size = weights * (10 if rough else 1), len(space.names)
    slopes: dict[bytes, Floats] = {}

    def residuals(point: Floats) -> Floats:
        rows, slope = space.linearise(misfit, point)
        slopes[point.tobytes()] = np.vstack([slope * weights[:, None], _PULL * np.eye(size)])
        return np.concatenate([rows * weights, _PULL * point])

    found = least_squares(
        residuals, space.point(start), lambda p: slopes[p.tobytes()], (-1, 1), ftol=3e-3, max_nfev=15
    )
    return space.trials(found.x)


class Region:
    """The set as it looks from a clamp in or near it."""

    def __init__(self, space: Space, misfit: Misfit, clamp: Trials) -> None:
        self.space, point = space, space.point(clamp)
        rows, slope = space.linearise(misfit, point)
        instruments, model = misfit.allowances(space.trials(point))
        at_centre = rows - slope @ point
        scale = np.tile(instruments + model, 2)
        self._sides = np.vstack([slope, -slope]) / scale[:, None]
        room = np.concatenate([instruments - at_centre, instruments + at_centre]) / scale
        stretch = np.tile(model, 2) / scale

        size = len(point)
        sides = np.column_stack([self._sides, -stretch])
        least = linprog(np.eye(size + 1)[-1], sides, room, bounds=[(-1, 1)] * size + [(0, None)])
        self.miss: float = least.x[-1] if least.success else np.inf
        """The least by which the model misses some reading, in its usual allowances."""
        self._room = room + stretch * max(1.0, SLACK * self.miss)
        self._corners: dict[bytes, Floats] = {}

    def range(self, name: str, **powers: int) -> Range:
        """Of one unknown, or of its product with powers of others if all are factors."""
        space = self.space
        direction = floats(({name: 1} | powers).get(each, 0) for each in space.names)
        cost = direction * space.reach
        ends = []
        for sign in (1, -1):
            ends.append(direction @ space.centre + cost @ self._lowest(sign * cost / np.abs(cost).max()))
        return Range(*(np.exp(ends) if space.unknowns[name].factor else np.array(ends)).tolist())

    def middle(self) -> dict[str, Floats]:
        """A clamp amid the extremes that have been asked for."""
        return self.space.trials(np.mean(list(self._corners.values()), axis=0))

    def _lowest(self, cost: Floats) -> Floats:
        if (key := cost.tobytes()) not in self._corners:
            found = linprog(cost, self._sides, self._room, bounds=(-1, 1), options=_DENSE)
            # Should the solver fail, the unknowns' own limits are still true.
            self._corners[key] = found.x if found.success else -np.sign(cost)
        return self._corners[key]


def extent(views: Sequence[Region], name: str, **powers: int) -> Range:
    """What `Region.range` gives in any of the views."""
    ranges = [view.range(name, **powers) for view in views]
    return Range(min(each.low for each in ranges), max(each.high for each in ranges))
