"""The clamps' records in memory, and what follows from them: tolerances, wear and restarts."""

import sqlite3
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import structlog

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.domain.messages import Memory, Request
from smaclamp.domain.troubles import Trouble
from smaclamp.journal import fingerprint, format1
from smaclamp.journal.electronics import MeasuredElectronics
from smaclamp.journal.record import Calibration, Record
from smaclamp.journal.store import Row
from smaclamp.journal.wear import Wear, assess
from smaclamp.physics.actuator import Tolerances
from smaclamp.physics.life import expected_cycles

log = structlog.get_logger()


class Ledger:
    def __init__(self, config: Config, stored: Mapping[str, sqlite3.Row], current: bool) -> None:
        """`current` is false if the last service may have known more than it could store."""
        self._config, self._clamps = config, {clamp.name: clamp for clamp in config.clamps}
        self.records: dict[str, Record] = {}
        self.releasing: dict[str, Request] = {}
        """Releases that are being recorded, or have been, and that the controller has yet to answer."""
        self.in_release: set[str] = set()
        """Clamps whose release has been accepted, and has not yet ended."""
        self._held = {clamp.name for clamp in config.clamps if clamp.hold.mode != "none"}
        self._lives: dict[str, float] = {}
        life_of = cache(expected_cycles)
        for clamp in config.clamps:
            name, actuator = clamp.name, config.actuator(clamp)
            self._lives[name] = life_of(actuator)
            record = Record.from_row(stored[name]) if name in stored else Record()
            record = format1.converted(record, config, clamp)
            if name in stored and not current:
                record = replace(record, rest=None, disturbed=True)
            hardware = fingerprint.of_hardware(actuator)
            if record.hardware != hardware:
                record = replace(record, hardware=hardware, gauges={})
            if record.calibration and record.calibration.hardware != hardware:
                log.warning(
                    "the clamp's configuration has changed since it was calibrated, so its declared "
                    "tolerances apply. Calibrate it again.",
                    clamp=name,
                )
            self.records[name] = record
            if record.electronics and not record.electronics.applies(config, clamp):
                log.warning(
                    "the clamp's module, wiring or bank has changed since its electronics were measured, so "
                    "the file's values apply. Measure them again with calibrate --electronics-only.",
                    clamp=name,
                )
            if (known := self.calibration(name)) and known.alloy_values:
                actuator = known.actuator(config, clamp)
                log.warning(
                    "the clamp was calibrated against flexinol's data sheet, which measurements have since "
                    "corrected. Its calibration still applies. Calibrate it again for truer, narrower ranges.",
                    clamp=name,
                )
            setting = fingerprint.of_setting(actuator, self.tolerances(clamp), clamp.io)
            if record.setting != setting:
                self.change(name, setting=setting, rest=None)

    def change(self, name: str, **fields: object) -> None:
        self.records[name] = replace(self.records[name], **fields)  # type: ignore[arg-type]

    def calibration(self, name: str) -> Calibration | None:
        known = self.records[name].calibration
        return known if known and known.hardware == self.records[name].hardware else None

    def tolerances(self, clamp: ClampConfig) -> Tolerances:
        known = self.calibration(clamp.name)
        return replace(self._config.tolerances(clamp), **(known.ranges if known else {}))

    def calibrated_config(self) -> Config:
        known = {name: self.calibration(name) for name in self.records}
        values = {name: c.alloy_values for name, c in known.items() if c}
        return self.measured_config().with_alloy_values(values)

    def electronics(self, name: str) -> dict[str, float]:
        measured = self.records[name].electronics
        return measured.in_use(self._config, self._clamps[name]) if measured else {}

    def measured_config(self) -> Config:
        return self._config.with_electronics({name: self.electronics(name) for name in self.records})

    def set_electronics(self, name: str, values: Mapping[str, float]) -> None:
        hardware = fingerprint.of_electronics(self._config, self._clamps[name])
        self.change(name, electronics=MeasuredElectronics(dict(values), hardware))

    def memory(self, name: str) -> Memory:
        record = self._as_stored(name)
        return Memory(record.cycles, record.rest, record.disturbed, next(iter(record.faults), None))

    def wear(self, name: str) -> Wear:
        record = self._as_stored(name)
        return assess(record.cycles, record.hot_time, record.gauges, self._lives[name], self._config.journal)

    def row(self, name: str) -> Row:
        return self._as_stored(name).row(name, self.wear(name))

    def _as_stored(self, name: str) -> Record:
        # Scans go on while a release is recorded. A rest that they report must not reach the disk.
        record = self.records[name]
        if name in self.releasing:
            record = record.released()
        # If the service dies now, nobody has asked this clamp to close.
        if name in self._held and (name in self.releasing or name in self.in_release):
            record = replace(record, faults=(*record.faults, Trouble.CLOSED_UNASKED))
        return record
