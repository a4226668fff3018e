"""Long work in slices, between which the scan can run."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

_SLICE_S = 0.001


async def paced(items: Iterable[T], together: int = 1) -> AsyncIterator[T]:
    """Gives the event loop a turn every millisecond, but only between groups of `together` items."""
    due = time.monotonic() + _SLICE_S
    for count, item in enumerate(items):
        if count and count % together == 0 and time.monotonic() > due:
            await asyncio.sleep(0)
            due = time.monotonic() + _SLICE_S
        yield item
