"""Decodes the words that PLCs write and read, for the register view."""

from collections.abc import Sequence
from typing import Any, Protocol

from smaclamp.domain.signals import SIGNALS, Signal
from smaclamp.domain.states import Command, Described, Result, State
from smaclamp.domain.troubles import Trouble

Line = dict[str, Any]

_FLAGS = {signal.flag: signal.node for signal in SIGNALS if signal.flag is not None} | {8: "Stale"}
_UNKNOWN = {"temperature_c": 0x8000, "time_to_clamped_s": 0xFFFF}
_TROUBLES = {trouble.value: trouble.text for trouble in Trouble} | {0: "none"}


class Registers(Protocol):
    """The Modbus face's words. The page shows these, and does not work out its own from the snapshot."""

    def blocks(self, target: str) -> Sequence[tuple[str, str, int, Sequence[int]]]:
        """(kind, where, first address, unsigned words) for each block of a clamp or fixture.

        The kinds are header, status, command and coils. `where` names a polled PLC, or is "" for our server.
        """

    def low_word_first(self, where: str) -> bool: ...


def decode(registers: Registers, target: str) -> list[dict[str, Any]]:
    blocks = []
    for kind, where, first, words in registers.blocks(target):
        lines = _status(words, registers.low_word_first(where)) if kind == "status" else _PLAIN[kind](words)
        placed = [
            {"address": first + offset, "raw": int(word)} | line
            for offset, (word, line) in enumerate(zip(words, lines, strict=False))
        ]
        blocks.append({"kind": kind, "where": where, "words": placed})
    return blocks


def _header(words: Sequence[int]) -> list[Line]:
    return [
        _line("Map version"),
        _line("Heartbeat"),
        _line("Clamps"),
        _bits("Cell flags", words[3], {0: "AllClamped", 1: "AnyFault"}),
    ]


def _command(words: Sequence[int]) -> list[Line]:
    return [
        _line("Command", _label(Command, words[0])),
        _bits("Machine signals", words[1], {0: "ReleasePermit"}),
        _line("Spindle speed", f"{words[2]} 1/min"),
        _line("PLC heartbeat"),
    ]


def _coils(bits: Sequence[int]) -> list[Line]:
    names = ("Clamp", "Unclamp", "Reset")
    return [_line(name, "on" if bit else "off") for name, bit in zip(names, bits, strict=False)]


_PLAIN = {"header": _header, "command": _command, "coils": _coils}


def _status(words: Sequence[int], low_word_first: bool) -> list[Line]:
    lines = {
        1: _bits("Flags", words[1], _FLAGS),
        2: _line("Command echo", _label(Command, words[2])),
        3: _line("Result", _label(Result, words[3])),
    }
    for signal in SIGNALS:
        if not (register := signal.register):
            continue
        at = register.word
        if register.words == 1:
            lines[at] = _line(signal.node, _value(signal, words[at], register.scale, register.signed))
        else:
            high, low = (at + 1, at) if low_word_first else (at, at + 1)
            lines[high] = _line(f"{signal.node}, high word")
            lines[low] = _line(f"{signal.node}, low word", words[high] << 16 | words[low])
    return [lines.get(at, _line("Spare")) for at in range(len(words))]


def _value(signal: Signal, word: int, scale: float, signed: bool) -> str:
    if signal.key == "state":
        return _label(State, word)
    if signal.key in ("fault_code", "warning_code"):
        return _TROUBLES.get(word, "unknown")
    if word == _UNKNOWN.get(signal.key):
        return "not known"
    count = word - 0x10000 if signed and word & 0x8000 else word
    return f"{count * scale:g} {signal.unit}".strip()


def _label(names: type[Described], word: int) -> str:
    return next((member.label for member in names if member == word), "unknown")


def _line(name: str, value: object = "") -> Line:
    return {"name": name, "value": str(value)}


def _bits(name: str, word: int, names: dict[int, str]) -> Line:
    bits = [{"bit": bit, "name": label, "on": bool(word >> bit & 1)} for bit, label in names.items()]
    return {"name": name, "bits": bits}
