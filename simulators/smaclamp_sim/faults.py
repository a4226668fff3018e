"""The faults that can be injected, and how hard each one strikes."""

from collections.abc import Sequence

import numpy as np

from smaclamp.config.clamp import ClampConfig
from smaclamp.physics.arrays import Flags

BROKEN_SHARE = 0.25
"""broken_strand parts this share of the parallel paths, and at least one."""
SHORT_SHARE = 0.1
"""shorted_element bridges the element with this share of its resistance."""
AGED_CAPACITANCE, AGED_ESR = 0.6, 2.0
WEAK_SPRING = 0.6
HOT_AMBIENT_RISE = 25.0
"""hot_ambient takes the air this far above the declared range, over a minute or so."""
SLOW_REPLY_S = 0.05

BANK_FAULTS = (
    "fire_switch_stuck_on",
    "fire_switch_stuck_off",
    "charger_dead",
    "charger_stuck_on",
    "bank_aged",
)
SENSOR_FAULTS = ("sensor_frozen", "sensor_open")
FAULTS = (
    "broken_wire",
    "broken_strand",
    "shorted_element",
    *BANK_FAULTS,
    "heater_dead",
    "air_failed",
    "jaw_jammed",
    "no_workpiece",
    "weak_spring",
    *SENSOR_FAULTS,
    "hot_ambient",
    "io_offline",
    "io_slow",
)
FALLIBLE_SENSORS = (
    "force",
    "temperature",
    "position",
    "closed_switch",
    "open_switch",
    "air_flow",
    "ambient",
    "bank_voltage",
)
"""A sensor fault strikes the first of these that the clamp has, unless it names one."""


def sensors_of(clamp: ClampConfig) -> list[str]:
    return [name for name in FALLIBLE_SENSORS if getattr(clamp.io, name)]


def possible_faults(clamp: ClampConfig) -> list[str]:
    lacking: tuple[str, ...] = (() if clamp.bank else BANK_FAULTS) + (
        () if sensors_of(clamp) else SENSOR_FAULTS
    )
    lacking += () if clamp.io.air else ("air_failed",)
    lacking += () if clamp.hold.mode == "current" or not clamp.bank else ("heater_dead",)
    return [fault for fault in FAULTS if fault not in lacking]


class Faults:
    names = FAULTS

    def __init__(self, clamps: Sequence[ClampConfig]) -> None:
        self._clamps = clamps
        self._active = {fault: np.zeros(len(clamps), dtype=np.bool_) for fault in FAULTS}
        self.sensor: dict[tuple[str, int], str] = {}
        """The sensor that each active sensor fault has struck, by fault and row."""

    def __getitem__(self, fault: str) -> Flags:
        return self._active[fault]

    def of(self, row: int) -> list[str]:
        return [fault for fault, active in self._active.items() if active[row]]

    def inject(self, row: int, fault: str, sensor: str | None = None) -> None:
        """Raises ValueError if the clamp lacks the part that would fail."""
        clamp = self._clamps[row]
        if fault not in possible_faults(clamp):
            raise ValueError(
                f'"{clamp.name}" cannot have {fault}. Use one of: {", ".join(possible_faults(clamp))}.'
            )
        if fault in SENSOR_FAULTS:
            sensors = sensors_of(clamp)
            if sensor is not None and sensor not in sensors:
                raise ValueError(f'"{clamp.name}" has no such sensor. Use one of: {", ".join(sensors)}.')
            self.sensor[fault, row] = sensor or sensors[0]
        self._active[fault][row] = True

    def clear(self, row: int, fault: str) -> None:
        self._active[fault][row] = False
        self.sensor.pop((fault, row), None)
