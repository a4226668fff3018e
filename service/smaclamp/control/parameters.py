"""The configuration as arrays across clamps, in SI units."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import SENSORS, Sensor
from smaclamp.domain.snapshot import Target
from smaclamp.physics.actuator import Actuator, Tolerances
from smaclamp.physics.arrays import Flags, Floats, flags, floats
from smaclamp.physics.electronics import Electronics

SETTLING_LAGS = 3
"""A reading has caught up with a ramp, to a twentieth of how far it trailed, after this many time constants."""
SEAT_MARGIN = 0.02 * MM
"""For chips and the jaw's own play."""


@dataclass(frozen=True)
class SensorSpec:
    """One kind of analog input with its converter, in the unit that it is read in."""

    fitted: Flags
    bias: Floats
    """The most by which the average of its readings is wrong."""
    noise: Floats
    """The most by which one reading strays from that average."""
    spike: Floats
    """What a pulse may add to that."""
    sensor_lag: Floats
    filter_lag: Floats
    age: Floats
    """The time between two conversions."""

    @classmethod
    def of(cls, name: str, clamps: Sequence[ClampConfig], electronics: Sequence[Electronics]) -> "SensorSpec":
        thermal, rows = name in ("temperature", "ambient"), []
        for clamp, limits in zip(clamps, electronics, strict=True):
            sensor: Sensor | None = getattr(clamp.io, name)
            if not sensor:
                rows.append((0.0,) * 6)
                continue
            own_noise, span = (
                sensor.noise + abs(sensor.scale) * 2**sensor.status_bits / 2,
                clamp.full_scale(name),
            )
            rows.append(
                (
                    max(sensor.error - own_noise, 0.0),
                    own_noise + limits.noise * span,
                    limits.spike * span,
                    sensor.lag_s,
                    limits.input_filter + limits.thermometer_lag * thermal,
                    limits.thermometer_age if thermal else limits.input_age,
                )
            )
        return cls(flags(getattr(clamp.io, name) for clamp in clamps), *np.array(rows).T)

    @cached_property
    def error(self) -> Floats:
        return self.bias + self.noise

    @cached_property
    def lag(self) -> Floats:
        return self.sensor_lag + self.filter_lag


