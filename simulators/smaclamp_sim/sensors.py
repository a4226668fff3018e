"""Simulated sensors: lag, a fixed error, noise and quantisation, and the ways they fail."""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import SENSORS
from smaclamp.domain.process_image import INPUTS
from smaclamp.physics.arrays import Floats
from smaclamp_sim.faults import Faults

_ANALOG = slice(0, len(SENSORS))
_VOLTAGE = SENSORS.index("bank_voltage")


class Sensors:
    """Arrays have a row for each of `INPUTS`, in the units that the service reads."""

    def __init__(
        self,
        clamps: Sequence[ClampConfig],
        truth: Floats,
        faults: Faults,
        rng: np.random.Generator,
        corners: float,
    ) -> None:
        self._faults, self._rng = faults, rng

        def each(key: str, absent: float) -> Floats:
            rows = [[getattr(getattr(clamp.io, name), key, absent) for clamp in clamps] for name in SENSORS]
            return np.array(rows, dtype=np.float64)

        def spread(low: float) -> Floats:
            shape = (len(SENSORS), len(clamps))
            return np.where(
                rng.random(len(clamps)) < corners, rng.choice([low, 1.0], shape), rng.uniform(low, 1, shape)
            )

        self._missing = np.array([[not getattr(clamp.io, name) for clamp in clamps] for name in INPUTS])
        self._count = np.abs(each("scale", 1.0)) * 2 ** each("status_bits", 0.0)
        self._offset = each("offset", 0.0)
        self._noise = each("noise", 0.0)
        self._bias = np.maximum(each("error", 0.0) - self._noise - self._count / 2, 0.0) * spread(-1.0)
        self._lag = each("lag_s", 0.0) * spread(0.3) + 1e-9
        self._full_voltage = np.array([clamp.bank.max_voltage_v if clamp.bank else 1.0 for clamp in clamps])
        self._felt = truth.copy()

    def follow(self, truth: Floats, duration: float) -> None:
        felt = truth.copy()
        felt[_ANALOG] += (self._felt[_ANALOG] - truth[_ANALOG]) * np.exp(-duration / self._lag)
        for (fault, row), sensor in self._faults.sensor.items():
            if fault == "sensor_frozen":
                felt[INPUTS.index(sensor), row] = self._felt[INPUTS.index(sensor), row]
        self._felt = felt

    def sample(self) -> Floats:
        """NaN is a sensor that is not fitted, or an analog one that is cut off. A frozen one is still noisy."""
        values = self._felt.copy()
        bias = self._bias.copy()
        bias[_VOLTAGE] *= values[_VOLTAGE] / self._full_voltage  # a divider's error is one of gain
        noisy = values[_ANALOG] + bias + self._noise * self._rng.uniform(-1, 1, bias.shape)
        values[_ANALOG] = np.round((noisy - self._offset) / self._count) * self._count + self._offset
        for (fault, row), sensor in self._faults.sensor.items():
            if fault == "sensor_open":
                values[INPUTS.index(sensor), row] = np.nan if sensor in SENSORS else 0.0
        values[self._missing] = np.nan
        return values
