"""Passes on what the journal knows: wear, drift, and its own failure."""

import numpy as np

from smaclamp.control.diagnosis.findings import Finding, Status
from smaclamp.domain.messages import Upkeep
from smaclamp.domain.troubles import Trouble
from smaclamp.physics.arrays import flags, some


def check_upkeep(upkeep: Upkeep) -> list[Finding]:
    found = {
        Trouble.WORN: flags(upkeep.worn),
        Trouble.DRIFT: flags(upkeep.drifted),
        Trouble.JOURNAL_FAILED: np.full(len(upkeep.worn), upkeep.journal_failed),
    }
    return [Finding(trouble, which, Status.PRESENT) for trouble, which in found.items() if some(which)]