class Parameters:
    """Never changed once it is made, so every stage may share it."""

    def __init__(self, config: Config, tolerances: Sequence[Tolerances] | None = None) -> None:
        self.config = config
        self.clamps = clamps = config.clamps
        self.size = len(clamps)
        self.names = [clamp.name for clamp in clamps]
        row = {name.casefold(): index for index, name in enumerate(self.names)}
        self.targets = (
            *(Target(c.name, c.slot, c.kind, (index,)) for index, c in enumerate(clamps)),
            *(
                Target(f.name, f.slot, "fixture", tuple(row[m.casefold()] for m in f.members))
                for f in config.fixtures
            ),
        )
        self.index_of = {target.name: index for index, target in enumerate(self.targets)}
        self.ordered_fixtures = {fixture.name for fixture in config.fixtures if fixture.ordered}
        self.actuators = [config.actuator(clamp) for clamp in clamps]
        self.tolerances = list(tolerances or map(config.tolerances, clamps))
        self.scan = config.cell.scan_ms / 1000

        modules = [config.modules[config.module_of(clamp)] for clamp in clamps]
        self.watchdog = floats(module.watchdog.timeout_ms / 1000 for module in modules)
        self.io_delay = floats(module.delay_ms / 1000 for module in modules)

        self.has_bank = flags(c.bank for c in clamps)
        self.has_air = flags(c.io.air for c in clamps)
        self.has_flow_switch = flags(c.io.air_flow for c in clamps)
        self.has_open_switch = flags(c.io.open_switch for c in clamps)
        self.has_closed_switch = flags(c.io.closed_switch for c in clamps)
        self.has_charger_setpoint = flags(c.io.charger_setpoint for c in clamps)
        self.has_heater_setpoint = flags(c.io.heater_setpoint for c in clamps)
        self._electronics = [config.electronics(clamp) for clamp in clamps]
        self.sensors = [SensorSpec.of(name, clamps, self._electronics) for name in SENSORS]
        self.voltage, self.temperature, self.ambient, self.position, self.force, self.spindle = self.sensors

        self.output_delay = self.limit(lambda e: e.output_delay)
        self.network_stall = self.limit(lambda e: e.network_stall)
        self.charger_start = self.limit(lambda e: e.charger_delay + e.charger_ramp)
        self.charger_error = self.limit(lambda e: e.charger_error)
        self.charger_taper = self.limit(lambda e: e.charger_taper)
        self.charger_power = self.limit(lambda e: e.charger_power)
        self.capacitance_rise = self.limit(lambda e: e.capacitance_rise)
        self.sag, self.leakage = self.limit(lambda e: e.sag), self.limit(lambda e: e.leakage)
        self.thermometer_loss = self.limit(lambda e: e.thermometer_loss)
        self.zero_drift = self.limit(lambda e: e.zero_drift) * self.force.fitted
        self.vibration = self.limit(lambda e: e.vibration)
        self.flow_delay = self.limit(lambda e: e.flow_delay)
        self.round_trip = 2 * (self.io_delay + self.scan) + self.output_delay + self.voltage.age
        self.round_trip += SETTLING_LAGS * self.voltage.lag
        """From an order until the bank's voltage surely shows it."""

        self.holds = flags(c.hold.mode != "none" for c in clamps)
        self.holds_by_pulses = flags(c.hold.mode == "pulses" for c in clamps)
        self.uses_heater = flags(c.hold.mode == "current" or not c.bank for c in clamps)
        self.longest_hold = self.each(lambda c: c.hold.longest_s)
        self.window = self.each(lambda c: c.hold.window_s)
        self.warning_time = self.each(lambda c: c.hold.warning_s)

        self.min_force = self.each(lambda c: c.min_force_n)
        self.part_size = self.each(lambda c: c.tolerances.part_size_mm * MM)
        self.clear_gap = self.each(lambda c: c.clearance_mm * MM) + self.part_size
        """The gap that clears the largest part."""
        self.open_gap = np.maximum(
            self.clear_gap + 2 * (self.position.error + self.position.noise) * MM,
            self.each(lambda c: 1.01 * c.open_trip) * self.has_open_switch,
        )
        """The gap at which every sensor must agree that the clamp is open."""
        self.closed_trip = self.each(lambda c: c.closed_trip)
        self.seat_window = self.part_size + 2 * self.position.error * MM + SEAT_MARGIN
        """A position reading this close to 0 is a jaw on a part."""

        self.max_temperature = self.drawn(lambda a: a.element.max_temperature)
        self.max_voltage = self.drawn(lambda a: a.bank.max_voltage if a.bank else 0.0)
        self.charge_current = self.drawn(lambda a: a.bank.charge_current if a.bank else 0.0)
        self.esr = self.drawn(lambda a: a.bank.esr if a.bank else 0.0)
        self.most_esr = self.esr * self.limit(lambda e: e.esr_factor)
        self.bleed_resistance = self.drawn(lambda a: a.bank.bleed_resistance if a.bank else 1.0)
        self.heater_current = self.drawn(lambda a: a.heater_current)
        self.current_low, self.current_high = self.span("current")
        self.ambient_low, self.ambient_high = self.span("ambient")

    def each(self, value: Callable[[ClampConfig], float]) -> Floats:
        return floats(map(value, self.clamps))

    def limit(self, value: Callable[[Electronics], float]) -> Floats:
        return floats(map(value, self._electronics))

    def drawn(self, value: Callable[[Actuator], float]) -> Floats:
        return floats(map(value, self.actuators))

    def span(self, tolerance: str) -> tuple[Floats, Floats]:
        ranges = [getattr(tolerances, tolerance) for tolerances in self.tolerances]
        return floats(r.low for r in ranges), floats(r.high for r in ranges)

    def target(self, name: str) -> Target:
        return self.targets[self.index_of[name]]

    def mask(self, rows: Iterable[int]) -> Flags:
        mask = self.nothing()
        for row in rows:
            mask[row] = True
        return mask

    def nothing(self) -> Flags:
        return np.zeros(self.size, dtype=np.bool_)

    def full(self, value: float) -> Floats:
        return np.zeros(self.size) + value
