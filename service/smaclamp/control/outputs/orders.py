"""What the outputs stage gives."""

from dataclasses import dataclass

from smaclamp.control.outputs.dosing import Dose
from smaclamp.domain.process_image import Outputs
from smaclamp.physics.arrays import Flags

SAFE_VOLTAGE = 1.0
"""A bank under this counts as bled."""


@dataclass(frozen=True)
class Orders:
    outputs: Outputs
    dose: Dose
    charged: Flags
    """A release could start now, as far as the bank and the element go."""
    began: Flags
    """Releases that have just had their first heat."""
    fired: Flags
    """Pulses that have just begun."""
    firing: Flags
    heated_enough: Flags
    """Releases that are not held, and have all the heat of their window."""
