"""Where each signal of a clamp sits on its I/O module, and how it is scaled."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from smaclamp.config.base import Address, AnyCase, Section


class Digital(Section):
    address: Address
    invert: bool = False
    """Inputs only. An output is always off at 0, since that is where the watchdog puts it."""


class Analog(Section):
    """The value is raw × scale + offset, in the signal's unit: V, A, °C, mm, N or 1/min."""

    address: Address
    scale: float
    offset: float = 0.0
    signed: bool = True
    raw_min: int = Field(-32000, ge=-32768, le=65535)
    """An input below this is a broken sensor or cable."""
    raw_max: int = Field(32000, ge=-32768, le=65535)
    """An input above this is a broken sensor or cable."""

    @model_validator(mode="after")
    def _scales(self) -> Self:
        if self.scale == 0:
            raise ValueError("a scale of 0 makes every reading the same. Give the value of one count.")
        if self.raw_min >= self.raw_max:
            raise ValueError("no reading lies between raw_min and raw_max. Put raw_min below raw_max.")
        return self


class Sensor(Analog):
    table: Annotated[Literal["input", "holding"], AnyCase] = "input"
    """The registers that it is read from."""
    status_bits: int = Field(0, ge=0, le=4)
    """How many low bits carry status, not value. They are cleared before scaling."""
    error: float = Field(ge=0, le=1e5)
    """The most by which a reading may be wrong, noise included, in the signal's unit."""
    noise: float = Field(ge=0, le=1e5)
    """The most by which a reading strays from its own average."""
    lag_s: float = Field(ge=0, le=10)
    """The longest time constant with which it follows."""
    full_scale: float | None = Field(None, gt=0, le=1e8)
    """The span of its converter, in the signal's unit. By default that from raw_min to raw_max if either is given.
    Otherwise 1.25 × bank.max_voltage_v, 400 °C, 100 °C of air, 5 mm or 4 × the clearance, 3 × min_force_n,
    or 10000 1/min."""

    @property
    def stated_span(self) -> float | None:
        usual = Analog.model_fields
        own_minimum: bool = self.raw_min != usual["raw_min"].default
        if not own_minimum and self.raw_max == usual["raw_max"].default:
            return None
        return abs(self.scale * (self.raw_max - self.raw_min * own_minimum))


class Switch(Digital):
    trip_mm: float | None = Field(None, gt=0, le=200)
    """Open switch: on above this gap, by default 1.05 × the clearance.
    Closed switch: on within this distance of the part, by default 0.1."""


def _with(**defaults: float) -> BeforeValidator:
    """A bare number is the address; the signal's usual values fill in the rest."""

    def expand(value: Any) -> Any:
        given = {"address": value} if isinstance(value, int | float | str) else value
        return defaults | given if isinstance(given, dict) else given

    return BeforeValidator(expand)


Bit = Annotated[Digital | None, _with()]


class WiringConfig(Section):
    """Each entry is an address, or a table with `address` and more."""

    module: str | None = None
    """A name under [modules]. It may be left out when there is only one."""
    charger: Bit = None
    """Coil: charger enable."""
    fire: Bit = None
    """Coil: fire switch."""
    bleed: Bit = None
    """Coil: bleed resistor."""
    air: Bit = None
    """Coil: cooling air."""
    heater: Bit = None
    """Coil: switches the heating supply."""
    charger_setpoint: Annotated[Analog | None, _with(scale=0.01)] = None
    """Holding register, V."""
    heater_setpoint: Annotated[Analog | None, _with(scale=0.01)] = None
    """Holding register, A."""
    bank_voltage: Annotated[Sensor | None, _with(scale=0.01, error=0.15, noise=0.03, lag_s=0)] = None
    """V, at the bank's terminals. Its lag_s is the transmitter's own: the module's filter goes in
    electronics.input_filter_ms."""
    temperature: Annotated[Sensor | None, _with(scale=0.1, error=1.0, noise=0.2, lag_s=0.2)] = None
    """°C, in the middle of the element."""
    ambient: Annotated[Sensor | None, _with(scale=0.1, error=1.0, noise=0.2, lag_s=1.0)] = None
    """°C, of the air around the element."""
    position: Annotated[Sensor | None, _with(scale=0.001, error=0.01, noise=0.002, lag_s=0.01)] = None
    """mm: the jaw's gap, 0 on the part."""
    force: Annotated[Sensor | None, _with(scale=1, error=20, noise=4, lag_s=0.01)] = None
    """N, at the part."""
    spindle_speed: Annotated[Sensor | None, _with(scale=1, error=5, noise=2, lag_s=0)] = None
    """1/min."""
    air_flow: Bit = None
    """Discrete input: cooling air is flowing."""
    open_switch: Annotated[Switch | None, _with()] = None
    """Discrete input."""
    closed_switch: Annotated[Switch | None, _with()] = None
    """Discrete input: the jaw is on a part. It is off beyond the part too."""
    permit: Bit = None
    """Discrete input: the machine permits a release."""
    spindle_turning: Bit = None
    """Discrete input."""


COILS = ("charger", "fire", "bleed", "air", "heater")
SETPOINTS = ("charger_setpoint", "heater_setpoint")
SENSORS = ("bank_voltage", "temperature", "ambient", "position", "force", "spindle_speed")
SWITCHES = ("air_flow", "open_switch", "closed_switch", "permit", "spindle_turning")
UNITS = {
    "charger_setpoint": "V",
    "heater_setpoint": "A",
    "bank_voltage": "V",
    "temperature": "°C",
    "ambient": "°C",
    "position": "mm",
    "force": "N",
    "spindle_speed": "1/min",
}
"""Of each analog signal."""
