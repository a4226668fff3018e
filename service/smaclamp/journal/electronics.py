"""What `calibrate` measured of a clamp's electronics, as the journal keeps it."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from smaclamp.config.cell import Config
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.journal import fingerprint, queries, schema

ONLY_RAISED = ("network_stall_ms", "thermometer_lag_ms", "zero_drift_n")
"""A short run may miss the worst of these, so the file's value stays in use if it is higher."""
ENDED_BY_REPLACING = {
    "bank": ("capacitance_rise_pct", "esr_factor", "sag_pct", "leakage_pct_s"),
    "element": ("thermometer_lag_ms",),  # it depends on how the thermometer is fixed to the element
}


@dataclass(frozen=True)
class MeasuredElectronics:
    values: Mapping[str, float]
    """By the keys of `ElectronicsConfig`."""
    hardware: str
    """The fingerprint of the module, wiring and bank that they were measured on."""

    def applies(self, config: Config, clamp: ClampConfig) -> bool:
        return self.hardware == fingerprint.of_electronics(config, clamp)

    def in_use(self, config: Config, clamp: ClampConfig) -> dict[str, float]:
        """The keys that take the place of the file's."""
        return {
            key: value
            for key, value in (self.values if self.applies(config, clamp) else {}).items()
            if key not in ONLY_RAISED or value > getattr(clamp.electronics, key)
        }

    def without(self, keys: Collection[str]) -> "MeasuredElectronics":
        return replace(self, values={key: value for key, value in self.values.items() if key not in keys})

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "MeasuredElectronics":
        stored = json.loads(text)
        return cls(ElectronicsConfig(**stored["values"]).model_dump(exclude_unset=True), stored["hardware"])


def stored_electronics(config: Config) -> dict[str, dict[str, float]]:
    """The measured keys in use, by clamp. It only reads, so the service may be running. Raises UserError."""
    path = config.cell.state_dir / schema.FILE_NAME
    try:
        if not path.exists():
            return {}
    except OSError as error:
        raise schema.explain(path, error) from None
    with queries.reading(config.cell.state_dir) as db:
        rows = {row["name"]: dict(row) for row in db.execute("SELECT * FROM clamps")}
    found = {}
    for clamp in config.clamps:
        # A journal of format 1 has no such column.
        if text := rows.get(clamp.name, {}).get("electronics"):
            try:
                found[clamp.name] = MeasuredElectronics.from_json(text).in_use(config, clamp)
            except (ValueError, TypeError, KeyError):
                raise schema.damaged(path, "a clamp's record cannot be read") from None
    return {name: values for name, values in found.items() if values}
