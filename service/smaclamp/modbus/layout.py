"""Where everything sits in the map. PLC programs depend on these numbers: add to them, never change them.

The places of a clamp's signals inside its status block are declared in `smaclamp.domain.signals`.
"""

from smaclamp.config.modbus import COMMAND_WORDS, HEADER_WORDS, STATUS_WORDS
from smaclamp.domain.states import Command

__all__ = ["COMMAND_WORDS", "HEADER_WORDS", "STATUS_WORDS"]

MAP_VERSION = 1
STATUS_BASE, COMMAND_BASE = 1000, 6000
SLOTS = (COMMAND_BASE - STATUS_BASE) // STATUS_WORDS
REGISTERS = COMMAND_BASE + COMMAND_WORDS * SLOTS
FLAG_BITS, COILS = 16, 4
"""Discrete inputs and coils to a slot."""

# Status words that are no signal of their own.
FLAGS, ECHO, RESULT = 1, 2, 3
STALE_FLAG = 8
"""Modbus has no quality, so this flag stands in for it."""

# Command words.
COMMAND, MACHINE, SPINDLE, HEARTBEAT = range(COMMAND_WORDS)
PERMIT_FLAG = 0

COIL_COMMANDS = (Command.CLAMP, Command.UNCLAMP, Command.RESET)


def status_address(slot: int) -> int:
    return STATUS_BASE + STATUS_WORDS * slot


def command_address(slot: int) -> int:
    return COMMAND_BASE + COMMAND_WORDS * slot


def slots_in(address: int, count: int, base: int, size: int) -> range:
    """The slots that a span touches, of blocks of `size` that start at `base`."""
    return range(max(0, (address - base) // size), min(SLOTS, (address + count - 1 - base) // size + 1))
