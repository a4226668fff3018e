"""A whole configuration file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from pydantic import Field

from smaclamp.config.alloys import AlloyConfig
from smaclamp.config.base import Name, Section, Slot, fold
from smaclamp.config.clamp import ClampConfig
from smaclamp.config.journal import JournalConfig
from smaclamp.config.modbus import ModbusConfig, PlcConfig
from smaclamp.config.modules import ModuleConfig
from smaclamp.config.opcua import OpcuaConfig
from smaclamp.config.web import WebConfig
from smaclamp.physics.actuator import Actuator, Tolerances
from smaclamp.physics.alloy import ALLOYS, Alloy
from smaclamp.physics.electronics import Electronics

MAX_CLAMPS = 256


class CellConfig(Section):
    name: Name = "cell"
    scan_ms: int = Field(20, ge=5, le=200)
    state_dir: Path = Path("state")
    """Holds the journal, users and certificates. A relative path starts at this file's folder,
    and ~ is the home folder."""
    supply_limit_w: float | None = Field(None, ge=1, le=1e7)
    """The power that all chargers and heaters may draw together."""


class FixtureConfig(Section):
    """Several clamps that are commanded as one."""

    name: Name
    slot: Slot
    members: tuple[str, ...] = Field(min_length=2)
    ordered: bool = False
    """Clamp the members in the order listed: each is held open until the one before it is clamped.
    The permit must stay on meanwhile."""
    masters: tuple[str, ...] = ()
    """Who may command it, as for a clamp. Each member's own list applies too."""


class Config(Section):
    version: Literal[1]
    """The version of this file's format."""
    cell: CellConfig = CellConfig()
    opcua: OpcuaConfig = OpcuaConfig()
    modbus: ModbusConfig = ModbusConfig()
    web: WebConfig = WebConfig()
    journal: JournalConfig = JournalConfig()
    modules: dict[Name, ModuleConfig] = Field(min_length=1)
    plcs: dict[Name, PlcConfig] = Field(default_factory=dict)
    alloys: dict[Name, AlloyConfig] = Field(default_factory=dict)
    clamps: tuple[ClampConfig, ...] = Field(min_length=1)
    fixtures: tuple[FixtureConfig, ...] = ()

    def module_of(self, clamp: ClampConfig) -> str:
        return clamp.io.module or next(iter(self.modules))

    def alloy(self, name: str, built_in: Mapping[str, Alloy] = ALLOYS) -> Alloy:
        own = self._own_alloy(name)
        return own.alloy(name, built_in) if own else built_in[name]

    def _own_alloy(self, name: str) -> AlloyConfig | None:
        return next((alloy for key, alloy in self.alloys.items() if fold(key) == name), None)

    def with_alloy_values(self, values: Mapping[str, Mapping[str, float]]) -> "Config":
        """Gives some clamps, by name, an alloy of their own that differs in these keys of [alloys]."""
        alloys, clamps = dict(self.alloys), list(self.clamps)
        for row, clamp in enumerate(clamps):
            if changes := values.get(clamp.name):
                # No name in a file has a space.
                base, name = clamp.element.alloy, fold(f"{clamp.element.alloy} of {clamp.name}")
                alloy = self._own_alloy(base) or AlloyConfig.model_validate({"base": base})
                alloys[name] = alloy.model_copy(update=changes)
                element = clamp.element.model_copy(update={"alloy": name})
                clamps[row] = clamp.model_copy(update={"element": element})
        return self.model_copy(update={"alloys": alloys, "clamps": tuple(clamps)})

    def with_electronics(self, values: Mapping[str, Mapping[str, float]]) -> "Config":
        """Gives some clamps, by name, these keys of their `electronics`."""
        clamps = tuple(
            clamp.model_copy(update={"electronics": clamp.electronics.model_copy(update=changes)})
            if (changes := values.get(clamp.name))
            else clamp
            for clamp in self.clamps
        )
        return self.model_copy(update={"clamps": clamps})

    def actuator(self, clamp: ClampConfig) -> Actuator:
        return clamp.actuator(self.alloy(clamp.element.alloy))

    def electronics(self, clamp: ClampConfig) -> Electronics:
        return clamp.electronics.electronics(clamp.bank.bank() if clamp.bank else None)

    def tolerances(self, clamp: ClampConfig) -> Tolerances:
        return clamp.tolerances.tolerances(self.actuator(clamp))
