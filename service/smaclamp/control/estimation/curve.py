"""The limits within which the bank's voltage decays during a healthy pulse."""

import numpy as np

from smaclamp.control.estimation.corners import Corners
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats

DECAY_MARGIN = 1.03
"""On the time constant, for leads and contacts that warm up."""
ESR_STEP_LAGS = 4
"""The filter has passed the drop across the ESR after this many time constants."""


class DecayLimits:
    """Two pairs of exponentials. One starts with the pulse, and is all that slow inputs can be held to.

    The other starts from the tightest reading so far, so the relay's delay and the input's latency drop out.
    """

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._model, self._circuit = params, model, model.circuit
        self._lag = np.maximum(params.voltage.lag, 1e-6)
        self._slowest = self._slowed(model.circuit.longest_time_constant)
        self._fastest = model.circuit.shortest_time_constant / DECAY_MARGIN
        self._upper, self._upper_at, self._upper_decay, self._lower, self._lower_at = np.ones(
            (5, params.size)
        )

    def _slowed(self, time_constant: Floats) -> Floats:
        """A decay that is faster than twice the filter's is limited as if it were that slow."""
        slowed: Floats = np.maximum(DECAY_MARGIN * time_constant, 2 * self._lag)
        return slowed

    def start(self, which: Flags, now: float) -> None:
        self._upper[which], self._lower[which] = np.inf, 0.0
        self._upper_at[which] = self._lower_at[which] = now

    def update(
        self, inputs: Measurements, seen: Flags, low: Floats, high: Floats, martensite: Floats
    ) -> tuple[Floats, Floats]:
        """By how many volts the reading is above, and below, any healthy pulse from between `low` and `high`."""
        circuit, reading, drive, now = self._circuit, inputs.voltage, inputs.drive, inputs.time.now
        earliest, tight, latest = (
            np.where(seen, time, now)
            for time in (reading.taken_after, reading.changed_after, inputs.readings.answered_at)
        )
        closed_for = np.maximum(earliest - drive.on_since("fire"), 0.0)
        noise = reading.noise + reading.spike
        least, most = reading.value - noise, reading.value + noise

        trailing = self._lag / self._slowest
        upper = high / (1 - trailing) * np.exp(-closed_for / self._slowest) + self._params.voltage.bias
        since_upper = np.maximum(tight - self._upper_at, 0.0)
        upper = np.minimum(upper, self._upper * np.maximum(np.exp(-since_upper / self._upper_decay), 1e-9))
        ordered_for = np.where(seen, latest - drive.ordered_at("fire"), 0.0)
        lower = (
            low * (1 - circuit.esr_share) * np.exp(-ordered_for / self._fastest) - self._params.voltage.bias
        )
        lower = np.maximum(lower, self._lower * np.exp((self._lower_at - latest) * seen / self._fastest))

        # A filter that is still catching up decays more slowly than the bank.
        _, resistance = self._model.resistance_range(martensite)
        if self._model.resistance_may_rise:
            resistance = self._model.most_resistance
        decay = self._slowed((resistance + circuit.loop.most) * circuit.most_capacitance(most))
        catching_up = trailing * np.exp(-closed_for * (1 - trailing) / self._lag)
        anchor = (most + self._params.voltage.bias) / (1 - catching_up)
        carried = self._upper * np.maximum(np.exp((self._upper_at - latest) * seen / self._upper_decay), 1e-9)
        tighter = seen & (closed_for > 0) & (anchor < carried)
        for state, value in ((self._upper, anchor), (self._upper_at, latest), (self._upper_decay, decay)):
            np.copyto(state, value, where=tighter)

        anchor = (least - self._params.voltage.bias) * (
            1 - circuit.esr_share * (closed_for < ESR_STEP_LAGS * self._lag)
        )
        tighter = seen & (
            anchor > self._lower * np.exp(np.minimum(self._lower_at - tight, 0.0) / self._fastest)
        )
        np.copyto(self._lower, anchor, where=tighter)
        np.copyto(self._lower_at, tight, where=tighter)
        return least - upper - circuit.absorbed_share * high, lower - most
