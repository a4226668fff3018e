"""One step: readings → bounds → verdicts → states → outputs."""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.cell import Config
from smaclamp.control.bank import BankWatch
from smaclamp.control.board import Board
from smaclamp.control.corners import HOT
from smaclamp.control.cycles import Cycles
from smaclamp.control.dials import Columns, Dials
from smaclamp.control.door import Door
from smaclamp.control.dosing import Dosing
from smaclamp.control.drives import Drives
from smaclamp.control.estimator import Estimator
from smaclamp.control.evidence import Evidence
from smaclamp.control.fixtures import Fixtures
from smaclamp.control.fleet import Fleet
from smaclamp.control.jaw import Jaw
from smaclamp.control.link import Link
from smaclamp.control.lull import Lull
from smaclamp.control.permits import Permits
from smaclamp.control.pulse import PulseWatch
from smaclamp.control.sequencer import Sequencer
from smaclamp.control.switchgear import SAFE_VOLTAGE, Switchgear
from smaclamp.domain.messages import Event, Memory, Rest, RestChanged, StateChanged, TroubleChanged, Upkeep
from smaclamp.domain.process_image import Outputs, Readings
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.actuator import Tolerances
from smaclamp.physics.arrays import Flags, flags, some


class Controller:
    def __init__(
        self, config: Config, memories: Sequence[Memory], tolerances: Sequence[Tolerances] | None = None
    ) -> None:
        self.fleet = fleet = Fleet(config, tolerances)
        self._board = board = Board(fleet.size)
        self._link = link = Link(fleet, board)
        self.estimator = estimator = Estimator(fleet)
        dosing = Dosing(fleet, estimator)
        self._recall(memories)
        self._drives = drives = Drives(fleet, link, estimator, board)
        self._evidence = Evidence(fleet, link, estimator, board, memories)
        self._bank = bank = BankWatch(fleet, link, estimator, board)
        self._pulse = pulse = PulseWatch(fleet, link, estimator, dosing, bank, board)
        self._jaw = Jaw(fleet, link, estimator, self._evidence, board)
        self.permits = permits = Permits(fleet, link)
        interrupted = flags(memory.disturbed for memory in memories)
        sequencer = Sequencer(fleet, link, estimator, self._jaw, pulse, permits, board, interrupted)
        self._sequencer = sequencer
        self._switchgear = Switchgear(fleet, link, estimator, dosing, drives, bank, pulse, sequencer, board)
        self._fixtures = Fixtures(fleet, sequencer)
        self._cycles = Cycles(
            fleet, link, estimator, drives, bank, pulse, np.array([m.cycles for m in memories])
        )
        self._dials = Dials(fleet, link, estimator, dosing, bank, permits, sequencer, self._switchgear, board)
        self.door = Door(
            fleet,
            link,
            estimator,
            dosing,
            permits,
            sequencer,
            self._fixtures,
            board,
            self._dials.expected_time,
        )
        self.upkeep = Upkeep(False, (100.0,) * fleet.size, (False,) * fleet.size, (False,) * fleet.size)
        self._lull = Lull(fleet, link, permits)
        self._columns: Columns | None = None
        """Those of the last report, while no whole step has come after it."""
        self._heartbeat = 0
        self._events: list[Event] = []

    def _recall(self, memories: Sequence[Memory]) -> None:
        """A restart assumes the hottest state, unless the journal knows better."""
        estimator = self.estimator
        estimator.assume_worst(flags(m.rest is None for m in memories), overdosed=False)
        for row, memory in enumerate(memories):
            if memory.rest:
                estimator.heat[HOT, row] = np.maximum(estimator.heat[HOT, row], memory.rest.heat)
                estimator.martensite[HOT, row] = np.minimum(
                    estimator.martensite[HOT, row], memory.rest.martensite
                )
            if memory.fault:
                self._board.latch(memory.fault, np.arange(self.fleet.size) == row)
        estimator.refresh()

    @property
    def good_until(self) -> float:
        """The last step's verdicts hold until this time."""
        return self._link.now + 1.9 * self._link.scan

    def step(self, now: float, readings: Readings, stretch: float = 1.0, scan: bool = True) -> Outputs:
        """`stretch` is how many seconds of `now` pass in a real one. `scan` is false for an extra step."""
        link = self._link
        self._heartbeat += scan
        if scan and self._columns and not self.door.needs_step and self._lull.lasts(now, readings):
            link.now = now
        elif scan or now > self.good_until or link.has_faltered(readings):
            self._sense(now, readings, stretch)
            self._act()
        elif self.door.needs_step:  # a command between scans acts on the last scan's verdicts
            self._act()
        return link.outputs

    def _sense(self, now: float, readings: Readings, stretch: float) -> None:
        link, estimator = self._link, self.estimator
        self._board.begin_scan()
        link.update(now, readings, stretch)
        self.permits.update()
        self._bank.update()
        pulsing = self._pulse.firing | (link.most["fire"] > 0)
        self._pulse.update()
        if some(~link.ever_fresh):  # the last service may have left the heat on
            estimator.await_pulse(np.where(link.ever_fresh, 0.0, link.elapsed))
        self._drives.advance()
        self._evidence.narrow(pulsing)
        self._distrust(self._bank.dumping | (readings.foreign & link.fresh))
        estimator.refresh()
        self._jaw.judge(self._sequencer.state)
        self._dials.warn(self.upkeep)
        self._cycles.accumulate()
        self._lull.remember(readings)

    def _act(self) -> None:
        sequencer = self._sequencer
        self._columns, self.door.needs_step = None, False
        self._follow_states()
        sequencer.advance()
        self._fixtures.advance()
        if some(sequencer.cancelled):
            self.door.note_cancelled(sequencer.cancelled)
        self._link.order(self._switchgear.switch(self._fixtures.together))
        self._follow_states()
        closed = not some(~sequencer.among(State.CLAMPED, State.EMPTY))
        self._lull.begin(closed and not some(self._evidence.doubted) and not sequencer.stopping)

    def _distrust(self, heated_unasked: Flags) -> None:
        if some(heated_unasked):
            self.estimator.assume_worst(heated_unasked)
            self._events += [
                RestChanged(self.fleet.names[row], None) for row in np.flatnonzero(heated_unasked)
            ]

    def _follow_states(self) -> None:
        changes, self._sequencer.changes = self._sequencer.changes, []
        for row, before, after in changes:
            self._events.append(StateChanged(self.fleet.names[row], before, after))
            self._dials.follow(row, before, after)
            if ended := self._cycles.follow(row, after):
                self._events.append(ended)
            if after == State.CLAMPED == self._sequencer.state[row]:
                self._events.append(self._rest(row))

    def _rest(self, row: int) -> RestChanged:
        heat, martensite = self.estimator.heat[HOT, row].max(), self.estimator.martensite[HOT, row].min()
        return RestChanged(self.fleet.names[row], Rest(float(heat), float(martensite)))

    def report(self) -> tuple[Snapshot, list[Event]]:
        """The snapshot after the last step, and what has happened since the last report."""
        door, names = self.door, self.fleet.names
        events = [*door.events, *self._events]
        if not self._columns:
            self._columns = self._dials.columns(door.interlocks(), self._cycles.count)
            self._columns = self._dials.add_texts(self._fixtures.extend(self._columns))
            for column in self._columns.values():
                column.setflags(write=False)
            troubles = [TroubleChanged(names[row], trouble, on) for row, trouble, on in self._board.changes()]
            events = [*door.events, *troubles, *self._events, *self._fixtures.changes(self._columns["state"])]
        door.events, self._events = [], []
        columns = self._columns | {"last_result": door.last_result, "last_result_text": door.last_text}
        return Snapshot(self._link.now, self._heartbeat, door.targets, columns), events

    def begin_stop(self) -> None:
        """End all heating, refuse releases, and bleed the banks."""
        self._sequencer.stop()
        self.door.needs_step = True

    @property
    def bled(self) -> bool:
        """No bank that can be seen and bled holds a charge."""
        hopeless = self._board.has(Trouble.CHARGER_STUCK_ON.bit | Trouble.BLEED_FAILED.bit)
        return not some((self._bank.voltage > SAFE_VOLTAGE) & ~hopeless)

    def charged_banks(self) -> list[str]:
        """Those that are not known to be bled."""
        unsafe = self.fleet.has_bank & ~(self._bank.voltage <= SAFE_VOLTAGE + self.fleet.voltage.error)
        return [self.fleet.names[row] for row in np.flatnonzero(unsafe)]

    def end_stop(self) -> None:
        """Leave word for the next start of every element that is known to be past its last heat."""
        at_rest = self._link.settled & self.estimator.gripping | self._sequencer.among(State.CLAMPED)
        self._events += [self._rest(row) for row in np.flatnonzero(at_rest).tolist()]
