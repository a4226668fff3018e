"""How fast the grip lets a spindle turn."""

from smaclamp.config.mechanisms import RPM
from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import Flags, Floats
from smaclamp.physics.mechanisms import top_speed


class SpindleMonitor:
    def __init__(self, params: Parameters) -> None:
        self._working_grip = params.drawn(lambda a: a.mechanism.working_grip)
        self._unbalance = params.drawn(lambda a: a.mechanism.unbalance)
        self._rated_speed = params.drawn(lambda a: a.mechanism.rated_speed)

    def update(self, inputs: Measurements, grip: Floats, clamped: Flags) -> tuple[Floats, Finding]:
        """The top speed in 1/min, and whether the spindle is beyond it."""
        top = top_speed(grip, self._working_grip, self._unbalance, self._rated_speed) / RPM
        beyond = inputs.link.fresh & (inputs.permits.speed_rpm > top * clamped)
        return top, Finding(Trouble.OVERSPEED, beyond, Status.PRESENT)
