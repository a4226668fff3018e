"""Turns the levels that one master writes for one target into commands. No I/O and no clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from smaclamp.domain.states import Command
from smaclamp.modbus.layout import COIL_COMMANDS

Channel = Literal["word", "coil"]


@dataclass(frozen=True, eq=False)
class Ask:
    command: int
    channel: Channel
    armed_at: int | None
    """The count of heartbeat losses at the 0 that came before it. None if no 0 vouches for it."""

    def is_armed(self, losses: int) -> bool:
        return self.command != Command.UNCLAMP or self.armed_at == losses


class Handshake:
    """The word and the unclamp coil are armed apart. A ladder that holds the coil may write 0 to the word
    every scan, along with its heartbeat, and that 0 says nothing about the age of the coil's request."""

    def __init__(self) -> None:
        self.word = self.echo = self.result = 0
        self.coils = dict.fromkeys(COIL_COMMANDS, False)
        self._armed_at: dict[Channel, int | None] = {"word": None, "coil": None}
        self._asked: Ask | None = None

    def write_word(self, value: int, losses: int) -> list[Ask]:
        before, self.word = self.word, value
        if value == Command.NONE:
            self._armed_at["word"] = losses
            if self._asked and self._asked.channel == "word":
                self._withdraw()
            return []
        outlived = value == Command.UNCLAMP and self._outlived("word", losses)
        return [self._ask(value, "word")] if value != before or outlived else []

    def write_coils(self, values: Mapping[Command, bool], losses: int) -> list[Ask]:
        risen = {command for command, on in values.items() if on and not self.coils[command]}
        self.coils.update(values)
        if self._asked and self._asked.channel == "coil" and not self.coils[Command(self._asked.command)]:
            self._withdraw()
        if values.get(Command.UNCLAMP) is False:
            self._armed_at["coil"] = losses
        elif values.get(Command.UNCLAMP) and self._outlived("coil", losses):
            risen.add(Command.UNCLAMP)
        # Coils that rise together contradict each other, or are noise. Then nothing opens.
        if len(risen) > 1:
            risen.discard(Command.UNCLAMP)
        return [self._ask(command, "coil") for command in reversed(COIL_COMMANDS) if command in risen]

    def answer(self, ask: Ask, result: int) -> None:
        """Show a result, unless the master has moved on."""
        if ask is self._asked:
            self.echo, self.result = ask.command, result

    def disarm(self) -> None:
        self._armed_at = {"word": None, "coil": None}

    def _outlived(self, channel: Channel, losses: int) -> bool:
        """True once for an unclamp that is held through a lost heartbeat, which is then refused anew."""
        if self._armed_at[channel] in (None, losses):
            return False
        self._armed_at[channel] = None
        return True

    def _ask(self, command: int, channel: Channel) -> Ask:
        contradicted = self.word == Command.CLAMP or self.coils[Command.CLAMP]
        self._asked = Ask(command, channel, None if contradicted else self._armed_at[channel])
        return self._asked

    def _withdraw(self) -> None:
        self._asked, self.echo, self.result = None, 0, 0
