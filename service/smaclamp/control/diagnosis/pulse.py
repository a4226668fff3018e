"""Names the cause of a discharge that was too slow or too fast."""

from collections.abc import Iterator

from smaclamp.control.diagnosis.findings import Finding
from smaclamp.control.estimation.estimate import Pulse
from smaclamp.control.parameters import Parameters
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Floats, some


class PulseMonitor:
    def __init__(self, params: Parameters) -> None:
        # Without the element's drag, the whole spring is on the part.
        unloaded = params.drawn(lambda a: a.spring.seated_force * a.mechanism.force_ratio)
        self._parted_force = (params.drawn(lambda a: a.cold_force) + unloaded) / 2

    def update(self, pulse: Pulse, force: Floats) -> Iterator[Finding]:
        if some(pulse.too_slow | pulse.too_fast):
            parted = force > self._parted_force
            yield Finding(Trouble.BROKEN_WIRE, pulse.too_slow & parted)
            yield Finding(Trouble.NO_DISCHARGE, pulse.stood & ~parted)
            yield Finding(Trouble.BROKEN_STRAND, pulse.too_slow & ~pulse.stood & ~parted)
            yield Finding(Trouble.SHORTED_ELEMENT, pulse.shorted)
            yield Finding(Trouble.WEAK_PULSE, pulse.too_fast & ~pulse.shorted)
