"""Faults and warnings. A fault (below 32) drops Clamped; a warning leaves the hold in no doubt."""

from enum import IntEnum
from typing import Self

from smaclamp.physics.arrays import Flags, Ints

FIRST_WARNING = 32


class Trouble(IntEnum):
    text: str
    remedy: str
    bit: int
    """Its place in a snapshot's `troubles`."""

    def __new__(cls, code: int, text: str = "", remedy: str = "") -> Self:
        member = int.__new__(cls, code)
        member._value_ = code
        member.text, member.remedy, member.bit = text, remedy, 1 << code
        return member

    IO_LOST = 1, "The I/O module stopped answering.", "Check its power and its cable, then reset."
    SCAN_STALLED = (
        2,
        "The service stood still for longer than the I/O watchdog allows.",
        "Find what starved or paused it, then reset.",
    )
    SECOND_MASTER = (
        3,
        "An output reads back other than as written.",
        "Stop whatever else writes to the I/O module, then reset.",
    )
    PERMIT_LOST = (
        4,
        "The permit was withdrawn or went stale during a release, and the clamp closed unasked.",
        "Check how the part sits, then reset. Give Clamp before withdrawing the permit.",
    )
    HOLD_TIMED_OUT = (
        5,
        "No Clamp came within the longest hold time, and the clamp closed unasked.",
        "Check how the part sits, then reset. Give Clamp sooner, or raise hold.longest_s.",
    )
    CLOSED_UNASKED = (
        6,
        "The clamp could not be kept open, or the service ended during its release.",
        "Check how the part sits, and the heating supply or the charger, then reset.",
    )
    NO_DISCHARGE = (
        7,
        "The bank did not discharge: the fire switch is stuck off, or the circuit is open.",
        "Check the fire switch, the hard-wired permit, the element and the voltage sensor, then reset.",
    )
    BROKEN_WIRE = 8, "The element has parted.", "Replace the element, then reset."
    BROKEN_STRAND = (
        9,
        "The bank discharged too slowly: strands are broken, or a contact is bad.",
        "Measure the element's resistance. Do not reset before it is repaired: a pulse overheats what is left.",
    )
    SHORTED_ELEMENT = (
        10,
        "The bank discharged far too fast: the element is shorted.",
        "Clear chips and coolant from the element and its terminals, then reset.",
    )
    FIRE_SWITCH_STUCK_ON = (
        11,
        "The bank discharges with the fire switch off, and heats the element.",
        "Stop the machine, replace the fire switch, then reset.",
    )
    WEAK_PULSE = (
        12,
        "The bank discharged too fast, and gave less than the dose.",
        "Measure its capacitance and replace or calibrate it, then reset.",
    )
    JAW_JAMMED = (
        13,
        "The jaw does not move as the element does.",
        "Free and clean the jaw, and check the sensor that watches it. If both are sound, "
        "the element got too little heat: check the bank or the heater. Then reset.",
    )
    WEAK_SPRING = (
        14,
        "The element is cold, but the force is under the minimum.",
        "Check the spring or its gas pressure, the jaw and the force sensor, then reset.",
    )
    SENSOR_FROZEN = 15, "A sensor no longer follows the clamp.", "Replace the sensor, then reset."
    SENSOR_OPEN = (
        16,
        "The force or position sensor reads out of range.",
        "Check its cable, or replace it, then reset.",
    )
    TOO_WARM = (
        17,
        "The element is too warm to be sure of the force.",
        "Bring the air around it into the declared range, then reset.",
    )
    RELEASE_FAILED = (
        18,
        "The release could not be finished in time without overheating.",
        "Run `smaclamp check`, check the charger or the heating supply, then reset.",
    )
    ORDER_NOT_KEPT = (
        19,
        "It closed before its turn in the fixture's order.",
        "Check how the part sits, then reset. Keep the permit on until the fixture is clamped, "
        "and make hold.longest_s cover the wait.",
    )

    CHARGER_DEAD = (
        32,
        "The bank does not charge.",
        "Check the charger, its supply, the voltage sensor and the fire switch, then reset.",
    )
    CHARGER_STUCK_ON = 33, "The bank charges with the charger off.", "Replace the charger, then reset."
    BANK_AGED = (
        34,
        "The bank charges too fast: it has lost capacitance.",
        "Replace the bank, or correct bank.capacitance_f, then reset.",
    )
    BLEED_FAILED = (
        35,
        "The bank does not bleed.",
        "Check the bleed resistor, its switch, the voltage sensor and that the charger stops, then reset.",
    )
    AIR_FAILED = (
        36,
        "The cooling air does not work, so clamping takes longer.",
        "Check the air supply, the valve and the flow switch.",
    )
    HOT_AMBIENT = (
        37,
        "The air around the element is warmer than declared.",
        "Cool or ventilate the clamp, check its thermometer, then reset.",
    )
    VOLTAGE_SENSOR_OPEN = 38, "The bank voltage reads out of range.", "Check the sensor and its cable."
    THERMOMETER_OPEN = (
        39,
        "A temperature sensor reads out of range, so clamping takes longer.",
        "Check the sensor and its cable.",
    )
    IO_SLOW = 40, "The I/O module answers slowly.", "Check the network, and other clients of the module."
    IO_UNREACHABLE = (
        41,
        "The I/O module has not answered since the service started.",
        "Check its address, its power and its cable.",
    )
    PART_LOST = 42, "The part left the closed clamp.", "Stop the machine and find the part."
    OVERSPEED = 43, "The spindle turns faster than the grip allows.", "Slow it to MaxSpindleSpeed."
    JOURNAL_FAILED = (
        44,
        "The journal cannot be written.",
        "Free some disk space; the log has the details.",
    )
    WORN = (
        45,
        "The element is near the end of its life.",
        "Replace it, and record that with `smaclamp replace`.",
    )
    DRIFT = (
        46,
        "Resistance, capacitance or stroke has drifted since the element was new.",
        "Inspect the element and the bank; replace or calibrate them.",
    )
    GRIP_LOST = (
        47,
        "Clamped ended because a sensor no longer showed the part held. The cause is not known.",
        "Check how the part sits, and the force sensor, position sensor or closed switch, then reset.",
    )
    BANK_LEAKS = (
        48,
        "The bank loses its charge faster than declared. It, the bleed switch or the fire switch leaks.",
        "Find which, or measure the leakage with `smaclamp calibrate`, then reset.",
    )

    @property
    def is_fault(self) -> bool:
        return self < FIRST_WARNING

    @property
    def blocks_release(self) -> bool:
        return self.is_fault or self in _BLOCKING

    @property
    def message(self) -> str:
        return f"{self.text} {self.remedy}"


_BLOCKING = {
    Trouble.CHARGER_DEAD,
    Trouble.CHARGER_STUCK_ON,
    Trouble.BANK_AGED,
    Trouble.BANK_LEAKS,
    Trouble.BLEED_FAILED,
    Trouble.HOT_AMBIENT,
    Trouble.VOLTAGE_SENSOR_OPEN,
    Trouble.JOURNAL_FAILED,
}


def troubles_in(bits: int) -> list[Trouble]:
    return [trouble for trouble in Trouble if bits & trouble.bit]


def has(troubles: Ints, bits: int) -> Flags:
    """Which clamps have any of these troubles."""
    result: Flags = (troubles & bits) != 0
    return result
