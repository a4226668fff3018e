"""The configuration as arrays across clamps, in SI units."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from smaclamp.config.base import MM
from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.wiring import Sensor
from smaclamp.domain.snapshot import Target
from smaclamp.physics.actuator import Actuator, Tolerances
from smaclamp.physics.arrays import Flags, Floats, flags, floats

SETTLING_LAGS = 6
"""A reading has caught up with a step after this many of its sensor's time constants."""


@dataclass(frozen=True)
class SensorSpec:
    """One kind of analog sensor, in the unit that it is read in."""

    fitted: Flags
    error: Floats
    noise: Floats
    """Half a count included."""
    lag: Floats

    @classmethod
    def of(cls, sensors: Sequence[Sensor | None]) -> "SensorSpec":
        return cls(
            fitted=flags(sensors),
            error=floats(s.error if s else 0.0 for s in sensors),
            noise=floats(s.noise + abs(s.scale) * 2**s.status_bits / 2 if s else 0.0 for s in sensors),
            lag=floats(s.lag_s if s else 0.0 for s in sensors),
        )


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
        self.voltage = SensorSpec.of([c.io.bank_voltage for c in clamps])
        self.temperature = SensorSpec.of([c.io.temperature for c in clamps])
        self.ambient = SensorSpec.of([c.io.ambient for c in clamps])
        self.position = SensorSpec.of([c.io.position for c in clamps])
        self.force = SensorSpec.of([c.io.force for c in clamps])
        self.spindle = SensorSpec.of([c.io.spindle_speed for c in clamps])

        settling = 2 * self.io_delay + SETTLING_LAGS * self.voltage.lag
        self.scans_per_change = 1 + np.floor(settling / self.scan + 0.25)
        """The scans from one change of a clamp's outputs to the next."""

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
        self.seat_window = self.part_size + 2 * self.position.error * MM + 0.02 * MM
        """A position reading this close to 0 is a jaw on a part."""

        self.max_temperature = self.drawn(lambda a: a.element.max_temperature)
        self.max_voltage = self.drawn(lambda a: a.bank.max_voltage if a.bank else 0.0)
        self.charge_current = self.drawn(lambda a: a.bank.charge_current if a.bank else 0.0)
        self.esr = self.drawn(lambda a: a.bank.esr if a.bank else 0.0)
        self.bleed_resistance = self.drawn(lambda a: a.bank.bleed_resistance if a.bank else 1.0)
        self.heater_current = self.drawn(lambda a: a.heater_current)
        self.current_low, self.current_high = self.span("current")
        self.ambient_low, self.ambient_high = self.span("ambient")

    def each(self, value: Callable[[ClampConfig], float]) -> Floats:
        return floats(map(value, self.clamps))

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
