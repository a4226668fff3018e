"""Measures each discharge's time constant, and compares it with the same clamp's earlier ones.

The tolerances of resistance and capacitance together are wider than what a broken strand changes. A clamp's own
pulses are much more alike than that.
"""

import numpy as np

from smaclamp.control.estimation.slope import TIMING_DOUBT, Slope
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.physics.arrays import Flags, Floats

HOT_SHARE = 0.7
"""Under this share of its first voltage half a pulse's heat is in, and the resistance changes little more."""
CLEAR_OF_NOISE = 15
"""A reading counts while it is this many times its noise."""
E_FOLDS = 1.2
"""The least decay that gives a time constant."""
SLOWER, FASTER = 1.17, 1.3
"""What a pulse may differ by from the clamp's usual one, beyond the doubt about its own timing."""
ROUGH_TIMING = 0.3
"""A time constant this doubtful can still show a tired bank, but does not count towards the usual one."""
MENDED = 1.05
"""A sound pulse measures at least this much over the shortest, as the dielectric draws its tail out."""
REMEMBERED_PULSES = 8


class TimeConstant:
    def __init__(self, params: Parameters, shortest: Floats) -> None:
        """No bank within the tolerances has a time constant under `shortest`."""
        self._shortest = shortest
        self._params, self._tail = params, Slope(params.size)
        self.latest, self._usual = np.full((2, params.size), np.nan)
        self._doubt, self._count = np.zeros((2, params.size))

    @property
    def well_timed(self) -> Floats:
        return np.where(self._doubt < TIMING_DOUBT, self.latest, np.nan)

    def start(self, which: Flags) -> None:
        self._tail.forget(which)
        self.latest = np.where(which, np.nan, self.latest)

    def update(self, inputs: Measurements, seen: Flags, first: Floats) -> None:
        reading, lag = inputs.voltage, self._params.voltage.lag
        usable = seen & (reading.spike == 0) & (reading.value < HOT_SHARE * first)
        usable &= reading.value > CLEAR_OF_NOISE * reading.noise
        usable &= reading.changed_after > inputs.drive.on_since("fire") + SETTLING_LAGS * lag
        times = reading.changed_after, inputs.readings.answered_at
        rate, doubt = self._tail.measure(
            usable, *times, -np.log(np.maximum(reading.value, 1e-3)), E_FOLDS, ROUGH_TIMING
        )
        # A filter that is nearly as slow as the pulse shows its own time constant.
        measured = rate * lag * SETTLING_LAGS < 1
        self.latest = np.where(measured, 1 / rate, self.latest)
        np.copyto(self._doubt, doubt, where=measured)

    def compare(self, ended: Flags) -> tuple[Flags, Flags]:
        """Which of these whole pulses were slower, and which faster, than usual. The others add to what is usual."""
        slower = ended & (self.latest * (1 - self._doubt) > SLOWER * self._usual)
        faster = ended & (self.latest * (1 + self._doubt) < self._usual / FASTER)
        # An element that has been mended is faster too, but only as fast as a sound one.
        mended = faster & (self.latest > MENDED * self._shortest)
        alike = ended & ~slower & ~faster & ~np.isnan(self.well_timed)
        # A repair may leave another element or bank, so what is usual is learnt afresh after a fault.
        self._count = np.minimum(self._count + alike, REMEMBERED_PULSES) * ~(slower | faster)
        usual = np.where(self._count > 1, self._usual, self.latest)
        usual += (self.latest - usual) / np.maximum(self._count, 1)
        self._usual = np.where(alike, usual, np.where(self._count > 0, self._usual, np.nan))
        return slower, faster & ~mended

    def forget(self, which: Flags) -> None:
        self._count[which], self._usual[which] = 0, np.nan
