"""Every signal that a clamp shows, declared once.

The snapshot's columns, the OPC UA nodes, the register map, the exports and the reference tables all
come from `SIGNALS`.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Register:
    """A place in the status block."""

    word: int
    scale: float = 1.0
    """The value of one count."""
    rounding: Literal["nearest", "up", "down"] = "nearest"
    signed: bool = False
    words: int = 1


@dataclass(frozen=True)
class Signal:
    key: str
    """Its name in snapshots and JSON."""
    node: str
    """Its OPC UA browse name."""
    type: type[bool] | type[int] | type[float] | type[str]
    meaning: str
    unit: str = ""
    register: Register | None = None
    flag: int | None = None
    """Its bit in the flags word."""
    measured: bool = False
    """It has bad quality while the readings are stale."""
    resolution: float = 0.0
    """The smallest change worth publishing."""


SIGNALS = (
    Signal("state", "State", int, "where the clamp is in its cycle", register=Register(0)),
    Signal("clamped", "Clamped", bool, "holding with at least the minimum force", flag=0),
    Signal("open", "Open", bool, "clear of the part by at least the clearance", flag=1),
    Signal("ready_to_release", "ReadyToRelease", bool, "an Unclamp would be accepted and start at once", flag=2),
    Signal("closing_soon", "ClosingSoon", bool, "the jaw is about to close, or is closing", flag=3),
    Signal("fault", "Fault", bool, "a fault is latched", flag=4),
    Signal("warning", "Warning", bool, "there is trouble that leaves the hold in no doubt", flag=5),
    Signal("release_permit", "ReleasePermit", bool, "the machine's permit is on and fresh", flag=6),
    Signal("empty", "Empty", bool, "closed on no part or tool", flag=7),
    Signal("fault_code", "FaultCode", int, "the fault that latched first, or 0", register=Register(4)),
    Signal("fault_text", "FaultText", str, "its cause and remedy"),
    Signal("warning_code", "WarningCode", int, "the lowest active warning, or 0", register=Register(13)),
    Signal("warning_text", "WarningText", str, "its cause and remedy"),
    Signal("last_result", "LastResult", int, "the result of the last command, from any master"),
    Signal("last_result_text", "LastResultText", str, "why that command had that result"),
    Signal(
        "temperature_c", "Temperature", float, "of the element: measured, or else estimated", "°C",
        Register(5, 0.1, signed=True), measured=True, resolution=0.5,
    ),
    Signal(
        "temperature_low_c", "TemperatureLow", float, "the coldest that the element can be", "°C",
        measured=True, resolution=0.5,
    ),
    Signal(
        "temperature_high_c", "TemperatureHigh", float, "the hottest that the element can be", "°C",
        measured=True, resolution=0.5,
    ),
    Signal(
        "bank_voltage_v", "BankVoltage", float, "measured; 0 with no bank", "V",
        Register(6, 0.01), measured=True, resolution=0.1,
    ),
    Signal(
        "force_n", "ClampForce", float, "at the part: measured, or else the least that it can be", "N",
        Register(7, 10, "down"), measured=True, resolution=10,
    ),
    Signal("min_force_n", "MinClampForce", float, "the force that Clamped stands for", "N"),
    Signal(
        "gap_mm", "Gap", float, "between jaw and part: measured, or else estimated", "mm",
        measured=True, resolution=0.01,
    ),
    Signal(
        "time_to_clamped_s", "TimeToClamped", float, "estimated wait for Clamped, if heating ended now", "s",
        Register(8, 0.1, "up"), resolution=0.1,
    ),
    Signal(
        "open_time_left_s", "OpenTimeLeft", float, "the least time it stays open, even if heating ends now", "s",
        Register(9, 0.1, "down"), resolution=0.1,
    ),
    Signal(
        "hold_time_left_s", "HoldTimeLeft", float, "how much longer the service means to hold it open", "s",
        Register(14, 0.1, "down"), resolution=0.1,
    ),
    Signal(
        "max_spindle_speed_rpm", "MaxSpindleSpeed", float, "top speed at the present force (turning kinds)",
        "1/min", Register(10, 1, "down"), measured=True, resolution=10,
    ),
    Signal("cycle_count", "CycleCount", int, "releases of this element", register=Register(11, words=2)),
    Signal(
        "remaining_life_pct", "RemainingLife", float, "of the element's expected life", "%",
        Register(15, 1, "down"), resolution=0.1,
    ),
)  # fmt: skip

BY_KEY = {signal.key: signal for signal in SIGNALS}
