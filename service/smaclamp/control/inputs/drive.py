"""What the outputs may really have been, given what was ordered and what the module has confirmed."""

from dataclasses import replace

import numpy as np

from smaclamp.control.inputs.measurements import Drive, Link, Timing
from smaclamp.control.parameters import SETTLING_LAGS, Parameters
from smaclamp.domain.process_image import Outputs, Readings


def all_off(params: Parameters) -> Drive:
    off = Outputs.off(params.size)
    return Drive(off, off, off, params.nothing(), params.full(1.0))


def confirmed(drive: Drive, params: Parameters, time: Timing, link: Link, readings: Readings) -> Drive:
    taken = link.fresh & (readings.serial == drive.ordered.serial)
    settling = 2 * time.delay + SETTLING_LAGS * params.voltage.lag
    late = (readings.written_at + time.delay - (time.now - time.elapsed)) / max(time.elapsed, 1e-9)
    return replace(
        drive,
        settled=taken & (readings.asked_at >= readings.written_at + settling),
        doubtful_share=np.where(taken, np.minimum(np.maximum(late, 0.0), 1.0), 1.0),
    )


def ordered(drive: Drive, outputs: Outputs) -> Drive:
    if outputs is drive.ordered is drive.least is drive.most:
        return drive
    if outputs is drive.ordered and drive.settled.all():
        return replace(drive, least=outputs, most=outputs)
    least = np.where(drive.settled, drive.ordered.values, drive.least.values)
    most = np.where(drive.settled, drive.ordered.values, drive.most.values)
    return Drive(
        outputs,
        Outputs(np.minimum(least, outputs.values), outputs.serial),
        Outputs(np.maximum(most, outputs.values), outputs.serial),
        drive.settled & (outputs.serial == drive.ordered.serial),
        drive.doubtful_share,
    )
