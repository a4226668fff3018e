"""Every register and bit of the map, with its name, type and meaning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from smaclamp.config.cell import Config
from smaclamp.config.modbus import PlcConfig
from smaclamp.domain.signals import SIGNALS
from smaclamp.modbus import layout

Table = Literal["coil", "discrete", "input", "holding"]
IecType = Literal["BOOL", "WORD", "INT", "UINT", "UDINT"]

_TABLE_DIGITS: dict[Table, int] = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}


@dataclass(frozen=True)
class Tag:
    name: str
    address: int
    type: IecType
    meaning: str
    table: Table = "holding"
    bit: int | None = None
    """For a flag inside a register."""
    scale: float = 1.0
    unit: str = ""
    plc_writes: bool = False
    target: str = ""
    """Its clamp or fixture, or "" for the header."""

    @property
    def number(self) -> str:
        """The address as many PLCs want it: a digit for the table, then a count from 1."""
        return f"{_TABLE_DIGITS[self.table]}{self.address + 1:04d}"

    @property
    def count(self) -> str:
        """What one count stands for."""
        return self.unit if self.scale == 1 else f"{self.scale:g} {self.unit}"


def _in_order(*tags: Tag) -> tuple[Tag, ...]:
    return tuple(sorted(tags, key=lambda tag: (tag.address, -1 if tag.bit is None else tag.bit)))


def _numbers() -> Iterator[Tag]:
    for signal in SIGNALS:
        if place := signal.register:
            meaning = signal.meaning + ("" if place.rounding == "nearest" else f"; rounded {place.rounding}")
            kind: IecType = "UDINT" if place.words == 2 else "INT" if place.signed else "UINT"
            yield Tag(signal.node, place.word, kind, meaning, scale=place.scale, unit=signal.unit)


# In these blocks an address counts from the block's start.
HEADER = (
    Tag("MapVersion", 0, "UINT", f"the version of this map: {layout.MAP_VERSION}"),
    Tag("Heartbeat", 1, "UINT", "counts scans and wraps; trust no status while it stands still"),
    Tag("Clamps", 2, "UINT", "the number of clamps"),
    Tag("Flags", 3, "WORD", "the bits below"),
    Tag("AllClamped", 3, "BOOL", "every clamp is clamped", bit=0),
    Tag("AnyFault", 3, "BOOL", "some clamp has a fault", bit=1),
)
FLAGS = _in_order(
    *(Tag(s.node, layout.FLAGS, "BOOL", s.meaning, bit=s.flag) for s in SIGNALS if s.flag is not None),
    Tag("Stale", layout.FLAGS, "BOOL", "no fresh readings: trust no measured value", bit=layout.STALE_FLAG),
)
STATUS = _in_order(
    *_numbers(),
    *FLAGS,
    Tag("Flags", layout.FLAGS, "WORD", "the bits below"),
    Tag("Echo", layout.ECHO, "UINT", "the command that was taken; 0 again once 0 is written"),
    Tag("Result", layout.RESULT, "UINT", "the result of that command"),
)
COMMAND = tuple(
    replace(tag, plc_writes=True)
    for tag in (
        Tag("Command", layout.COMMAND, "UINT", "acts once, when it changes to a command"),
        Tag("MachineSignals", layout.MACHINE, "WORD", "the bits below"),
        Tag("Permit", layout.MACHINE, "BOOL", "the machine permits a release", bit=layout.PERMIT_FLAG),
        Tag("SpindleSpeed", layout.SPINDLE, "UINT", "0 while the spindle stands still", unit="1/min"),
        Tag("PlcHeartbeat", layout.HEARTBEAT, "UINT", "any value that the PLC's program keeps changing"),
    )
)
INPUTS = tuple(replace(tag, table="discrete", address=tag.bit or 0, bit=None) for tag in FLAGS)
COILS = tuple(
    Tag(each.name.title(), index, "BOOL", f"on its rising edge: {each.meaning}", "coil", plc_writes=True)
    for index, each in enumerate(layout.COIL_COMMANDS)
)


def served_tags(config: Config) -> list[Tag]:
    """The map that the service serves, slot by slot."""
    tags = list(HEADER)
    for target in sorted(config.clamps + config.fixtures, key=lambda target: target.slot):
        for block, start in (
            (STATUS, layout.status_address(target.slot)),
            (COMMAND, layout.command_address(target.slot)),
            (INPUTS, layout.FLAG_BITS * target.slot),
            (COILS, layout.COILS * target.slot),
        ):
            tags += placed(block, start, target.name)
    return tags


def polled_tags(plc: PlcConfig) -> list[Tag]:
    """The map that a polled PLC must serve."""
    tags = placed(HEADER, plc.header_address, "")
    for name, blocks in plc.clamps.items():
        tags += placed(STATUS, blocks.status_address, name)
        if blocks.command_address is not None:
            commands = placed(COMMAND, blocks.command_address, name)
            tags += [replace(tag, table=plc.command_table) for tag in commands]
    return tags


def placed(block: Sequence[Tag], start: int, target: str) -> list[Tag]:
    return [replace(tag, address=start + tag.address, target=target) for tag in block]
