"""Slows guessing, without letting a guesser lock anyone else out."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

FIRST_DELAY_S, LONGEST_DELAY_S = 0.25, 8.0
FORGET_AFTER_S = 900.0
_LONGEST_QUEUE = 8
_MOST_RECORDS = 4096


@dataclass
class _Record:
    failures: int = 0
    failed_at: float = 0.0
    waiting: int = 0
    turn: asyncio.Lock = field(default_factory=asyncio.Lock)

    def delay(self, now: float) -> float:
        """What is left of a wait that doubles with each failure after the first."""
        if self.failures < 2:
            return 0.0
        wait = min(LONGEST_DELAY_S, FIRST_DELAY_S * 2.0 ** min(self.failures - 2, 16))
        return max(0.0, self.failed_at + wait - now)

    def fail(self, now: float) -> None:
        self.failures = self.failures + 1 if now - self.failed_at < FORGET_AFTER_S else 1
        self.failed_at = now


class Throttle:
    """Tries at one name from one address take turns, and wait longer after each failure.

    An address that fails at many names gets its refusals later and later too.
    """

    def __init__(
        self,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], Awaitable[None]] = asyncio.sleep,
    ) -> None:
        self._now, self._sleep = now, sleep
        self._records: dict[tuple[str, str | None], _Record] = {}

    async def attempt(self, name: str, peer: str, check: Callable[[], Awaitable[bool]]) -> bool:
        record = self._record(peer, name)
        if record.failures > 1 and record.waiting >= _LONGEST_QUEUE:
            return False
        record.waiting += 1
        try:
            async with record.turn:
                await self._sleep(record.delay(self._now()))
                # Counted first, so that hanging up before the answer does not dodge the next wait.
                record.fail(self._now())
                if await check():
                    record.failures = 0
                    return True
        finally:
            record.waiting -= 1
        address = self._record(peer, None)
        address.fail(self._now())
        await self._sleep(address.delay(self._now()) / 4)
        return False

    def _record(self, peer: str, name: str | None) -> _Record:
        record = self._records.pop((peer, name), None) or _Record()
        self._records[peer, name] = record
        if len(self._records) > _MOST_RECORDS:
            del self._records[next(iter(self._records))]
        return record
