"""Says whether each clamp is clamped, open or empty: the bounds and every sensor must agree."""

import numpy as np

from smaclamp.config.base import MM
from smaclamp.control.diagnosis.findings import Finding, Jaw, Status
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Estimate, MissingHeat
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Ints, some

SETTLING_TIME = 0.3
"""How long a sensor may disagree with the bounds before that is a fault."""


class JawMonitor:
    """A comparison with a missing reading (NaN) is false, so a sensor that is not fitted objects to nothing."""

    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params = params
        self._grip_temperature = model.grip_temperature[HOT.start]
        self._no_force = np.maximum(3 * params.force.error, 0.05 * params.min_force)
        self._sees_seat = params.position.fitted | params.has_closed_switch
        self._lag = 5 * np.maximum(params.position.lag, params.force.lag)
        self._not_open, self._not_clamped = OnDelay(params.size), OnDelay(params.size)
        self._never_parted = params.nothing()
        self._was_releasing = params.nothing()

    def update(
        self, inputs: Measurements, estimate: Estimate, state: Ints
    ) -> tuple[Jaw, MissingHeat, list[Finding]]:
        params, link, time, readings = self._params, inputs.link, inputs.time, inputs.readings
        bounds, too_cold = estimate.bounds, estimate.thermometer.too_cold
        position, force = readings["position"] * MM, readings["force"]
        blind = (params.position.fitted & np.isnan(position)) | (params.force.fitted & np.isnan(force))
        found = [Finding(Trouble.SENSOR_OPEN, link.fresh & blind, Status.PRESENT)]
        sighted = link.fresh & ~blind

        was_clamped = state == State.CLAMPED
        threshold = params.min_force + params.force.error + 2 * params.force.noise * ~was_clamped
        weak = force < threshold
        above = (position > params.seat_window) | (readings["open_switch"] == 1)
        beyond = position < -params.seat_window
        off_seat = above | beyond | (readings["closed_switch"] == 0)
        clamped = sighted & self._sensors_agree(weak, off_seat) & self._holds(inputs, estimate, was_clamped)

        # Open begins only once noise cannot end it again.
        opening = 2.0 * (state == State.RELEASING)
        short = position < params.clear_gap + (params.position.error + opening * params.position.noise) * MM
        short |= (readings["open_switch"] == 0) | (readings["closed_switch"] == 1)
        pressing = force > self._no_force - opening * params.force.noise
        disputed = sighted & bounds.open & (short | pressing)
        # The cold bound must stay open until this verdict is replaced.
        opened = sighted & bounds.open & (bounds.open_time_left > 2 * time.scan) & ~disputed & ~too_cold

        patience = SETTLING_TIME + self._lag + 2 * time.scan
        releasing = (state == State.RELEASING) | (state == State.OPEN)
        # A thermometer below the cold bound casts doubt on Open, but none on the hold.
        found.append(Finding(Trouble.SENSOR_FROZEN, too_cold & bounds.open & releasing))
        stuck = self._not_open.update(disputed & releasing & inputs.drive.settled, time.now, patience)
        closing = (state == State.COOLING) | (state == State.EMPTY) | was_clamped
        overdue = sighted & closing & bounds.gripping & (weak | off_seat)
        overdue = self._not_clamped.update(overdue, time.now, patience)
        no_part = ~above & ~pressing & (beyond | ~self._sees_seat | (off_seat & ~params.position.fitted))
        empty = sighted & closing & no_part & (overdue | (position < -2 * params.seat_window))

        shut = (np.abs(position) <= params.seat_window) | (readings["closed_switch"] == 1) | pressing
        missing = self._missing_heat(releasing, sighted & shut, stuck, too_cold)
        if some(fallen := disputed & (state == State.OPEN)):
            # Only a parted element lets a hot clamp shut between two readings.
            found.append(Finding(Trouble.BROKEN_WIRE, fallen & shut))
        if some(stuck):
            contradicted = params.force.fitted & self._sees_seat & (short != pressing) & (~pressing | above)
            frozen = contradicted & (pressing | ~off_seat)
            found.append(Finding(Trouble.SENSOR_FROZEN, stuck & frozen))
            found.append(Finding(Trouble.JAW_JAMMED, stuck & ~frozen))
        if some(wrong := overdue & ~no_part):
            frozen = (off_seat & pressing) | (~off_seat & ~pressing & params.force.fitted)
            found.append(Finding(Trouble.SENSOR_FROZEN, wrong & frozen))
            found.append(Finding(Trouble.JAW_JAMMED, wrong & ~frozen & off_seat))
            found.append(Finding(Trouble.WEAK_SPRING, wrong & ~frozen & ~off_seat))

        return Jaw(clamped, opened, empty, disputed), missing, found

    def _missing_heat(self, releasing: Flags, shut: Flags, stuck: Flags, too_cold: Flags) -> MissingHeat:
        """A heating supply can fail unseen. Heat that the sensors belie must not count in the next release."""
        self._never_parted = (self._never_parted | (releasing & ~self._was_releasing)) & shut
        failed = self._was_releasing & ~releasing & self._never_parted
        self._was_releasing = releasing
        return MissingHeat(stuck | failed | (too_cold & ~releasing), shut & ~releasing)

    def _sensors_agree(self, weak: Flags, off_seat: Flags) -> Flags:
        return ~weak & ~off_seat

    def _holds(self, inputs: Measurements, estimate: Estimate, was_clamped: Flags) -> Flags:
        """The hot bound grips, or a force sensor that is known to be alive shows it first."""
        params = self._params
        # Surroundings hotter than declared show on the thermometer before they contradict the bound.
        warm = inputs.readings["temperature"] + params.temperature.error > self._grip_temperature
        by_model = estimate.bounds.gripping & (was_clamped | ~(warm | estimate.thermometer.doubted))
        result: Flags = by_model | (params.force.fitted & estimate.force_is_alive)
        return result
