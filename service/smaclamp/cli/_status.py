"""The table and the JSON of `smaclamp status`."""

import asyncio
import json
import math
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from smaclamp.cli._client import RemoteCell, Row, remote_cell
from smaclamp.cli._remote import Remote
from smaclamp.domain.states import State

_WATCH_PERIOD_S, _STALE_AFTER_S = 0.25, 5
_COLOURS = {State.CLAMPED: "green", State.OPEN: "cyan", State.FAULT: "bold red"}


async def show(remote: Remote, names: list[str], watch: bool, as_json: bool) -> None:
    console = Console()
    async with remote_cell(remote) as cell:
        names = list(dict.fromkeys(map(cell.spelled, names))) or list(cell.kinds)
        if watch and console.is_terminal and not as_json:
            await _redraw(console, cell, names)
        shown = None
        while True:
            rows = await cell.read(names)
            if as_json:
                heartbeat = await cell.node("Cell", "Heartbeat").read_value()
                text = (
                    json.dumps({"heartbeat": heartbeat, "clamps": rows}, indent=None if watch else 2) + "\n"
                )
            else:
                text = _render(console, rows)
            reader_left = (as_json or text != shown) and not _write(text)
            if reader_left or not watch:
                return
            shown = text
            await asyncio.sleep(_WATCH_PERIOD_S)


async def _redraw(console: Console, cell: RemoteCell, names: list[str]) -> NoReturn:
    # Transient, so that no old "Clamped" stays on the screen once the connection is gone.
    with Live(console=console, auto_refresh=False, transient=True) as live:
        while True:
            async with asyncio.timeout(_STALE_AFTER_S):
                live.update(_table(await cell.read(names)), refresh=True)
            await asyncio.sleep(_WATCH_PERIOD_S)


def _write(text: str) -> bool:
    """False once the reader of a pipe has left."""
    try:
        print(text, end="", flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit complains
        return False
    return True


def _render(console: Console, rows: list[Row]) -> str:
    with console.capture() as capture:
        console.print(_table(rows), width=None if console.is_terminal else 200, crop=False)
    return "".join(f"{line.rstrip()}\n" for line in capture.get().splitlines())


def _table(rows: list[Row]) -> Group:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Name")
    table.add_column("State")
    for heading in ("Force N", "Least N", "°C", "Bank V", "Cycles"):
        table.add_column(heading, justify="right")
    table.add_column("Next")
    notes = []
    for row in rows:
        table.add_row(
            Text(row["name"], overflow="fold"),
            Text(row["state_name"], _COLOURS.get(row["state"], "yellow")),
            _figure(row["force_n"], 0, math.floor),
            _figure(row["min_force_n"], 0),
            _figure(row["temperature_c"], 0),
            _figure(row["bank_voltage_v"], 1),
            str(row["cycle_count"]),
            _outlook(row),
        )
        for kind, colour in (("fault", "red"), ("warning", "yellow")):
            if code := row[f"{kind}_code"]:
                notes.append(Text(f"{row['name']}: {kind} {code}. {row[f'{kind}_text']}", colour))
    return Group(table, *notes)


def _figure(value: float | None, decimals: int, rounding: Callable[[float], int] = round) -> str:
    return "–" if value is None else f"{rounding(value * 10**decimals) / 10**decimals:.{decimals}f}"


def _outlook(row: Row) -> str:
    if row["state"] == State.OPEN:
        if row["hold_time_left_s"]:
            return f"held {_figure(row['hold_time_left_s'], 0, math.floor)} s more"
        return f"open {_figure(row['open_time_left_s'], 1, math.floor)} s more"
    if row["state"] == State.COOLING:
        return f"clamped in {_figure(row['time_to_clamped_s'], 0, math.ceil)} s"
    if row["state"] == State.FAULT:
        return "needs a reset"
    if row["state"] in (State.CLAMPED, State.EMPTY):
        if row["ready_to_release"]:
            return "ready to release"
        return "not ready" if row["release_permit"] else "no permit"
    return ""
