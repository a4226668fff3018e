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
from smaclamp_sim.imperfections import ORDINARY, draw_imperfections, imperfections_of
from smaclamp_sim.network import Network
from smaclamp_sim.nitinol import MIDDLE, Nitinol
from smaclamp_sim.relays import Relays
from smaclamp_sim.sensors import Sensors
from smaclamp_sim.spikes import Spikes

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
        hardware: Mapping[str, float] = ORDINARY,
        spikes: Spikes | None = None,
    ) -> None:
        """`corners` is the share of clamps at corners of their tolerances and imperfections.

        `hardware` gives the largest size of each imperfection, and `fixed` overrides what is drawn.
        Plants that share `spikes` disturb each other's inputs.
        """
        self.clamps = clamps = list(clamps or config.clamps)
        size, rng = len(clamps), np.random.default_rng(seed)
        actuators, tolerances = [config.actuator(c) for c in clamps], [config.tolerances(c) for c in clamps]
        # With streams of their own, the imperfections change nothing else that a seed picks.
        hardware_rng, network_rng, input_rng, self._spike_rng = rng.spawn(4)
        cornered = rng.random(size) < corners
        ratings = floats(a.bank.max_voltage * a.bank.charge_current if a.bank else 0.0 for a in actuators)
        self.drawn = draw(tolerances, rng, cornered)
        self.drawn |= draw_imperfections(hardware, ratings, cornered, hardware_rng)
        self.drawn |= {name: np.full(size, value, dtype=np.float64) for name, value in (fixed or {}).items()}
        self.faults = Faults(clamps)
        self.nitinol = Nitinol(actuators, self.drawn)
        self.electrics = Electrics(clamps, actuators, self.drawn, self.faults)
        self.network = Network(self.drawn["network_stall"], network_rng)
        self._relays, self._spikes = Relays(self.drawn["output_delay"]), spikes or Spikes()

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
        self._hardwired = flags(c.permit.source == "hardwired" for c in clamps)

        self.time = 0.0
        self.outputs = Outputs.off(size)
        """What the module's terminals carry."""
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
        self.sensors = Sensors(
            clamps, self._signals(), self.faults, self.drawn, self._spikes, (rng, input_rng), corners
        )

    @property
    def contacts(self) -> Outputs:
        """What the relays and valves really do."""
        return self._relays.contacts

    @property
    def stalled(self) -> Flags:
        """The network holds this clamp's requests and replies back."""
        return self.network.stalled(self.time)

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
        if some(firing := outputs["fire"] > self.outputs["fire"]):
            self.pulses += firing
            for delay in self._relays.delay[firing].tolist():
                self._spikes.add(self.time + delay, 1.0 if self._spike_rng.random() < 0.5 else -1.0)
        self._relays.drive(outputs, self.time)
        self.outputs = outputs

    def advance(self, duration: float) -> None:
        steps = math.ceil(duration / LONGEST_STEP - 1e-9)  # a rounding error is no step
        for _ in range(steps):
            self.step(duration / steps)

    def step(self, duration: float) -> None:
        faults, nitinol = self.faults, self.nitinol
        spans = self._relays.advance(self.time, duration)
        intact = np.where(faults["broken_strand"], self._left_after_break, 1.0) * ~faults["broken_wire"]
        if some(repaired := intact > self._intact):
            nitinol.renew(repaired, self.ambient)
        self._intact = intact
        ambient = np.where(faults["hot_ambient"], self._hot_ambient, self.drawn["ambient"])
        self.ambient = ambient + (self.ambient - ambient) * math.exp(-duration / AMBIENT_LAG)
        air = spans[0][1]["air"]
        for span, contacts in spans[1:]:  # the share of the step for which the valve is open
            air = air + (contacts["air"] - spans[0][1]["air"]) * span / duration
        air = air * ~faults["air_failed"]
        mean_air = air + (self._air - air) * -math.expm1(-duration / AIR_LAG) * AIR_LAG / duration
        self._air = air + (self._air - air) * math.exp(-duration / AIR_LAG)

        zones = nitinol.resistances()
        resistance = zones.sum(axis=0)
        joules, curves = self.electrics.run(spans, resistance, intact, self.permit | ~self._hardwired)
        self.heat_in += joules
        self.heat_out += nitinol.exchange(
            joules * zones / resistance, intact, self.ambient, mean_air, duration
        )
        self._balance()
        self.time += duration
        np.maximum(self.peak_temperature, self.temperature, out=self.peak_temperature)
        self.sensors.follow(self._signals(), curves, self.time, duration)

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
        missed = self.drawn["thermometer_loss"] * (self.temperature - self.ambient)
        signals = {
            "bank_voltage": self.electrics.terminal_voltage,
            "temperature": self.temperature - missed,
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
            "imperfections": imperfections_of(self.drawn, row),
        }
