"""Watches the link to the I/O module."""

from collections.abc import Iterator

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Ints


def check_link(inputs: Measurements, latched: Ints) -> Iterator[Finding]:
    link, readings = inputs.link, inputs.readings
    if not link.fresh.all():
        stale = ~link.fresh & link.ever_fresh
        stalled = link.scan_was_late | (has(latched, Trouble.SCAN_STALLED.bit) & ~link.down)
        yield Finding(Trouble.SCAN_STALLED, stale & stalled, Status.PRESENT)
        yield Finding(Trouble.IO_LOST, stale & ~stalled, Status.PRESENT)
        yield Finding(Trouble.IO_UNREACHABLE, ~link.ever_fresh & (readings.link_losses > 0), Status.PRESENT)
    yield Finding(Trouble.SECOND_MASTER, readings.foreign & link.fresh, Status.PRESENT)
    yield Finding(Trouble.IO_SLOW, readings.slow & link.fresh, Status.PRESENT)
