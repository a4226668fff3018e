"""About how long a command will take."""

import numpy as np

from smaclamp.control.estimation.corners import COLD, HOT, Corners
from smaclamp.control.outputs.dosing import Dosing
from smaclamp.control.outputs.orders import Orders
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.latches import FAULTS
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Floats, larger, smaller, some

SHORTEST_WAIT = 0.1
"""A wait is 0 only when there is nothing left to wait for."""
SLOWING = 1.5
"""An element that sheds heat at its present rate would be done this much sooner than a real one."""
OPENING_TIME_CONSTANTS = 1.5
"""A pulse has opened the clamp after this many, with 95 % of its energy in."""
HEATER_LOSSES = 1.3
"""A heater supplies this much more than the element keeps."""


class Waits:
    def __init__(self, params: Parameters, model: Corners, dosing: Dosing) -> None:
        self._params, self._model, self._dosing = params, model, dosing
        sees_air = params.temperature.fitted | params.force.fitted | params.has_flow_switch
        self._air_counts = params.has_air & sees_air

    def to_clamped(self, seen: Situation, wants: Wants) -> Floats:
        if not some(waiting := ~wants.among(State.CLAMPED, State.EMPTY)):
            return self._params.full(0.0)
        air = self._air_counts & ~wants.has(Trouble.AIR_FAILED.bit | FAULTS)
        return np.maximum(seen.estimate.bounds.time_to_grip(self._model, air), SHORTEST_WAIT) * waiting

    def to_open(self, seen: Situation, wants: Wants, orders: Orders) -> Floats:
        params, model, bounds = self._params, self._model, seen.estimate.bounds
        dose, rest = orders.dose, self._dosing.dose_at_rest(bounds.ambient, wants.on_trial)
        circuit, bank = model.circuit, seen.estimate.bank
        short = np.fmax(np.maximum(dose.target, dose.needed) - (bank.low + bank.high) / 2, 0.0)
        rising = short / np.maximum(circuit.slowest_charge(dose.target), 1e-9)
        charging = (params.charger_start + rising + params.round_trip) * ~orders.charged
        # A warm element may first have to cool until the dose that it needs is one that it can take.
        excess = circuit.most_yield * (np.minimum(dose.needed, rest.target) ** 2 - dose.target**2)
        loss = smaller((bounds.still_loss * model.capacity)[HOT])
        cooling = SLOWING * np.maximum(excess, 0.0) / np.maximum(loss, 1e-3) * ~dose.possible
        pulsed = (
            np.maximum(charging, cooling)
            + OPENING_TIME_CONSTANTS * circuit.longest_time_constant
            + params.round_trip / 2
        )
        energy = larger((self._dosing.held_heat - bounds.heat[COLD]) * model.capacity[COLD])
        power = np.maximum(params.heater_current**2 * model.least_resistance, 1e-9)
        direct = HEATER_LOSSES * np.maximum(energy, 0.0) / power
        wait: Floats = np.where(params.has_bank, pulsed, direct) + 2 * seen.inputs.time.scan
        return wait * ~wants.among(State.OPEN)
