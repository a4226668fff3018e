"""Simulated clamps and their machine. They advance by a given time, so a test can jump a minute at once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.process_image import INPUTS, OUTPUTS, Outputs
from smaclamp.physics.arrays import Flags, Floats, flags, floats, some
from smaclamp_sim import faults as severity
from smaclamp_sim.draw import draw
from smaclamp_sim.electrics import Electrics
from smaclamp_sim.faults import Faults, possible_faults, sensors_of
from smaclamp_sim.nitinol import MIDDLE, Nitinol
from smaclamp_sim.sensors import Sensors

LONGEST_STEP = 0.1
AIR_LAG, FLOW_SWITCH_TRIP = 0.05, 0.8
AMBIENT_LAG = 30.0


class Plant:
    def __init__(
        self,
        config: Config,
        clamps: Sequence[ClampConfig] | None = None,
        seed: int = 0,
        corners: float = 0.0,
        fixed: Mapping[str, float | Floats] | None = None,
    ) -> None:
        """`corners` is the share of clamps at corners of their tolerances. `fixed` overrides what is drawn."""
        self.clamps = clamps = list(clamps or config.clamps)
        size, rng = len(clamps), np.random.default_rng(seed)
        actuators, tolerances = [config.actuator(c) for c in clamps], [config.tolerances(c) for c in clamps]
        self.drawn = draw(tolerances, rng, corners)
        self.drawn |= {name: np.full(size, value, dtype=np.float64) for name, value in (fixed or {}).items()}
        self.faults = Faults(clamps)
        self.nitinol = Nitinol(actuators, self.drawn)
        self.electrics = Electrics(actuators, self.drawn, self.faults)

        self._force_ratio = floats(a.mechanism.force_ratio for a in actuators)
        self._travel_ratio = floats(a.mechanism.travel_ratio for a in actuators)
        self._stop = floats(a.spring.stop for a in actuators)
        self._overtravel = floats(a.spring.overtravel for a in actuators)
        self._open_trip, self._closed_trip = (
            floats(c.open_trip for c in clamps),
            floats(c.closed_trip for c in clamps),
        )
        paths = floats(c.element.parallel for c in clamps)
        self._left_after_break = 1 - np.ceil(severity.BROKEN_SHARE * paths) / paths
        self._hot_ambient = floats(t.ambient.high for t in tolerances) + severity.HOT_AMBIENT_RISE
        self._heater_current = floats(a.heater_current for a in actuators)
        self._wired = {
            name: flags(getattr(c.io, name) for c in clamps)
            for name in ("heater", "heater_setpoint", "charger_setpoint")
        }
        self._hardwired = flags(c.permit.source == "hardwired" for c in clamps)

        self.time = 0.0
        self.outputs = Outputs.off(size)
        self.spindle_rpm = np.zeros(size)
        self.permitted = np.ones(size, dtype=np.bool_)
        """The machine's permit while its spindle stands still."""
        self.ambient = self.drawn["ambient"].copy()
        self.pulses = np.zeros(size, dtype=np.int64)
        self.heat_in, self.heat_out = np.zeros(size), np.zeros(size)
        """Running totals, in J."""
        self.force = np.zeros(size)
        self.peak_temperature = self.ambient.copy()
        self._air, self._intact = np.zeros(size), np.ones(size)
        self._part = np.ones(size, dtype=np.bool_)
        self.nitinol.lift = self.drawn["seat"].copy()
        for _ in range(3):
            self._balance()
            self.nitinol.temperature[:] = self.ambient
        self.sensors = Sensors(clamps, self._signals(), self.faults, rng, corners)

    @property
    def temperature(self) -> Floats:
        middle: Floats = self.nitinol.temperature[MIDDLE]
        return middle

    @property
    def gap(self) -> Floats:
        """From the jaw to where the part's surface is, or would be, in m."""
        return (self.nitinol.lift - self.drawn["seat"]) * self._travel_ratio

    @property
    def permit(self) -> Flags:
        permit: Flags = self.permitted & (self.spindle_rpm == 0)
        return permit

    @property
    def recovering(self) -> Flags:
        """A cleared fault still shows: the air is not back to normal, or the part is not back in."""
        return (self.ambient > self.drawn["ambient"] + 0.5) | ~self._part

    def drive(self, outputs: Outputs) -> None:
        self.pulses += outputs["fire"] > self.outputs["fire"]
        self.outputs = outputs

    def advance(self, duration: float) -> None:
        steps = math.ceil(duration / LONGEST_STEP - 1e-9)  # a rounding error is no step
        for _ in range(steps):
            self.step(duration / steps)

    def step(self, duration: float) -> None:
        faults, outputs, nitinol, wired = self.faults, self.outputs, self.nitinol, self._wired
        intact = np.where(faults["broken_strand"], self._left_after_break, 1.0) * ~faults["broken_wire"]
        if some(repaired := intact > self._intact):
            nitinol.renew(repaired, self.ambient)
        self._intact = intact
        ambient = np.where(faults["hot_ambient"], self._hot_ambient, self.drawn["ambient"])
        self.ambient = ambient + (self.ambient - ambient) * math.exp(-duration / AMBIENT_LAG)
        air = outputs["air"] * ~faults["air_failed"]
        mean_air = air + (self._air - air) * -math.expm1(-duration / AIR_LAG) * AIR_LAG / duration
        self._air = air + (self._air - air) * math.exp(-duration / AIR_LAG)

        limit = self.electrics.max_voltage
        charge_to = np.where(wired["charger_setpoint"], np.minimum(outputs["charger_setpoint"], limit), limit)
        current = np.where(wired["heater_setpoint"], outputs["heater_setpoint"], np.inf)
        current = np.minimum(current, self._heater_current) * np.where(
            wired["heater"], outputs["heater"], 1.0
        )
        contact = self.permit | ~self._hardwired
        zones = nitinol.resistances()
        resistance = zones.sum(axis=0)
        joules = self.electrics.run(
            duration,
            resistance,
            intact,
            charge_to * outputs["charger"],
            (outputs["fire"] > 0) & contact,
            outputs["bleed"] > 0,
            current * contact * ~faults["heater_dead"],
        )
        self.heat_in += joules
        self.heat_out += nitinol.exchange(
            joules * zones / resistance, intact, self.ambient, mean_air, duration
        )
        self._balance()
        self.time += duration
        np.maximum(self.peak_temperature, self.temperature, out=self.peak_temperature)
        self.sensors.follow(self._signals(), duration)

    def _balance(self) -> None:
        nitinol, faults, seat = self.nitinol, self.faults, self.drawn["seat"]
        # A part goes back in only when the jaw is clear of its place.
        self._part = ~faults["no_workpiece"] & (self._part | (nitinol.lift >= seat))
        lowest, jammed = np.where(self._part, seat, -self._overtravel), faults["jaw_jammed"]
        spring = np.where(faults["weak_spring"], severity.WEAK_SPRING, 1.0)
        stuck_at = nitinol.lift
        nitinol.balance(
            self._intact, spring, np.where(jammed, stuck_at, lowest), np.where(jammed, stuck_at, self._stop)
        )
        net = np.maximum(spring * nitinol.spring_force(nitinol.lift) - nitinol.pull(self._intact), 0.0)
        pressing = self._part & (nitinol.lift <= seat)
        self.force = np.where(jammed, self.force, net * self._force_ratio) * pressing

    def _signals(self) -> Floats:
        position = self.nitinol.lift * self._travel_ratio
        signals = {
            "bank_voltage": self.electrics.terminal_voltage,
            "temperature": self.temperature,
            "ambient": self.ambient,
            "position": position / MM,
            "force": self.force,
            "spindle_speed": self.spindle_rpm,
            "air_flow": self._air > FLOW_SWITCH_TRIP,
            "open_switch": position >= self._open_trip,
            "closed_switch": np.abs(position) <= self._closed_trip,
            "permit": self.permit,
            "spindle_turning": self.spindle_rpm > 0,
        }
        return np.array([signals[name] for name in INPUTS], dtype=np.float64)

    def truth(self, row: int) -> dict[str, Any]:
        clamp = self.clamps[row]
        return {
            "force_n": self.force.item(row),
            "gap_mm": self.gap.item(row) / MM,
            "temperature_c": self.temperature.item(row),
            "peak_temperature_c": self.peak_temperature.item(row),
            "pulses": self.pulses.item(row),
            "time_s": self.time,
            "kind": clamp.kind,
            "bank_voltage_v": self.electrics.voltage.item(row),
            "ambient_c": self.ambient.item(row),
            "outputs": {name: self.outputs[name].item(row) for name in OUTPUTS if getattr(clamp.io, name)},
            "faults": self.faults.of(row),
            "possible_faults": possible_faults(clamp),
            "sensors": sensors_of(clamp),
        }
