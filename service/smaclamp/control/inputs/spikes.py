"""When a pulse may have disturbed the analog inputs. Any clamp's pulse reaches every input of the cell."""

import numpy as np

from smaclamp.control.inputs.measurements import Drive, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some
from smaclamp.physics.electronics import SPIKE_TIME

NEGLIGIBLE = 0.04
"""This share of a spike is lost in the noise."""
UNCONFIRMED_TIME = 1.0
"""An order to fire that is not confirmed by then will not be carried out: the driver has given it up."""


class Spikes:
    def __init__(self, params: Parameters) -> None:
        self._filter = np.maximum(params.limit(lambda e: e.input_filter), 1e-6)
        self._awaited = params.nothing()
        """Pulses that are ordered, and whose relay has no known time of closing yet."""
        self._last_closed = self._ended_at = -np.inf

    def ordered(self, fired: Flags) -> None:
        self._awaited = self._awaited | fired

    def update(self, time: Timing, drive: Drive) -> None:
        if some(self._awaited):
            closed_by = np.minimum(drive.on_since("fire"), drive.off_since("fire"))
            given_up = drive.ordered_at("fire") + UNCONFIRMED_TIME * time.stretch
            closed_by = np.where(given_up < time.now, np.minimum(closed_by, given_up), closed_by)
            known = self._awaited & (closed_by < np.inf)
            self._last_closed = max(self._last_closed, closed_by.max(where=known, initial=-np.inf))
            self._awaited = self._awaited & ~known
        self._ended_at = np.inf if some(self._awaited) else self._last_closed + SPIKE_TIME

    def share(self, converted_after: Floats) -> Floats:
        """The most of a spike that a later conversion can show.

        A filter with the time constant τ passes SPIKE_TIME/τ of it, which then fades. The worst τ is the
        time since the spike, if a filter can be that slow.
        """
        with np.errstate(invalid="ignore"):
            since = np.fmin(np.fmax(converted_after - self._ended_at, 1e-6), 30 * self._filter + SPIKE_TIME)
        worst = np.minimum(since, self._filter)
        share = np.minimum(SPIKE_TIME / worst * np.exp(-since / worst) + (since <= 1e-6), 1.0)
        result: Floats = share * (share > NEGLIGIBLE)
        return result
