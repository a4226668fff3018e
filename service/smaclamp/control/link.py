"""What is known of each clamp's I/O: how fresh its readings are, and what its outputs really did."""

import numpy as np

from smaclamp.control.board import Board
from smaclamp.control.fleet import SETTLING_LAGS, Fleet
from smaclamp.domain.process_image import STALE_SHARE, Outputs, Readings
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, some


class Link:
    """A write takes effect at some unknown moment before the module confirms it.

    Until then an output lies between `least` and `most`, and whoever uses it takes the worse.
    """

    def __init__(self, fleet: Fleet, board: Board) -> None:
        self._fleet, self._board = fleet, board
        self.readings = Readings.none(fleet.size)
        self.outputs = self.least = self.most = Outputs.off(fleet.size)
        self.now = -np.inf
        self.elapsed, self.sensed_at = 0.0, np.inf
        self.age = 0.0
        """The time since the first step."""
        self.stretch = 1.0
        self.fresh = fleet.nothing()
        self.new = fleet.nothing()
        """Fresh, and not seen in an earlier step."""
        self.settled = fleet.nothing()
        """Fresh, and taken after the present outputs were in place."""
        self.ever_fresh = fleet.nothing()
        self.doubtful_share = fleet.full(1.0)
        """The share of the elapsed time in which the outputs may not yet have been as ordered."""
        self._asked_at = fleet.full(-np.inf)
        self._losses, self._silences = np.zeros((2, fleet.size), dtype=np.int64)

    @property
    def scan(self) -> float:
        """The scan period on the cell's clock."""
        return self._fleet.scan * self.stretch

    @property
    def delay(self) -> Floats:
        """How long the module may take to switch an output or to sample an input."""
        return self._fleet.io_delay * self.stretch

    @property
    def settling(self) -> Floats:
        """How long after a write is confirmed the bank's voltage surely shows it."""
        return 2 * self.delay + SETTLING_LAGS * self._fleet.voltage.lag

    def update(self, now: float, readings: Readings, stretch: float) -> None:
        board = self._board
        self.elapsed = max(now - self.sensed_at, 0.0)
        self.age += self.elapsed
        self.sensed_at, since_last_scan = now, now - self.now
        self.now, self.readings, self.stretch = now, readings, stretch

        lost = (readings.link_losses != self._losses) | (readings.answered_at == -np.inf)
        silent = readings.silences != self._silences
        self._losses, self._silences = readings.link_losses.copy(), readings.silences.copy()
        self.fresh = ~lost & ~silent & ~self._too_old()
        self.new = self.fresh & (readings.asked_at > self._asked_at)
        self._asked_at = readings.asked_at.copy()
        confirmed = self.fresh & (readings.serial == self.outputs.serial)
        self.settled = confirmed & (readings.asked_at >= readings.written_at + self.settling)
        self.ever_fresh |= self.fresh
        if not self.fresh.all():
            stale = ~self.fresh & self.ever_fresh
            stalled = since_last_scan > self._fleet.watchdog * stretch / 3
            stalled |= board.has(Trouble.SCAN_STALLED.bit) & ~lost
            board.show(Trouble.SCAN_STALLED, stale & stalled)
            board.show(Trouble.IO_LOST, stale & ~stalled)
            board.show(Trouble.IO_UNREACHABLE, ~self.ever_fresh & (readings.link_losses > 0))
        board.show(Trouble.SECOND_MASTER, readings.foreign & self.fresh)
        board.show(Trouble.IO_SLOW, readings.slow & self.fresh)

        late = (readings.written_at + self.delay - (now - self.elapsed)) / max(self.elapsed, 1e-9)
        self.doubtful_share = np.where(confirmed, np.minimum(np.maximum(late, 0.0), 1.0), 1.0)

    def has_faltered(self, readings: Readings) -> bool:
        """Something has happened to a link that the controller must see before it orders anything."""
        gaps = (readings.link_losses != self._losses) | (readings.silences != self._silences)
        return some(gaps | readings.foreign)

    def _too_old(self) -> Flags:
        return self.now - self.readings.asked_at > STALE_SHARE * self._fleet.watchdog * self.stretch

    def order(self, outputs: Outputs) -> None:
        if outputs is self.outputs is self.least is self.most:
            return
        if outputs is self.outputs and self.settled.all():
            self.least = self.most = outputs
            return
        least = np.where(self.settled, self.outputs.values, self.least.values)
        most = np.where(self.settled, self.outputs.values, self.most.values)
        self.least = Outputs(np.minimum(least, outputs.values), outputs.serial)
        self.most = Outputs(np.maximum(most, outputs.values), outputs.serial)
        self.settled = self.settled & (outputs.serial == self.outputs.serial)
        self.outputs = outputs
