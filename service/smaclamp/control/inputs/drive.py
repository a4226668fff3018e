"""What the outputs may really have been, given what was ordered and what the module has confirmed."""

from dataclasses import replace

import numpy as np

from smaclamp.control.inputs.measurements import Drive, Link, Timing
from smaclamp.control.parameters import Parameters
from smaclamp.domain.process_image import Outputs, Readings


def unknown(params: Parameters) -> Drive:
    """Everything is ordered off, but the last service may have left anything on."""
    off = Outputs.off(params.size)
    never = np.full_like(off.values, np.inf)
    return Drive(off, off, off, params.nothing(), params.full(1.0), -never, never, never)


def confirmed(drive: Drive, params: Parameters, time: Timing, link: Link, readings: Readings) -> Drive:
    taken = link.fresh & (readings.serial == drive.ordered.serial)
    written_at = np.where(readings.written_at > -np.inf, readings.written_at, time.now - time.uptime)
    in_place = written_at + time.delay + params.output_delay
    late = (in_place - (time.now - time.elapsed)) / max(time.elapsed, 1e-9)
    known, on = np.where(taken, in_place, np.inf), drive.ordered.values > 0
    return replace(
        drive,
        settled=taken & (readings.asked_at >= in_place + time.delay),
        doubtful_share=np.where(taken, np.minimum(np.maximum(late, 0.0), 1.0), 1.0),
        on_times=np.where(on & link.fresh, np.minimum(drive.on_times, known), np.inf),
        off_times=np.where(on, np.inf, np.minimum(drive.off_times, known)),
    )


def ordered(drive: Drive, outputs: Outputs, now: float) -> Drive:
    if outputs is drive.ordered is drive.least is drive.most:
        return drive
    if outputs is drive.ordered and drive.settled.all():
        return replace(drive, least=outputs, most=outputs)
    least = np.where(drive.settled, drive.ordered.values, drive.least.values)
    most = np.where(drive.settled, drive.ordered.values, drive.most.values)
    on = outputs.values > 0
    return Drive(
        outputs,
        Outputs(np.minimum(least, outputs.values), outputs.serial),
        Outputs(np.maximum(most, outputs.values), outputs.serial),
        drive.settled & (outputs.serial == drive.ordered.serial),
        drive.doubtful_share,
        ordered_times=np.where(on & (drive.off_times <= now), now, drive.ordered_times),
        on_times=np.where(on, drive.on_times, np.inf),
        off_times=np.where(on, np.inf, drive.off_times),
    )
