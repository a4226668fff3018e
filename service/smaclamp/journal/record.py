"""What the journal keeps about one clamp for as long as the clamp exists."""

import json
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field, replace

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import CycleEnded, Rest
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.journal.electronics import MeasuredElectronics
from smaclamp.journal.store import Row
from smaclamp.journal.wear import Gauge, Wear
from smaclamp.physics.actuator import Actuator, Range

FORMAT = 2
"""Of a record's meaning: which built-in alloys its factors, rests and fingerprints are relative to."""


@dataclass(frozen=True)
class Calibration:
    """Ranges by the names of `Tolerances`."""

    measured: Mapping[str, Range]
    """Each holds the clamp's true value."""
    ranges: Mapping[str, Range]
    """What the controller is given. These may hold only together, and only with this bank."""
    hardware: str = ""
    """The fingerprint of the configuration that it was made for."""
    proportions: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """For a range that was converted from format 1, the keys of [alloys] that it holds only with."""
    format: int = FORMAT

    @property
    def alloy_values(self) -> dict[str, float]:
        """What takes the place of the configured alloy's values while these ranges are in use."""
        return {key: value for name in self.ranges for key, value in self.proportions.get(name, {}).items()}

    def actuator(self, config: Config, clamp: ClampConfig) -> Actuator:
        """The one that the ranges are factors on."""
        alone = config.model_copy(update={"clamps": (clamp,)})
        alone = alone.with_alloy_values({clamp.name: self.alloy_values})
        return alone.actuator(alone.clamps[0])

    def without_bank(self) -> "Calibration":
        measured = {key: limits for key, limits in self.measured.items() if key != "capacitance"}
        used = {key: limits for key, limits in measured.items() if key in self.ranges}
        return replace(self, measured=measured, ranges=used)

    def to_json(self) -> str:
        return json.dumps(vars(self), default=astuple)

    @classmethod
    def from_json(cls, text: str) -> "Calibration":
        stored = json.loads(text)
        measured, ranges = (
            {key: Range(*limits) for key, limits in stored[kind].items()} for kind in ("measured", "ranges")
        )
        return cls(
            measured, ranges, stored["hardware"], stored.get("proportions", {}), stored.get("format", 1)
        )


@dataclass(frozen=True)
class Record:
    cycles: int = 0
    hot_time: float = 0.0
    rest: Rest | None = None
    disturbed: bool = False
    faults: tuple[Trouble, ...] = ()
    """In the order in which they latched. Only the first is stored."""
    hardware: str = ""
    setting: str = ""
    gauges: Mapping[str, Gauge] = field(default_factory=dict)
    calibration: Calibration | None = None
    format: int = FORMAT
    """Of all but the calibration, which has its own."""
    electronics: MeasuredElectronics | None = None

    def released(self) -> "Record":
        return replace(self, cycles=self.cycles + 1, rest=None, disturbed=True)

    def after_cycle(self, cycle: CycleEnded) -> "Record":
        readings = {"resistance": cycle.resistance_ohm, "capacitance": cycle.capacitance_f}
        # A release that was cut short says nothing about the stroke, and a faulty cycle nothing about wear.
        if cycle.open_s > 0:
            readings["stroke"] = cycle.stroke_mm
        if cycle.ended_in == State.FAULT:
            readings = {}
        gauges = {name: self.gauges.get(name, Gauge()).after(value) for name, value in readings.items()}
        hot_time = self.hot_time + (cycle.hot_time_s if math.isfinite(cycle.hot_time_s) else 0.0)
        return replace(self, hot_time=hot_time, gauges={**self.gauges, **gauges})

    def row(self, name: str, wear: Wear) -> Row:
        rest = self.rest
        return (
            name,
            self.cycles,
            self.hot_time,
            rest.heat if rest else None,
            rest.martensite if rest else None,
            self.disturbed,
            int(self.faults[0]) if self.faults else None,
            self.hardware,
            self.setting,
            json.dumps({key: (gauge.first, gauge.latest) for key, gauge in self.gauges.items()}),
            json.dumps(vars(wear)),
            self.calibration.to_json() if self.calibration else None,
            self.format,
            self.electronics.to_json() if self.electronics else None,
        )

    @classmethod
    def from_row(cls, row: sqlite3.Row) -> "Record":
        rest = row["rest_heat"], row["rest_martensite"]
        return cls(
            cycles=row["cycles"],
            hot_time=row["hot_time_s"],
            rest=None if None in rest else Rest(*rest),
            disturbed=bool(row["disturbed"]),
            faults=(Trouble(row["fault"]),) if row["fault"] else (),
            hardware=row["hardware"],
            setting=row["setting"],
            gauges={key: Gauge(*map(tuple, both)) for key, both in json.loads(row["gauges"]).items()},
            calibration=Calibration.from_json(row["calibration"]) if row["calibration"] else None,
            format=row["format"],
            electronics=MeasuredElectronics.from_json(row["electronics"]) if row["electronics"] else None,
        )
