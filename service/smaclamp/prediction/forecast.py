"""What the controller will do with each clamp, worked out by its own estimator with no sensor's help."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.control.estimation.corners import COLD, HOT, TYPICAL, Corners
from smaclamp.control.estimation.thermal import ThermalBounds
from smaclamp.control.outputs.dosing import CHARGE_SLOP, SHORTEST_WINDOW, TOP_UP_BAND, Dosing
from smaclamp.control.parameters import Parameters
from smaclamp.physics.actuator import Tolerances
from smaclamp.physics.arrays import Flags, Floats, smaller, some
from smaclamp.physics.circuit import discharge
from smaclamp.prediction.holding import holding

LONGEST = 900.0
HEATER_MARGIN = 1.05
"""A heater must have this much more than the holding current, or it would never get there."""
TRACE = (
    "time_s",
    "coldest_c",
    "typical_c",
    "hottest_c",
    "gap_mm",
    "force_n",
    "least_force_n",
    "bank_voltage_v",
)


@dataclass(frozen=True)
class Forecast:
    """One release from rest, with Clamp given as soon as its heat is in. A time that never comes is NaN.

    "Typical" is the clamp as drawn, in a room at 22 °C. "Sure" holds across all the tolerances.
    """

    name: str
    needed_v: float
    """Opens the coldest clamp. The three voltages are 0 with no bank."""
    wanted_v: float
    """Opens it for the configured window."""
    dose_v: float
    """What the bank is charged to."""
    dose_j: float
    """What a typical element gets."""
    peak_current_a: float
    time_constant_s: float
    typical_peak_c: float
    hottest_peak_c: float
    most_gap_mm: float
    """The gap that every clamp reaches when fully hot."""
    gap_needed_mm: float
    """The clearance, and what the part's size and the sensors add to it."""
    least_cold_force_n: float
    force_needed_n: float
    """The minimum force, and what a force sensor's error adds to it."""
    typical_open_s: float
    sure_open_s: float
    sure_window_s: float
    typical_clamp_s: float
    """From Clamp until the force is there."""
    sure_clamp_s: float
    """The same for the hottest clamp, with working air."""
    blind_clamp_s: float
    """The same with no credit for air: the wait where no sensor shows that it works."""
    hold_current_a: float
    """What keeps the coldest clamp open."""
    hold_peak_c: float
    """The hottest clamp's temperature while the coldest is held open, if no thermometer tells them apart."""
    top_up_s: float
    """The shortest window that pulses can hold."""
    obstacles: tuple[str, ...]
    """Why it cannot work. Any of: stroke, force, bank, overheats, heater, watchdog_time, top_up, never_clamps, hold."""
    trace: dict[str, list[float]]
    """The cycle against time, with a list for each name in `TRACE`."""


def forecast(config: Config, tolerances: Sequence[Tolerances] | None = None) -> list[Forecast]:
    params = Parameters(config, tolerances)
    model = Corners(params)
    dosing = Dosing(params, model)
    run = _Run(params, model, dosing)
    dose = run.dose
    hold = holding(params, model, dosing)
    run.cycle()
    blind = _Run(params, model, dosing, air=False)
    if some(params.has_air):
        blind.cycle()
    else:
        blind = run

    most_gap, least_force = smaller(model.gap(0.0)[COLD]), smaller(model.force(1.0)[HOT])
    force_needed = params.min_force + params.force.error + params.zero_drift + 3 * params.force.noise
    heats = params.heater_current * params.current_low >= HEATER_MARGIN * hold.current
    # The charger must land between what is needed and what is allowed, on an element that is not quite cold.
    margin = params.voltage.error + params.voltage.noise + CHARGE_SLOP * dose.needed
    obstacles = {
        "stroke": most_gap <= params.open_gap,
        "force": least_force <= force_needed,
        "bank": params.has_bank & (dose.needed + margin > dosing.reachable),
        "overheats": np.where(
            params.has_bank,
            dose.needed + margin > dosing.usual_target,
            heats & run.stuck & (~params.holds | np.isnan(run.sure_open)),
        ),
        "heater": params.uses_heater & ~heats,
        "watchdog_time": params.holds & params.uses_heater & hold.starved,
        "top_up": params.holds_by_pulses & (run.window < hold.top_up_time),
        "never_clamps": np.isnan(blind.sure_clamp) & (least_force > params.min_force),
        "hold": params.holds & ~params.temperature.fitted & hold.overheats,
    }
    loop = np.minimum(model.cold_resistance, model.hot_resistance)[TYPICAL] + model.loop_resistance
    figures = {
        "needed_v": dose.needed * params.has_bank,
        "wanted_v": dose.wanted * params.has_bank,
        "dose_v": run.voltage,
        "dose_j": run.energy,
        "peak_current_a": np.where(params.has_bank, run.voltage / loop, params.heater_current),
        "time_constant_s": run.time_constant[TYPICAL] * params.has_bank,
        "typical_peak_c": run.history[:, TRACE.index("typical_c")].max(axis=0),
        "hottest_peak_c": run.history[:, TRACE.index("hottest_c")].max(axis=0),
        "most_gap_mm": most_gap / MM,
        "gap_needed_mm": params.open_gap / MM,
        "least_cold_force_n": least_force,
        "force_needed_n": force_needed,
        "typical_open_s": run.typical_open,
        "sure_open_s": run.sure_open,
        "sure_window_s": run.window,
        "typical_clamp_s": run.typical_clamp,
        "sure_clamp_s": run.sure_clamp,
        "blind_clamp_s": blind.sure_clamp,
        "hold_current_a": hold.current / params.current_low,
        "hold_peak_c": hold.peak,
        "top_up_s": hold.top_up_time,
    }
    return [
        Forecast(
            name=name,
            obstacles=tuple(key for key, which in obstacles.items() if which[row]),
            trace=dict(zip(TRACE, run.history[: run.lengths[row], :, row].T.tolist(), strict=True)),
            **{key: float(values[row]) for key, values in figures.items()},
        )
        for row, name in enumerate(params.names)
    ]


