"""Which requests one module needs, and how its bits and words turn into engineering units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import COILS, SENSORS, SETPOINTS, SWITCHES
from smaclamp.domain.process_image import INPUTS, OUTPUTS
from smaclamp.physics.arrays import Flags, Floats, flags, floats
from smaclamp.wire.client import Device

WIDEST_GAP = 16
"""Unused addresses up to this many are read over. A wider gap may hold some that do not exist."""
_MOST = {"discrete": 2000, "coil": 1968, "input": 125, "holding": 123}


def spans(addresses: Iterable[int], table: str, gap: int = WIDEST_GAP) -> list[range]:
    found: list[range] = []
    for address in sorted(set(addresses)):
        if found and address - found[-1].stop <= gap and address - found[-1].start < _MOST[table]:
            found[-1] = range(found[-1].start, address + 1)
        else:
            found.append(range(address, address + 1))
    return found


class Reader:
    """Reads a list of (table, address) in as few requests as it can."""

    def __init__(self, places: Sequence[tuple[str, int]]) -> None:
        self._requests = [(t, span) for t in _MOST for span in spans((a for u, a in places if u == t), t)]
        read = [(table, address) for table, span in self._requests for address in span]
        position = {place: index for index, place in enumerate(read)}
        self._order = np.array([position[place] for place in places], dtype=np.int64)

    async def read(self, device: Device) -> Floats:
        raw: list[int] = []
        for table, span in self._requests:
            if table == "discrete":
                raw += await device.read_discrete_inputs(span.start, len(span))
            elif table == "coil":
                raw += await device.read_coils(span.start, len(span))
            elif table == "input":
                raw += await device.read_input(span.start, len(span))
            else:
                raw += await device.read_holding(span.start, len(span))
        return np.array(raw, dtype=np.float64)[self._order]


class InputWiring:
    """The inputs of some clamps. A switch is treated as a sensor that reads 0 or 1."""

    def __init__(self, clamps: dict[int, ClampConfig]) -> None:
        self.signals = [(row, n, s) for row, c in clamps.items() for n in INPUTS if (s := getattr(c.io, n))]
        signals = [signal for _, _, signal in self.signals]
        switch = flags(name in SWITCHES for _, name, _ in self.signals)

        def each(key: str, for_switch: float) -> Floats:
            return floats(getattr(signal, key, for_switch) for signal in signals)

        self.places = [(s.table if n in SENSORS else "discrete", s.address) for _, n, s in self.signals]
        self.reader = Reader(self.places)
        self.index = tuple(
            np.array([(INPUTS.index(name), row) for row, name, _ in self.signals], int).reshape(-1, 2).T
        )
        inverted = each("invert", 0.0) * switch
        self._scale, self._offset = each("scale", 1.0) - 2 * inverted, each("offset", 0.0) + inverted
        self._wraps_at = np.where(each("signed", 0.0), 0x8000, np.inf)
        self._step = 2 ** each("status_bits", 0.0)
        self._lowest, self._highest = each("raw_min", 0.0), each("raw_max", 1.0)

    def decode(self, raw: Floats) -> Floats:
        raw = raw - 0x10000 * (raw >= self._wraps_at)
        value = raw // self._step * self._step * self._scale + self._offset
        return np.where((raw >= self._lowest) & (raw <= self._highest), value, np.nan)


@dataclass(frozen=True)
class Write:
    table: str
    address: int
    values: list[int]


class OutputWiring:
    """The outputs of some clamps: coils and set-points alike."""

    def __init__(self, clamps: dict[int, ClampConfig], readback_offset: int) -> None:
        wired = [(row, n, s) for row, c in clamps.items() for n in OUTPUTS if (s := getattr(c.io, n))]
        wired.sort(key=lambda output: (output[1] in COILS, output[2].address))
        self.rows = np.array([row for row, _, _ in wired])
        self._index = np.array([OUTPUTS.index(name) for _, name, _ in wired]), self.rows
        self._places = [("coil" if name in COILS else "holding", signal.address) for _, name, signal in wired]
        self.reader = Reader([(table, address + readback_offset) for table, address in self._places])
        self._is_coil, self._is_fire = (
            flags(n in COILS for _, n, _ in wired),
            flags(n == "fire" for _, n, _ in wired),
        )
        runs = [
            (t, s)
            for t in ("holding", "coil")
            for s in spans((a for u, a in self._places if u == t), t, gap=0)
        ]
        self._run_of = [run for run in runs for _ in run[1]]
        """For each output, the stretch of adjacent addresses that it lies in."""
        self._scale = floats(s.scale if n in SETPOINTS else 1.0 for _, n, s in wired)
        self._offset = floats(s.offset if n in SETPOINTS else 0.0 for _, n, s in wired)
        self._lowest = floats(-0x8000 * getattr(s, "signed", False) for _, _, s in wired)

    def encode(self, values: Floats) -> Floats:
        raw = np.round((values[self._index] - self._offset) / self._scale)
        words: Floats = np.clip(raw, self._lowest, self._lowest + 0xFFFF) % 0x10000
        return words

    def writes(self, before: Floats, after: Floats) -> list[Write]:
        """Coils that go off come first, then set-points, then coils that go on."""
        changed, off = before != after, after == 0
        kept = np.where(self._is_coil, np.fmin(before, after) * ~np.isnan(before), after)
        return [
            *self._runs("coil", changed & self._is_coil & off, kept),
            *self._runs("holding", changed & ~self._is_coil, after),
            *self._runs("coil", changed & self._is_coil & ~off, after),
        ]

    def _runs(self, table: str, changed: Flags, values: Floats) -> list[Write]:
        """One request may span our own unchanged outputs, but never a closed fire switch: no fire is sent twice."""
        firing = self._is_fire & (values > 0) & ~changed
        runs: list[list[int]] = []
        for index in np.flatnonzero(changed).tolist():
            if (
                runs
                and self._run_of[index] == self._run_of[runs[-1][1]]
                and not firing[runs[-1][1] : index].any()
            ):
                runs[-1][1] = index
            else:
                runs.append([index, index])
        return [Write(table, self._places[a][1], values[a : b + 1].astype(int).tolist()) for a, b in runs]
