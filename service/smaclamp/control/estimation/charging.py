"""Follows each charge: once the charger has had its time to start, the voltage must rise."""

import numpy as np

from smaclamp.control.estimation.circuit import SLUGGISH, Circuit
from smaclamp.control.estimation.slope import Slope
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.control.timers import Confirmation
from smaclamp.physics.arrays import Flags, Floats, some

TAPERED = 0.15
"""The share of its rate that a charger must keep in its taper, but for the same last share of that."""
FEED_SHARE = 0.5
"""The least that a charger's current drops across a healthy element, over the most."""
OVERRUN = 0.03
"""A charger that passes its set-point by this share, beyond its declared error, is not obeying."""
LONG_CHARGE = 0.25
"""A rise by this share of the top voltage gives the capacitance."""


class ChargeProgress:
    def __init__(self, params: Parameters, circuit: Circuit) -> None:
        self._params, self._circuit = params, circuit
        self._least = params.full(-np.inf)
        """What the slowest healthy charge has reached by the earliest time of the last conversion."""
        self._taken_after = params.full(-np.inf)
        self._fed = params.full(0.0)
        """The joules that the element has had of this charge, if the fire switch is closed."""
        self._behind, self._slope = Confirmation(params.voltage.spike), Slope(params.size)
        self._element = circuit.feed_voltage**2 / np.maximum(circuit.feed_power, 1e-9)
        self._highest, self._over = params.full(np.inf), Confirmation(params.voltage.spike)
        self._idle = True
        self.capacitance = params.full(np.nan)

    def update(self, inputs: Measurements, least: Floats, blur: Floats) -> tuple[Flags, Floats]:
        """Where the charge has stalled, and the joules that may have gone through the element instead.

        `least` is the lowest that the reading can stand for, and `blur` the doubt about its time.
        """
        params, circuit, reading = self._params, self._circuit, inputs.voltage
        charging = inputs.drive.most["charger"] > 0
        if self._idle and not some(charging):
            return charging, params.full(0.0)
        self._idle = not some(charging)
        running = inputs.drive.on_since("charger") + params.charger_start + params.voltage.lag
        seen = reading.new & (running < np.inf)
        with np.errstate(invalid="ignore"):
            time = np.where(
                seen, np.maximum(reading.taken_after - np.maximum(self._taken_after, running), 0.0), 0.0
            )
        np.copyto(self._taken_after, reading.taken_after, where=seen)

        asked = np.where(
            params.has_charger_setpoint, inputs.drive.least["charger_setpoint"], params.max_voltage
        )
        end = asked * (1 - params.charger_error) - params.voltage.bias
        tapers_from = end * (1 - params.charger_taper)
        rate = circuit.slowest_charge(self._least) * np.where(self._least < tapers_from, SLUGGISH, TAPERED)
        reached = np.minimum(self._least + rate * time, end * (1 - TAPERED * params.charger_taper))
        most = reading.value + reading.noise + reading.spike
        stalled = self._behind.update(reached - most, seen, reading.taken_after, inputs.readings.answered_at)
        shown = least - SLUGGISH * circuit.slowest_charge(least) * blur * (
            inputs.readings.answered_at > running
        )
        self._least = np.where(
            seen, np.maximum(reached, shown), np.where(running < np.inf, self._least, -np.inf)
        )

        could_be_feeding = charging & ~(least > circuit.feed_voltage)
        power = np.fmin(
            np.fmax(reading.value, 0.0) ** 2 / np.maximum(self._element, 1e-9), circuit.feed_power
        )
        fed = (self._fed + power * inputs.time.elapsed) * could_be_feeding
        self._fed = fed * ~stalled
        self._measure_capacitance(inputs, seen, running, tapers_from)
        # A closed switch would have drawn the voltage to about what the charger's current drops across the element.
        feeding = stalled & could_be_feeding & (most > circuit.feed_voltage * FEED_SHARE)
        return stalled, (fed + power * params.round_trip) * feeding

    def overran(self, inputs: Measurements, least: Floats, charging: Flags, ceiling: Floats) -> Flags:
        """Where the voltage has passed both the set-point and the `ceiling` that it had before this charge."""
        params, reading = self._params, inputs.voltage
        asked = np.where(
            params.has_charger_setpoint, inputs.drive.most["charger_setpoint"], params.max_voltage
        )
        reach = asked * (1 + params.charger_error + OVERRUN) + params.voltage.bias
        self._highest = np.where(charging, np.maximum(self._highest, reach), ceiling)
        excess = least - self._highest
        return (
            self._over.update(excess, reading.new, reading.taken_after, inputs.readings.answered_at)
            & charging
        )

    def _measure_capacitance(
        self, inputs: Measurements, seen: Flags, running: Floats, tapers_from: Floats
    ) -> None:
        params, reading = self._params, inputs.voltage
        full_current = reading.value < np.minimum(
            tapers_from, params.charger_power / np.maximum(params.charge_current, 1e-9)
        )
        steady = full_current & (reading.taken_after > running + SETTLING_LAGS * params.voltage.lag)
        self._slope.forget(~steady)
        if some(usable := seen & steady & (reading.spike == 0)):
            times = reading.changed_after, inputs.readings.answered_at
            rate, _ = self._slope.measure(usable, *times, reading.value, LONG_CHARGE * params.max_voltage)
            self.capacitance = np.where(rate > 0, params.charge_current / rate, self.capacitance)