class _Run:
    def __init__(self, params: Parameters, model: Corners, dosing: Dosing, air: bool = True) -> None:
        self._params, self._model, self._dosing, self._air = params, model, dosing, air
        self._thermal = ThermalBounds(params, model)
        self._bounds = self._thermal.refresh()
        self.dose = dosing.dose_at_rest()
        self.voltage = self.dose.target * params.has_bank
        self.time_constant = (model.hot_resistance + model.loop_resistance) * model.capacitance
        self.energy, self.window = params.full(0.0), params.full(0.0)
        self.typical_open, self.sure_open, self.typical_clamp, self.sure_clamp = np.full(
            (4, params.size), np.nan
        )
        self._left = self.voltage
        leaked = (1 - TOP_UP_BAND) * self.voltage - params.voltage.error
        self._least_voltage = np.maximum(leaked, np.minimum(self.dose.needed, self.voltage))
        self.stuck = params.nothing()
        self.lengths = np.ones(params.size, dtype=np.int64)
        self.history = np.empty((0, len(TRACE), params.size))

    def cycle(self) -> None:
        params, model, thermal, dosing = self._params, self._model, self._thermal, self._dosing
        rows = [self._sample(0.0)]
        thermal.credit_hot(model.most_pulse((self.voltage + params.voltage.error) * params.has_bank))
        thermal.await_pulse(model.time_to_peak * params.has_bank)
        self._bounds = thermal.refresh()
        rows.append(self._sample(0.0))
        ambient = self._bounds.ambient
        can_grip = smaller(model.force(model.least_martensite_at(ambient))[HOT]) > params.min_force
        time, released = 0.0, np.where(params.has_bank, 2.6 * model.circuit.longest_time_constant, np.inf)
        while time < LONGEST and some(busy := np.isnan(self.sure_clamp) & (can_grip | (time < 30.0))):
            heating = np.isinf(released)
            step = params.scan if some(heating) else float(np.clip(0.03 * time, 0.005, 2.0))
            self._step(time, step, heating, time >= released)
            time += step
            self.stuck |= heating & (time > 30.0)
            released[heating & (dosing.has_window(self._bounds) | self.stuck)] = time
            self._note(time, released)
            rows.append(self._sample(time))
            self.lengths[busy] = len(rows)
        self.history = np.array(rows)
        # Slow inputs show the opening late, and the window is that much shorter.
        unseen = params.round_trip - 2 * model.circuit.longest_time_constant
        self.window -= np.maximum(unseen, 0.0) * params.has_bank
        self.window = np.where(
            self.window >= np.minimum(SHORTEST_WINDOW, params.window) / 2, self.window, 0.0
        )

    def _step(self, time: float, step: float, heating: Flags, cooling: Flags) -> None:
        params, model, thermal, dosing = self._params, self._model, self._thermal, self._dosing
        share = np.exp(-2 * time / self.time_constant) - np.exp(-2 * (time + step) / self.time_constant)
        element = model.resistance(thermal.martensite)[TYPICAL]
        self._left, typical = discharge(
            self._left, model.capacitance[TYPICAL], element, model.loop_resistance, step
        )
        thermal.credit_cold(model.circuit.least_energy(self._least_voltage) * share[COLD.start], typical)
        squared = np.zeros_like(thermal.heat)
        if some(heating):
            squared += (
                dosing.heater_current(self._bounds, 0.3, params.watchdog + 2 * params.scan) * heating
            ) ** 2
            squared[HOT] *= params.current_high**2
            squared[COLD] *= params.current_low**2
        self.energy += typical + (squared * model.resistance(thermal.martensite))[TYPICAL] * step
        thermal.advance(step, squared, np.broadcast_to(cooling & params.has_air & self._air, squared.shape))
        self._bounds = thermal.refresh()

    def _note(self, time: float, released: Floats) -> None:
        bounds, model = self._bounds, self._model
        martensite = bounds.martensite[TYPICAL]
        np.maximum(self.window, bounds.open_time_left, out=self.window)
        cooling = time > released
        for when, reached, value in (
            (self.typical_open, martensite <= model.open_martensite[TYPICAL], time),
            (self.sure_open, bounds.open, time),
            (
                self.typical_clamp,
                cooling & (martensite >= model.grip_martensite[TYPICAL]),
                time - released,
            ),
            (self.sure_clamp, cooling & bounds.gripping, time - released),
        ):
            np.copyto(when, value, where=reached & np.isnan(when))

    def _sample(self, time: float) -> list[Floats]:
        bounds, model = self._bounds, self._model
        force = model.force(bounds.martensite)
        return [
            self._params.full(time),
            bounds.coldest,
            bounds.temperature[TYPICAL],
            bounds.hottest,
            model.gap(bounds.martensite)[TYPICAL] / MM,
            force[TYPICAL],
            smaller(force[HOT]),
            self._left,
        ]
