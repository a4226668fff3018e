"""Writes what happens in the cell to the log."""

from collections.abc import Sequence

import structlog

from smaclamp.domain.messages import Commanded, Event, StateChanged, TroubleChanged
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Command

log = structlog.get_logger()

_COMMANDS = {command.value: command.label for command in Command}


def narrate(snapshot: Snapshot, events: Sequence[Event]) -> None:
    for event in events:
        match event:
            case Commanded(_, request, outcome) if (
                outcome.accepted and request.command == Command.CLAMP and not outcome.expected_s
            ):
                pass  # it was clamped already; the journal has it
            case Commanded(target, request, outcome):
                command = _COMMANDS.get(request.command, request.command)
                log.info(
                    "command", clamp=target, command=command, by=str(request.master), result=outcome.text
                )
            case StateChanged(target, _, after):
                log.info("state", clamp=target, state=after.label)
            case TroubleChanged(target, trouble, True):
                (log.error if trouble.is_fault else log.warning)(
                    trouble.message, clamp=target, code=trouble.value
                )
            case TroubleChanged(target, trouble, False):
                log.info("cleared", clamp=target, code=trouble.value)
