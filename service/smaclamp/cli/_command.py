"""Gives a command to a running service, and waits for its effect."""

import asyncio
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from smaclamp.cli._client import RemoteCell, Row, remote_cell
from smaclamp.cli._remote import Remote, Waiting
from smaclamp.domain.states import Result, State
from smaclamp.errors import UserError

_POLL_S = 0.05
_OPENING = (State.CHARGING, State.RELEASING)


def give(remote: Remote, waiting: Waiting, name: str, method: str, *arguments: float) -> None:
    try:
        print(asyncio.run(_give(remote, waiting, name, method, *arguments)))
    except KeyboardInterrupt:
        raise UserError("Interrupted. A command that was accepted goes on: see `smaclamp status`.") from None


class _States:
    """Hears of every state, however short."""

    def __init__(self) -> None:
        self.heard: list[int] = []

    def datachange_notification(self, node: object, value: int, data: object) -> None:
        self.heard.append(value)

    def status_change_notification(self, status: object) -> None:
        """The next read fails too, and says why."""


async def _give(remote: Remote, waiting: Waiting, name: str, method: str, *arguments: float) -> str:
    async with remote_cell(remote) as cell:
        name, states = cell.spelled(name), _States()
        if waiting.wait and method.startswith("Unclamp"):
            subscription = await cell.client.create_subscription(1000 * _POLL_S, states)
            await subscription.subscribe_data_change(cell.node("Clamps", name, "State"), queuesize=100)
        expected = await cell.call(name, method, *arguments)
        if waiting.wait:
            return await _wait(cell, name, method, expected, waiting.timeout, states.heard)
        outlook = f" Expect it to take {expected:.1f} s." if expected else ""
        return f"{name}: {method} accepted.{outlook}"


async def _wait(
    cell: RemoteCell, name: str, method: str, expected: float, timeout: float, heard: list[int]
) -> str:
    opening, started, console = method.startswith("Unclamp"), time.monotonic(), Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
        bar = progress.add_task(name, total=1.0)
        while True:
            (row,) = await cell.read([name])
            waited = time.monotonic() - started
            if opening and row["state"] not in (*_OPENING, State.OPEN, State.FAULT):
                await _catch_up(heard, row["state"])
            if outcome := (_opened(row, heard) if opening else _closed(row, method)):
                return f"{name} {outcome} after {waited:.1f} s."
            if waited > timeout:
                raise UserError(
                    f"{name} is still {row['state_name']} after {timeout:g} s. "
                    "The command goes on: see `smaclamp status`, or raise --timeout."
                )
            left = max(0.0, expected - waited) if opening else row["time_to_clamped_s"] or 0.0
            expected = max(expected, left)
            label = f"{name}: {row['state_name']}, about {left:.0f} s to go"
            progress.update(bar, description=label, completed=min(0.99, 1 - left / (expected or 1)))
            await asyncio.sleep(_POLL_S)


async def _catch_up(heard: list[int], state: int) -> None:
    """Notifications lag behind reads, and a short Open may be among those on their way."""
    for _ in range(20):
        if len(heard) > 1 and heard[-1] == state:
            return
        await asyncio.sleep(_POLL_S)


def _opened(row: Row, heard: list[int]) -> str | None:
    _fail_on_fault(row)
    if row["open"]:
        return "is open"
    if row["state"] in (*_OPENING, State.OPEN):
        return None
    if State.OPEN in heard:
        return "has opened, and is closing again"
    cause = "Another master gave Clamp." if row["last_result"] == Result.ACCEPTED else row["last_result_text"]
    raise UserError(f"{row['name']} did not open. {cause}")


def _closed(row: Row, method: str) -> str | None:
    _fail_on_fault(row)
    if row["clamped"]:
        return "is clamped"
    if method == "Reset" and row["state"] in (State.EMPTY, State.OPEN):
        return f"is {row['state_name'].lower()}"
    if row["state"] == State.EMPTY:
        raise UserError(f"{row['name']} closed on no part. Unclamp it, load a part, and clamp again.")
    return None


def _fail_on_fault(row: Row) -> None:
    if row["state"] == State.FAULT:
        raise UserError(f"{row['name']} has a fault. {row['fault_text']}")
