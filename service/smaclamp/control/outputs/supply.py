"""Shares a supply of limited power among the chargers and heaters."""

import numpy as np

from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.physics.arrays import Flags, Floats, some


class Supply:
    """Each load counts at the most that it can draw, until the module confirms that it is off."""

    def __init__(self, params: Parameters) -> None:
        self._params = params
        self.limit = params.config.cell.supply_limit_w
        loads = [c.supply_loads(a) for c, a in zip(params.clamps, params.actuators, strict=True)]
        self._charger, self._heater, self._holding = np.array(loads).T

    def admit(self, ready: Flags, releasing: Flags, waiting_since: Floats) -> Flags:
        """Of the releases that are ready, those that the supply can also hold open."""
        if self.limit is None or not some(ready):
            return ready
        return self._fit(ready, self._holding, self.limit - self._holding[releasing].sum(), waiting_since)

    def share(
        self, charge: Flags, heat: Flags, releasing: Flags, waiting_since: Floats, inputs: Measurements
    ) -> tuple[Flags, Flags]:
        """Open clamps come first, then releases in the order asked for, then charging ahead."""
        if self.limit is None:
            return charge, heat
        charging, heating = inputs.drive.most["charger"] > 0, inputs.drive.most["heater"] > 0
        # A charger that is charging ahead finishes before the next one starts.
        order = np.where(np.isfinite(waiting_since), waiting_since, inputs.time.now + 1.0 + ~charging)
        spare = self.limit - self._holding[releasing].sum()
        charge = (charge & releasing) | self._fit(charge & ~releasing, self._charger, spare, order)

        # Nothing new goes on until what made way for it is known to be off.
        free = self.limit - self._charger[charging].sum() - self._heater[heating].sum()
        more_heat = self._fit(heat & ~heating, self._heater, free, order)
        more_charge = self._fit(
            charge & ~charging, self._charger, free - self._heater[more_heat].sum(), order
        )
        return (charge & charging) | more_charge, (heat & heating) | more_heat

    def _fit(self, wanted: Flags, load: Floats, power: float, order: Floats) -> Flags:
        rows = np.flatnonzero(wanted)
        rows = rows[np.argsort(order[rows], kind="stable")]
        granted = self._params.nothing()
        granted[rows[np.cumsum(load[rows]) <= power]] = True
        return granted
