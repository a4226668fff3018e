"""What the runs of `smaclamp calibrate` share: a progress bar, and an orderly Ctrl-C."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from smaclamp.daemon import STOP_SIGNALS


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields the function that takes a label and the share that is done."""
    columns = TextColumn("{task.description:<32}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=2) as bar:
        task = bar.add_task("Connecting", total=1.0)
        yield lambda label, done: bar.update(task, description=label, completed=done)


@contextmanager
def signals_restored() -> Iterator[None]:
    """A run's handlers would outlive its loop, and Ctrl-C could not end the fit."""
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
