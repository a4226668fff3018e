"""Watches the thermometers of the element and of the air."""

from collections.abc import Iterator

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.control.estimation.corners import HOT, Corners
from smaclamp.control.estimation.estimate import Thermometer
from smaclamp.control.inputs.measurements import Measurements
from smaclamp.control.parameters import Parameters
from smaclamp.domain.troubles import Trouble, has
from smaclamp.physics.arrays import Ints, some


def check_thermometers(
    params: Parameters, model: Corners, inputs: Measurements, thermometer: Thermometer, latched: Ints
) -> Iterator[Finding]:
    """Above the hot bound, a live sensor means hot surroundings. A still one may be frozen.

    That is a fault only if it reads too warm to grip, since a room that warms slowly looks just the same.
    """
    fresh, element, air = inputs.link.fresh, inputs.readings["temperature"], inputs.readings["ambient"]
    broken = (params.temperature.fitted & np.isnan(element)) | (params.ambient.fitted & np.isnan(air))
    yield Finding(Trouble.THERMOMETER_OPEN, fresh & broken, Status.PRESENT)
    hot_air = fresh & (air - params.ambient.error > params.ambient_high)
    yield Finding(Trouble.HOT_AMBIENT, hot_air, Status.PRESENT)
    if some(thermometer.too_hot):
        warm = element + params.temperature.error > model.grip_temperature[HOT.start]
        frozen = warm & ~thermometer.moved_while_hot & ~(hot_air | has(latched, Trouble.HOT_AMBIENT.bit))
        yield Finding(Trouble.HOT_AMBIENT, thermometer.too_hot & ~frozen)
        yield Finding(Trouble.SENSOR_FROZEN, thermometer.too_hot & frozen)
