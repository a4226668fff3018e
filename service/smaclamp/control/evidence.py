"""Narrows the bounds with what the sensors show.

A frozen sensor looks like a calm one, so a reading counts only when it has moved. Even then it proves
no more than that the sensor was alive at some time since it last moved, so whatever the element can
have gained or lost since then is allowed for.
"""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.base import MM
from smaclamp.control.board import Board, Patience
from smaclamp.control.corners import COLD, HOT, warmest_model
from smaclamp.control.estimator import Estimator
from smaclamp.control.fleet import Fleet
from smaclamp.control.link import Link
from smaclamp.domain.messages import Memory
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats, flags, larger, smaller, some

DISAGREEMENT = 2.0
"""K by which a thermometer may leave the bounds, beyond its own error, before it is doubted."""
DOUBT_TIME = 2.0


class Witness:
    """One kind of sensor, and the running totals of heat as they stood when it last moved."""

    def __init__(self, fleet: Fleet, deadband: Floats, trusted_at_first: Flags) -> None:
        self._deadband = deadband
        self._anchor = np.where(trusted_at_first, -np.inf, np.nan)
        self._gained, self._lost = fleet.full(np.nan), fleet.full(np.nan)
        self.moved = self.first = fleet.nothing()
        """`first` are the readings that count as having moved only because they are trusted at first."""

    def observe(self, reading: Floats, new: Flags, gained: Floats, lost: Floats) -> tuple[Floats, Floats]:
        """Notes which readings moved, and returns the totals from before they did."""
        self.moved = self._has_moved(reading) & new
        self.first = self._anchor == -np.inf
        before = np.fmin(self._gained, gained), np.fmin(self._lost, lost)
        anchor = self.moved | (new & np.isnan(self._anchor))
        np.copyto(self._anchor, reading, where=anchor)
        np.copyto(self._gained, gained, where=anchor)
        np.copyto(self._lost, lost, where=anchor)
        return before

    def _has_moved(self, reading: Floats) -> Flags:
        result: Flags = np.abs(reading - self._anchor) > self._deadband
        return result


