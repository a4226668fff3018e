"""How well the scan keeps time."""

from collections import deque
from dataclasses import dataclass, field


@dataclass
class ScanHealth:
    """All times are real seconds, as `Clock.real` gives them."""

    last_scan_at: float | None = None
    lateness: deque[float] = field(default_factory=lambda: deque(maxlen=3000))
    """How late each recent scan started, the newest last."""
    link_errors: dict[str, int] = field(default_factory=dict)
    """Failed transactions for each I/O module by its name, and each polled PLC as `plc:NAME`."""
