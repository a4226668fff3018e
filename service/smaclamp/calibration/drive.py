"""The heat and the air of a recording, step by step, for trial clamps that differ in when each switch moved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.calibration.bank import Pulse
from smaclamp.calibration.recording import Recording
from smaclamp.calibration.slopes import at_level
from smaclamp.physics.actuator import Range
from smaclamp.physics.arrays import Floats

SEPARATE = 6
"""So many pulses, and switchings of each output, have unknowns of their own. Later ones share them in turn."""
_JUMP = 0.2
"""A change of this share of an output's highest value is a switching. Smaller ones are taken as on time."""
_SHARE = Range(0.0, 1.0)


@dataclass(frozen=True)
class _Switching:
    unknown: str
    stated: float
    window: Range
    jump: float


class HeldOutput:
    """An output that holds its value from each row to the next."""

    def __init__(self, name: str, recording: Recording, values: Floats) -> None:
        self._time, jumps = recording.time, np.diff(values, prepend=values[0])
        self._area = np.concatenate([[0.0], np.cumsum(values[:-1] * np.diff(self._time))])
        earliest, latest = recording.switched
        self._switchings = [
            _Switching(
                f"{name}_time_{n % SEPARATE}", self._time[row], Range(earliest[row], latest[row]), jumps[row]
            )
            for n, row in enumerate(np.flatnonzero(np.abs(jumps) > _JUMP * values.max()))
        ]
        self.unknowns = {switching.unknown: _SHARE for switching in self._switchings}

    def means(self, steps: Floats, trials: Mapping[str, Floats]) -> Floats:
        """With a row for each step and a column for each trial."""
        time = steps[:, None]
        area = np.interp(time, self._time, self._area) + 0 * trials["ambient"]
        for each in self._switchings:
            true = _within(each.window, trials[each.unknown])
            area += each.jump * (np.minimum(time, each.stated) - np.minimum(time, true))
        means: Floats = np.diff(area, axis=0) / np.diff(time, axis=0)
        return np.where(means > 1e-9, means, 0.0)


def pulse_unknowns(pulses: Sequence[Pulse]) -> dict[str, Range]:
    numbers = range(min(len(pulses), SEPARATE))
    return {f"pulse_{what}_{number}": _SHARE for what in ("time", "dose") for number in numbers}


def joules_per_farad(
    pulses: Sequence[Pulse], steps: Floats, trials: Mapping[str, Floats], firing: Floats, top: float
) -> Floats:
    """What left the bank in each step. `firing` is each trial's time constant, and `top` the highest voltage.

    The sum is what was seen to leave, so no error in timing can change it.
    """
    total = np.zeros((len(steps), len(firing)))
    for number, pulse in enumerate(pulses):
        start = _within(pulse.start, trials[f"pulse_time_{number % SEPARATE}"])
        dose = _within(pulse.dose, trials[f"pulse_dose_{number % SEPARATE}"])
        high = pulse.before
        low = np.maximum(high * np.exp(np.minimum(start - steps[:, None], 0.0) / firing), pulse.after)
        # ∫ V dQ, in which the capacitance is that at this mean of the two voltages.
        mean = 2 / 3 * (high + low * low / (high + low))
        total += dose * at_level(trials["capacitance_rise"], mean / top) * (high**2 - low**2) / 2
    return np.diff(total, axis=0)


def _within(limits: Range, share: Floats) -> Floats:
    return limits.low + share * (limits.high - limits.low)
