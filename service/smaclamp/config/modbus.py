"""The Modbus server, and the PLCs that the service polls."""

import ipaddress
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from smaclamp.config.base import Address, AnyCase, Port, Section
from smaclamp.config.hosts import is_loopback
from smaclamp.config.modules import DeviceConfig, SerialConfig

HEADER_WORDS, STATUS_WORDS, COMMAND_WORDS = 4, 16, 4
SERIAL = "serial"
"""Stands for the master on the serial line, where a TCP client has its address."""

WordOrder = Literal["high_first", "low_first"]


def _check_writer(text: str) -> str:
    if text != SERIAL:
        try:
            ipaddress.ip_network(text)
        except ValueError:
            raise ValueError(
                f'"{text}" is no IP address or network. Write one like "192.168.0.10" or "192.168.0.0/24".'
            ) from None
    return text


Writer = Annotated[str, AnyCase, AfterValidator(_check_writer)]


class RtuConfig(SerialConfig):
    """Serves the same map on a serial line."""

    unit: int = Field(1, ge=1, le=247)
    """The service's address on the line."""


class ModbusConfig(Section):
    enabled: bool = True
    """Serve Modbus TCP. The serial line and the polled PLCs do not depend on this."""
    host: str = "127.0.0.1"
    """The address to listen on. Any but a loopback address needs `writers`."""
    port: Port = 5020
    units: tuple[Annotated[int, Field(ge=0, le=255)], ...] = Field((0, 1, 255), min_length=1)
    """The unit ids that are served over TCP."""
    word_order: Annotated[WordOrder, AnyCase] = "high_first"
    """Which half of a 32-bit value has the lower address."""
    writers: tuple[Writer, ...] | None = None
    """The IP addresses and networks that may write over TCP; anyone may read. Left out, it means loopback."""
    writers_for: dict[str, tuple[Writer, ...]] = Field(default_factory=dict)
    """A list of its own for a clamp or fixture, by name. There "serial" stands for the serial line."""
    max_connections: int = Field(32, ge=1, le=256)
    idle_timeout_s: float = Field(60.0, ge=0.1, le=86400)
    """A connection ends after this long without a request."""
    serial: RtuConfig | None = None

    @model_validator(mode="after")
    def _names_its_writers(self) -> Self:
        if self.enabled and self.writers is None and not is_loopback(self.host):
            raise ValueError(
                f'Modbus has no login, so on host "{self.host}" anyone could open a clamp. '
                'List who may write, as in writers = ["192.168.0.10"], or give writers = [] to only be read.'
            )
        return self


class PlcBlocks(Section):
    """Where one clamp or fixture sits in a polled PLC's registers."""

    command_address: Address | None = None
    """The first of 4 command words, which the service reads. Left out, the PLC only watches."""
    status_address: Address
    """The first of 16 holding registers, which the service writes."""


class PlcConfig(DeviceConfig):
    """A PLC or CNC that is only a server. The service reads its command words and writes status into it."""

    poll_ms: int = Field(50, ge=5, le=5000)
    word_order: Annotated[WordOrder, AnyCase] = "high_first"
    """Which half of a 32-bit value has the lower address."""
    command_table: Annotated[Literal["holding", "input"], AnyCase] = "holding"
    """The registers that hold the command words."""
    header_address: Address
    """The first of 4 holding registers for the header. Only its heartbeat shows that the status is fresh."""
    clamps: dict[str, PlcBlocks] = Field(min_length=1)
    """The blocks of each clamp or fixture, by name."""

    @model_validator(mode="after")
    def _blocks_fit(self) -> Self:
        holding = [(self.header_address, HEADER_WORDS, "the header")]
        inputs: list[tuple[int, int, str]] = []
        for name, blocks in self.clamps.items():
            holding.append((blocks.status_address, STATUS_WORDS, f'the status block of "{name}"'))
            if blocks.command_address is not None:
                table = holding if self.command_table == "holding" else inputs
                table.append((blocks.command_address, COMMAND_WORDS, f'the command block of "{name}"'))
        problems = [
            f"{what} runs past address 65535. Start it at {0x10000 - size} or lower."
            for start, size, what in holding + inputs
            if start + size > 0x10000
        ]
        problems += [
            f"{what} takes addresses {start} to {start + size - 1}, but {other} starts at {inside}. Move one."
            for table in (holding, inputs)
            for (start, size, what), (inside, _, other) in pairwise(sorted(table))
            if inside < start + size
        ]
        if problems:
            raise ValueError("\n".join(problems))
        return self
