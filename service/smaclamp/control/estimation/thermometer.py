"""What a thermometer on the element says of the bounds."""

from dataclasses import dataclass

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.estimation.estimate import Bounds, Limit, Thermometer
from smaclamp.control.estimation.liveness import HeatTotals, Liveness, Movement
from smaclamp.control.inputs.measurements import Measurements, Timing
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.physics.arrays import Flags, Floats, larger, smaller, some

DISAGREEMENT = 2.0
"""K by which a thermometer may leave the bounds, beyond its own error, before it is doubted."""
DOUBT_TIME = 2.0
"""How long it may read above the hot bound before the bound gives way."""
STUCK_TIME, STUCK_HEAT = 0.5, 5.0
"""One that stood still for this long, while the element may have changed by this many K, may have stuck."""


@dataclass(frozen=True)
class ThermometerEvidence:
    thermometer: Thermometer
    heat_read: Floats
    """The most heat that the reading can stand for."""
    cap: Limit | None = None
    floor: Limit | None = None


class ThermometerObserver:
    def __init__(self, params: Parameters, model: Corners, trusted_at_first: Flags) -> None:
        self._params, self._model = params, model
        self._least_martensite_at = model.least_martensite_at[HOT.start]
        self._most_martensite_at = model.most_martensite_at[COLD.start]
        self._liveness = Liveness(2 * params.temperature.noise, trusted_at_first)
        self._too_hot = OnDelay(params.size)
        self._moved_at, self._caught_up_at = params.full(-np.inf), params.full(-np.inf)
        self._moved_while_hot = self._discredited = params.nothing()

    def update(
        self, inputs: Measurements, bounds: Bounds, totals: HeatTotals, felt: HeatTotals
    ) -> ThermometerEvidence:
        model, link, time = self._model, inputs.link, inputs.time
        reading, error = inputs.readings["temperature"], self._params.temperature.error
        # `hottest` and `coldest` are a step old, so this step's gain and loss widen them too.
        unfelt = totals.gained - felt.gained + totals.lost - felt.lost + DISAGREEMENT
        too_hot = link.fresh & (reading - error - unfelt > bounds.hottest)
        too_cold = link.fresh & (reading + error + unfelt < bounds.coldest)
        movement = self._liveness.update(reading, link.new, felt)
        self._moved_while_hot = too_hot & (self._moved_while_hot | movement.moved)
        lasting = self._too_hot.update(too_hot, time.now, DOUBT_TIME + 3 * time.scan)
        thermometer = Thermometer(too_hot | too_cold, too_cold, lasting, self._moved_while_hot)
        heat_read = reading + error + model.latent_rise

        # One that read too cold may have come off the element, so it must not hasten Clamped.
        self._discredited = too_cold | (self._discredited & ~bounds.gripping)
        trusted = ~thermometer.doubted & ~self._discredited & ~self._is_catching_up(time, movement, totals)
        if not some(believed := movement.moved & trusted):
            return ThermometerEvidence(thermometer, heat_read)
        high = np.where(believed, reading + error + totals.gained - movement.before.gained, np.inf)
        least = np.maximum(smaller(bounds.martensite[HOT]), self._least_martensite_at(high))
        cap = Limit(model.heat(high, least), least * believed)
        believed &= ~movement.first  # heat that is only claimed must not shrink a dose
        low = np.where(believed, reading - error - (totals.lost - movement.before.lost), -np.inf)
        most = np.minimum(larger(bounds.martensite[COLD]), self._most_martensite_at(low))
        floor = Limit(model.heat(low, most), np.where(believed, most, 1.0))
        return ThermometerEvidence(thermometer, heat_read, cap, floor)

    def _is_catching_up(self, time: Timing, movement: Movement, totals: HeatTotals) -> Flags:
        """A thermometer that stuck and has come free moves, but is wrong until it has caught up."""
        missed = totals.gained - movement.before.gained + totals.lost - movement.before.lost
        stood = ~movement.first & (time.now - self._moved_at > STUCK_TIME + 2 * time.scan)
        freed = movement.moved & stood & (missed > STUCK_HEAT)
        np.copyto(self._caught_up_at, time.now + SETTLING_LAGS * self._params.temperature.lag, where=freed)
        np.copyto(self._moved_at, time.now, where=movement.moved)
        return self._caught_up_at > time.now