class Evidence:
    def __init__(
        self, fleet: Fleet, link: Link, estimator: Estimator, board: Board, memories: Sequence[Memory]
    ) -> None:
        self._fleet, self._link, self._estimator, self._board = fleet, link, estimator, board
        self._warmest = warmest_model(fleet)
        self._least_martensite_at = estimator.model.least_martensite_at[HOT.start]
        self._most_martensite_at = estimator.model.most_martensite_at[COLD.start]

        # A first reading counts without moving where the journal knows of no unfinished release.
        undisturbed = flags(not memory.disturbed for memory in memories)
        self._position = Witness(fleet, 2 * fleet.position.noise, undisturbed)
        self._force = Witness(fleet, 2 * fleet.force.noise, undisturbed)
        # A thermometer may have frozen before the last cycle, so the journal's word goes before its first.
        unknown = flags(memory.rest is None for memory in memories)
        self._temperature = Witness(fleet, 2 * fleet.temperature.noise, undisturbed & unknown)
        # A switch cannot show that it is alive without switching, so its first reading never counts.
        self._closed = Witness(fleet, fleet.full(0.5), fleet.nothing())
        self._lag = np.maximum.reduce([fleet.temperature.lag, fleet.position.lag, fleet.force.lag]) + 1e-3
        # The totals as the sensors can have felt them by now.
        self._felt_gain, self._felt_loss = estimator.gained.copy(), estimator.lost.copy()
        self._sampled_gain, self._sampled_loss = self._felt_gain, self._felt_loss
        self._too_hot = Patience(fleet.size)
        self._moved_at, self._caught_up_at = fleet.full(-np.inf), fleet.full(-np.inf)
        self._moved_while_hot = self._discredited = fleet.nothing()
        self.doubted = self.too_cold = fleet.nothing()
        """The thermometer reads outside the bounds, and whether it reads below them."""
        self._force_gain = fleet.full(-1.0)

    @property
    def force_is_alive(self) -> Flags:
        """The force sensor has moved since the element was last heated."""
        return self._estimator.gained - self._force_gain < 0.5

    def narrow(self, pulsing: Flags) -> None:
        fleet, link, estimator = self._fleet, self._link, self._estimator
        # A reading was taken after the one before it came in, which was after the step before that.
        gained, lost = self._sampled_gain, self._sampled_loss
        if some(link.new):
            self._sampled_gain = np.where(link.new, self._felt_gain, gained)
            self._sampled_loss = np.where(link.new, self._felt_loss, lost)
        follow = -np.expm1(-link.elapsed / self._lag)
        self._felt_gain = self._felt_gain + (estimator.gained - self._felt_gain) * follow * ~pulsing
        self._felt_loss = self._felt_loss + (estimator.lost - self._felt_loss) * follow
        if not some(link.new):
            return
        if some(fleet.temperature.fitted):
            self._use_temperature(gained, lost)
        self._use_jaw(gained, lost)

    def _use_temperature(self, gained: Floats, lost: Floats) -> None:
        fleet, link, estimator, model = self._fleet, self._link, self._estimator, self._estimator.model
        reading, error = link.readings["temperature"], fleet.temperature.error
        # `hottest` and `coldest` are a step old, so this step's gain and loss widen them too.
        unfelt = estimator.gained - gained + estimator.lost - lost + DISAGREEMENT
        too_hot = link.fresh & (reading - error - unfelt > estimator.hottest)
        too_cold = link.fresh & (reading + error + unfelt < estimator.coldest)
        gained, lost = self._temperature.observe(reading, link.new, gained, lost)
        self._judge_thermometer(too_hot, too_cold)

        # One that read too cold may have come off the element, so it must not hasten Clamped.
        self._discredited = too_cold | (self._discredited & ~estimator.gripping)
        trusted = ~self.doubted & ~self._discredited & ~self._is_catching_up(gained, lost)
        believed = self._temperature.moved & trusted
        if not some(believed):
            return
        high = np.where(believed, reading + error + estimator.gained - gained, np.inf)
        least = np.maximum(smaller(estimator.martensite[HOT]), self._least_martensite_at(high))
        estimator.cap(model.heat(high, least), least * believed)
        believed &= ~self._temperature.first  # heat that is only claimed must not shrink a dose
        low = np.where(believed, reading - error - (estimator.lost - lost), -np.inf)
        most = np.minimum(larger(estimator.martensite[COLD]), self._most_martensite_at(low))
        estimator.floor(model.heat(low, most), np.where(believed, most, 1.0))

    def _is_catching_up(self, gained: Floats, lost: Floats) -> Flags:
        """A thermometer that stuck and has come free moves, but is wrong until it has caught up."""
        link, estimator, moved = self._link, self._estimator, self._temperature.moved
        missed = estimator.gained - gained + estimator.lost - lost
        stood = ~self._temperature.first & (link.now - self._moved_at > 0.5 + 2 * link.scan)
        freed = moved & stood & (missed > 5.0)
        np.copyto(self._caught_up_at, link.now + 6 * self._fleet.temperature.lag, where=freed)
        np.copyto(self._moved_at, link.now, where=moved)
        return self._caught_up_at > link.now

    def _judge_thermometer(self, too_hot: Flags, too_cold: Flags) -> None:
        """Above the hot bound, a live sensor means hot surroundings. A still one may be frozen.

        That is a fault only if it reads too warm to grip, since a room that warms slowly looks just the same.
        """
        link, board = self._link, self._board
        self.doubted, self.too_cold = too_hot | too_cold, too_cold
        self._moved_while_hot = too_hot & (self._moved_while_hot | self._temperature.moved)
        patience = DOUBT_TIME + 3 * link.scan
        hot = self._too_hot.exceeded(too_hot, link.now, patience)
        if some(hot):
            reading = link.readings["temperature"]
            warm = reading + self._fleet.temperature.error > self._estimator.grip_temperature[HOT.start]
            frozen = warm & ~self._moved_while_hot & ~board.has(Trouble.HOT_AMBIENT.bit)
            board.latch(Trouble.HOT_AMBIENT, hot & ~frozen)
            board.latch(Trouble.SENSOR_FROZEN, hot & frozen)
            heat = reading + self._fleet.temperature.error + self._estimator.model.latent_rise
            np.copyto(self._estimator.heat[HOT], heat, where=hot)

    def _use_jaw(self, gained: Floats, lost: Floats) -> None:
        """A jaw this far closed has this much martensite, and so no more heat than the loop allows."""
        fleet, link, estimator, warmest = self._fleet, self._link, self._estimator, self._warmest
        position, force, closed = (link.readings[name] for name in ("position", "force", "closed_switch"))
        position_gain, _ = self._position.observe(position, link.new, gained, lost)
        force_gain, _ = self._force.observe(force, link.new, gained, lost)
        closed_gain, _ = self._closed.observe(closed, link.new, gained, lost)
        np.copyto(self._force_gain, force_gain, where=self._force.moved)

        def cap(believed: Flags, martensite: Floats, gain: Floats, seated: bool) -> None:
            # Only the whole way back from open proves that it is on the cooling branch.
            cooled = estimator.was_open & seated
            heat = np.where(cooled, warmest.heat_on_cooling(martensite), warmest.heat_on_heating(martensite))[
                0
            ]
            unfelt = estimator.gained - gain
            estimator.cap(
                np.where(believed, heat + unfelt, np.inf), martensite[0] * (believed & (unfelt < 0.5))
            )

        if some(believed := self._position.moved):
            gap = np.where(believed, (position + fleet.position.error) * MM - fleet.part_size, 0.0)
            martensite = warmest.martensite_at_gap(np.maximum(gap, 1e-6))
            # On the stroke stop, or far into the tail, the gap no longer tells the heat.
            cap(believed & (martensite[0] > 0.05), martensite, position_gain, seated=False)
        if some(believed := self._force.moved & (force > 3 * fleet.force.error)):
            least = np.minimum(np.where(believed, force - fleet.force.error, 0.0), fleet.min_force)
            cap(believed, warmest.martensite_at_force(least), force_gain, seated=True)
        # A broken wire switches off, so only switching on counts.
        if some(believed := self._closed.moved & (closed == 1) & estimator.was_open):
            gap = np.maximum(fleet.closed_trip - fleet.part_size, 1e-6)
            cap(believed, warmest.martensite_at_gap(gap), closed_gain, seated=True)
