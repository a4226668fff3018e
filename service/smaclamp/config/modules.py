"""Remote I/O modules, and how to reach a Modbus device."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from smaclamp.config.base import Address, AnyCase, Port, Section

Word = Annotated[int, Field(ge=0, le=65535)]


class SerialConfig(Section):
    device: str
    """The serial port, such as /dev/ttyUSB0."""
    baud: int = Field(19200, ge=1200, le=1_000_000)
    parity: Annotated[Literal["even", "odd", "none"], AnyCase] = "even"
    stop_bits: int = Field(1, ge=1, le=2)


class DeviceConfig(Section):
    """A Modbus server that the service polls: over TCP, or over RTU if `serial` is given."""

    host: str = "127.0.0.1"
    port: Port = 502
    serial: SerialConfig | None = None
    unit: int = Field(1, ge=0, le=255)
    timeout_ms: int = Field(400, ge=10, le=10000)
    """How long a reply may take before the link counts as lost."""

    @property
    def place(self) -> str:
        return f"{self.serial.device} unit {self.unit}" if self.serial else f"{self.host}:{self.port}"


class Write(Section):
    address: Address
    value: Word
    table: Annotated[Literal["holding", "coil"], AnyCase] = "holding"


class WatchdogConfig(Section):
    """The module's own watchdog, which drops every output when the service falls silent."""

    timeout_ms: int = Field(1000, ge=50, le=10000)
    time_address: Address = 0x1000
    """Holding register that takes the timeout. It is read back to prove that it took."""
    time_unit_ms: int = Field(100, ge=1, le=1000)
    """What one count in that register stands for."""
    before: tuple[Write, ...] = ()
    """Written on each connection before the timeout: whatever stops the watchdog or clears its latch."""
    after: tuple[Write, ...] = ()
    """Written after the timeout: whatever starts the watchdog."""
    running: Write | None = None
    """A holding register, and the value that it shows while the watchdog runs. It is checked after `after`."""
    trigger_address: Address | None = None
    """Holding register to write a changing value to, on modules where reading does not feed the watchdog."""

    @property
    def timing(self) -> Write:
        return Write(address=self.time_address, value=self.timeout_ms // self.time_unit_ms)

    @model_validator(mode="after")
    def _is_whole_counts(self) -> Self:
        if self.timeout_ms % self.time_unit_ms:
            raise ValueError(
                f"the module counts in {self.time_unit_ms} ms. Make timeout_ms a multiple of that."
            )
        return self


class ModuleConfig(DeviceConfig):
    watchdog: WatchdogConfig = WatchdogConfig()
    waive_watchdog: bool = False
    """Run a module that has no watchdog. Its outputs then stay on if the service dies."""
    delay_ms: float = Field(3.0, ge=0, le=200)
    """The longest that an output lags its write, or a register lags its input."""
    readback_offset: Address = 0
    """Added to an output's address to read it back."""
