"""The values that the faces show for each clamp."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from smaclamp.config.base import MM
from smaclamp.control.estimation.corners import TYPICAL, Corners
from smaclamp.control.outputs.orders import Orders
from smaclamp.control.parameters import Parameters
from smaclamp.control.sequencing.wants import Situation, Wants
from smaclamp.domain.states import Result, State
from smaclamp.domain.troubles import FIRST_WARNING, Trouble
from smaclamp.physics.arrays import Flags, Floats, Ints, some

Columns = dict[str, NDArray[Any]]

STARVED_SHARE = 0.25
"""A hold that the heat limit keeps under this share of its window is about to end."""

_MESSAGES = np.full(max(Trouble) + 1, "", dtype=object)
_MESSAGES[list(Trouble)] = [trouble.message for trouble in Trouble]


class Status:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._typical_gap = params, model.gap[TYPICAL]
        self._min_force = params.min_force.copy()

    def columns(
        self, seen: Situation, wants: Wants, orders: Orders, release_results: Ints, needs_release: Flags
    ) -> Columns:
        params, inputs, bounds = self._params, seen.inputs, seen.estimate.bounds
        outputs = orders.outputs
        clamped, opened = wants.among(State.CLAMPED), wants.among(State.OPEN)
        # A snapshot stands for up to two scans.
        time_left = np.maximum(bounds.open_time_left - 2 * inputs.time.scan, 0.0) * (
            opened & ~wants.awaiting_turn
        )
        hold = np.minimum(wants.open_for, params.longest_hold) - (inputs.time.now - wants.since)
        hold_left = np.maximum(hold, 0.0) * (wants.heating & params.holds & opened)
        closed = wants.among(State.CLAMPED, State.COOLING, State.EMPTY)
        warning = _first_warning(wants.troubles)
        estimate = np.minimum(np.maximum(bounds.temperature[TYPICAL], bounds.coldest), bounds.hottest)
        gap = self._typical_gap(bounds.martensite[TYPICAL]) / MM
        return {
            "state": wants.state,
            "clamped": clamped,
            "open": opened,
            "ready_to_release": closed & orders.charged & (release_results == Result.ACCEPTED.value),
            "closing_soon": self._closing_soon(seen, wants, time_left, hold_left, needs_release),
            "fault": wants.among(State.FAULT),
            "warning": warning != 0,
            "release_permit": inputs.permits.granted,
            "empty": wants.among(State.EMPTY),
            "fault_code": wants.first_fault,
            "warning_code": warning,
            "temperature_c": np.where(params.temperature.fitted, inputs.temperature.steady, estimate),
            "temperature_low_c": bounds.coldest,
            "temperature_high_c": bounds.hottest,
            "bank_voltage_v": np.where(params.has_bank, inputs.voltage.value, 0.0),
            "force_n": seen.verdicts.force,
            "min_force_n": self._min_force,
            "gap_mm": np.where(params.position.fitted, inputs.position.value, gap),
            "open_time_left_s": time_left,
            "hold_time_left_s": hold_left,
            "max_spindle_speed_rpm": seen.verdicts.top_speed_rpm * clamped,
            "fresh": inputs.link.fresh,
            "troubles": wants.troubles,
            "release_result": release_results,
            "heating": outputs["fire"] + outputs["heater"] > 0,
            "charging": outputs["charger"] > 0,
            "air": outputs["air"] > 0,
        }

    def _closing_soon(
        self, seen: Situation, wants: Wants, time_left: Floats, hold_left: Floats, needs_release: Flags
    ) -> Flags:
        params, scan = self._params, seen.inputs.time.scan
        ending = np.maximum(time_left, hold_left) <= params.warning_time + 2 * scan
        ending |= time_left <= np.minimum(params.warning_time, STARVED_SHARE * params.window) + scan
        ending |= ~wants.may_heat | wants.awaiting_turn | needs_release
        moving = wants.among(State.COOLING, State.CHARGING, State.FAULT) & ~seen.estimate.bounds.seated
        result: Flags = (wants.among(State.OPEN) & ending) | moving
        return result


def _first_warning(troubles: Ints) -> Ints:
    if not some(warnings := troubles >> FIRST_WARNING):
        return warnings
    _, position = np.frexp(warnings & -warnings)
    return np.where(warnings != 0, position + (FIRST_WARNING - 1), 0).astype(np.int64)


def with_texts(columns: Columns) -> Columns:
    return columns | {
        "fault_text": _MESSAGES[columns["fault_code"]],
        "warning_text": _MESSAGES[columns["warning_code"]],
    }
