"""The bank's voltage now, which a reading that is old, filtered or disturbed shows only in part."""

import numpy as np

from smaclamp.control.estimation.circuit import Circuit
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Floats
from smaclamp.physics.electronics import ABSORPTION_TIME

SOAKING_SLOWER = 2.0
"""The dielectric may take this many times as long as usual."""
FORGOTTEN = 40.0
"""After this many time constants nothing is left of anything, and the exponential is spared."""


def fading(time: Floats, time_constant: Floats | float) -> Floats:
    """What is left, this long after it ended, of something that fades. All of it if it has not ended."""
    left: Floats = np.exp(-np.minimum(np.maximum(time, 0.0) / time_constant, FORGOTTEN))
    return left


class VoltageEstimate:
    """The range is carried from step to step, widened by whatever may have been on, and cut by each reading."""

    def __init__(self, params: Parameters, circuit: Circuit) -> None:
        self._params, self._circuit = params, circuit
        self._lag = np.maximum(params.voltage.lag, 1e-6)
        self._low, self._high = np.full((2, params.size), np.nan)
        self._absorbed = params.full(0.0)
        self._highest_setpoint = params.full(0.0)
        """Of the present charge."""

    def update(self, inputs: Measurements) -> tuple[Floats, Floats]:
        params, circuit, drive, reading = self._params, self._circuit, inputs.drive, inputs.voltage
        now, top = inputs.time.now, params.max_voltage
        # Rows: since the last step, and since the reading's conversion.
        since = np.array(
            [params.full(now - inputs.time.elapsed), np.fmax(reading.taken_after, now - FORGOTTEN)]
        )
        recent = drive.off_since("charger") > now - params.round_trip - inputs.time.elapsed
        self._highest_setpoint = np.maximum(self._highest_setpoint * recent, drive.most["charger_setpoint"])
        trailing = np.array([0.0, 1.0])[:, None]

        def exposure(name: str) -> tuple[Floats, Floats]:
            """For how long that output may have moved the voltage, and how much of it the filter still shows."""
            off = drive.off_since(name)
            direct = np.maximum(np.minimum(off, now) - np.maximum(since, drive.ordered_at(name)), 0.0)
            shown = fading(since - off, self._lag) * (drive.ordered_at(name) < now) * trailing
            return direct + params.voltage.lag * shown, shown

        (charging, charger_shows), (bleeding, bleed_shows) = exposure("charger"), exposure("bleed")
        firing, _ = exposure("fire")
        # The dielectric follows the voltage late, and takes or gives back a share of the difference.
        soaked = params.sag * -np.expm1((since - now) / ABSORPTION_TIME)
        sag = np.fmax(np.fmax(self._high, reading.value) - self._absorbed, 0.0) * soaked
        rebound = np.fmax(self._absorbed - np.fmin(self._low, reading.value), 0.0) * soaked

        noise = reading.noise + reading.spike
        low = (
            np.array([self._low, reading.value - noise])
            - charger_shows * params.most_esr * params.charge_current
        )
        high = np.array([self._high, reading.value + noise]) * (
            1 + bleed_shows * params.most_esr / params.bleed_resistance
        )
        decay = params.leakage * (now - since) + circuit.fastest_bleed * bleeding
        low = low * np.exp(-decay - firing / circuit.shortest_time_constant) - sag
        asked = np.where(params.has_charger_setpoint, self._highest_setpoint, top)
        reach = np.maximum(asked * (1 + params.charger_error) + params.voltage.bias, high)
        high = np.minimum(high + circuit.fastest_charge * charging, reach) + rebound

        # The two ranges can only miss each other under a fault, and then the reading is the better guide.
        carried = (low[0] < high[1]) & (low[1] < high[0])
        self._low = np.where(inputs.link.fresh, np.where(carried, np.maximum(*low), low[1]), np.nan)
        self._high = np.where(inputs.link.fresh, np.where(carried, np.minimum(*high), high[1]), np.nan)
        follow = -np.expm1(-inputs.time.elapsed / (SOAKING_SLOWER * ABSORPTION_TIME))
        self._absorbed += np.nan_to_num(reading.value - self._absorbed) * follow
        return self._low - params.voltage.bias, self._high + params.voltage.bias
