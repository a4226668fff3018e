"""A jaw this far closed has this much martensite, and so no more heat than the loop allows."""

import numpy as np

from smaclamp.config.base import MM
from smaclamp.control.estimation.corners import TOUCHING, warmest_model
from smaclamp.control.estimation.estimate import Limit
from smaclamp.control.estimation.liveness import FeltHeat, HeatTotals, Liveness
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some

NEGLIGIBLE_HEAT = 0.5
"""K that an element may have gained since a reading without any change of phase."""
TAIL_MARTENSITE = 0.05
"""With less, the jaw is on the stroke stop or far into the tail, and the gap no longer tells the heat."""


class JawObserver:
    def __init__(self, params: Parameters, trusted_at_first: Flags, totals: HeatTotals) -> None:
        self._params, self._warmest = params, warmest_model(params)
        self._felt = FeltHeat([params.position, params.force], totals)
        self._position, self._force = Liveness(trusted_at_first), Liveness(trusted_at_first)
        # A switch cannot show that it is alive without switching, so its first reading never counts.
        self._closed = Liveness(params.nothing())
        self._force_gain = params.full(-1.0)

    def force_is_alive(self, totals: HeatTotals) -> Flags:
        return totals.gained - self._force_gain < NEGLIGIBLE_HEAT

    def update(
        self, inputs: Measurements, was_open: Flags, totals: HeatTotals, pulsing: Flags
    ) -> list[Limit]:
        params, warmest, new = self._params, self._warmest, inputs.link.new
        position, force, closed = inputs.position, inputs.force, inputs.switches.closed
        felt, _ = self._felt.update(inputs, totals, pulsing)
        limits = []

        def cap(believed: Flags, martensite: Floats, alive_since: HeatTotals, seated: bool) -> None:
            # Only the whole way back from open proves that it is on the cooling branch.
            cooled = was_open & seated
            heat = np.where(cooled, warmest.heat_on_cooling(martensite), warmest.heat_on_heating(martensite))
            unfelt = totals.gained - alive_since.gained
            unchanged = believed & (unfelt < NEGLIGIBLE_HEAT)
            limits.append(Limit(np.where(believed, heat[0] + unfelt, np.inf), martensite[0] * unchanged))

        movement = self._position.update(
            position.value, position.new & (position.spike == 0), position.noise, felt
        )
        if some(believed := movement.moved):
            gap = np.where(believed, position.high * MM - params.part_size, 0.0)
            martensite = warmest.martensite_at_gap(np.maximum(gap, TOUCHING))
            cap(
                believed & (martensite[0] > TAIL_MARTENSITE),
                martensite,
                movement.alive_since(rising=False),
                seated=False,
            )

        # The zero of a frozen load cell's amplifier still drifts.
        scatter = force.noise + params.zero_drift
        movement = self._force.update(force.value, force.new & (force.spike == 0), scatter, felt)
        alive_since = movement.alive_since(rising=True)
        np.copyto(self._force_gain, alive_since.gained, where=movement.moved)
        least = inputs.tared_force.low / (1 + params.vibration * ~inputs.permits.standing)
        if some(believed := movement.moved & (least > 2 * inputs.tared_force.error)):
            least = np.minimum(np.where(believed, least, 0.0), params.min_force)
            cap(believed, warmest.martensite_at_force(least), alive_since, seated=True)

        # A broken wire switches off, so only switching on counts.
        movement = self._closed.update(closed, new, 0.25, felt)
        if some(believed := movement.moved & (closed == 1) & was_open):
            gap = np.maximum(params.closed_trip - params.part_size, TOUCHING)
            cap(believed, warmest.martensite_at_gap(gap), movement.before, seated=True)
        return limits
