"""Watches the thermometers of the element and of the air."""

from collections.abc import Iterator

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Thermometer
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import OnDelay
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Ints, some

HOT_AIR_TIME = 2.0
"""How long the air must read above its declared range."""


class ThermometerMonitor:
    def __init__(self, params: Parameters, model: Corners) -> None:
        self._params, self._grip_temperature = params, model.grip_temperature[HOT.start]
        self._hot_air = OnDelay()

    def update(self, inputs: Measurements, thermometer: Thermometer, latched: Ints) -> Iterator[Finding]:
        """Above the hot bound, a live sensor means hot surroundings. A still one may be frozen.

        That is a fault only if it reads too warm to grip, since a room that warms slowly looks just the same.
        """
        element, air = inputs.temperature, inputs.ambient
        yield Finding(Trouble.THERMOMETER_OPEN, element.broken | air.broken, Status.PRESENT)
        above = inputs.link.fresh & (air.steady - air.error > self._params.ambient_high)
        hot_air = self._hot_air.update(above, inputs.time.now, HOT_AIR_TIME + self._params.ambient.age)
        yield Finding(Trouble.HOT_AMBIENT, hot_air, Status.PRESENT)
        if some(thermometer.too_hot):
            warm = element.steady + element.error > self._grip_temperature
            frozen = warm & ~thermometer.moved_while_hot & ~(above | has(latched, Trouble.HOT_AMBIENT.bit))
            yield Finding(Trouble.HOT_AMBIENT, thermometer.too_hot & ~frozen)
            yield Finding(Trouble.SENSOR_FROZEN, thermometer.too_hot & frozen)
