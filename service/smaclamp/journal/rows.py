"""The controller's reports as rows of the journal."""

from smaclamp.domain.messages import Commanded, CycleEnded, Request, StateChanged, TroubleChanged
from smaclamp.domain.states import Command
from smaclamp.journal.backlog import Backlog, storable
from smaclamp.journal.store import Row

CYCLE_FIGURES = (
    "dose_j",
    "peak_temperature_c",
    "hot_time_s",
    "release_s",
    "open_s",
    "clamp_s",
    "resistance_ohm",
    "capacitance_f",
    "stroke_mm",
)
_COMMANDS = {int(command): command.label for command in Command}


def release(backlog: Backlog, clamp: str, request: Request, number: int) -> Row:
    through = f", as part of {request.target}" if request.target != clamp else ""
    return backlog.event(clamp, "release", "release", number, str(request.master), f"cycle {number}{through}")


def command(backlog: Backlog, event: Commanded) -> Row:
    request, outcome = event.request, event.outcome
    name = _COMMANDS.get(request.command, f"command {request.command}")
    if request.seconds is not None:
        name += f" for {request.seconds:g} s"
    return backlog.event(
        event.target, "command", name, int(outcome.result), str(request.master), outcome.text
    )


def state_change(backlog: Backlog, event: StateChanged) -> Row:
    text = f"{event.before.label} to {event.after.label}"
    return backlog.event(event.target, "state", event.after.label, int(event.after), text=text)


def trouble_change(backlog: Backlog, event: TroubleChanged) -> Row:
    trouble = event.trouble
    kind = ("fault" if trouble.is_fault else "warning") if event.active else "cleared"
    name = trouble.name.lower().replace("_", " ")
    return backlog.event(event.target, kind, name, int(trouble), text=trouble.text)


def cycle(backlog: Backlog, event: CycleEnded, first_serial: int, master: str) -> Row:
    """SQLite stores NaN as NULL."""
    counts = int(event.number), storable(master), int(event.ended_in), int(event.pulses)
    figures = (float(getattr(event, name)) for name in CYCLE_FIGURES)
    return (*backlog.stamp(), event.target, first_serial, *counts, *figures)
