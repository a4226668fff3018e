"""A part of a stage takes data and gives data, so it can be judged with no plant and no other stage."""

from types import SimpleNamespace

import numpy as np
import pytest

from smaclamp.control.diagnosis.pulse import PulseMonitor
from smaclamp.control.inputs.switches import Debounce
from smaclamp.control.parameters import Parameters
from smaclamp.control.timers import Confirmation
from smaclamp.domain.process_image import Readings
from smaclamp.domain.troubles import Trouble
from tests.support.cells import cell_of, clamp_like

YES = np.array([True])


@pytest.fixture
def params():
    return Parameters(cell_of(clamp_like("vise")))


@pytest.mark.parametrize(
    ("signs", "force_n", "cause"),
    [
        (("too_slow", "stood"), 2100, Trouble.NO_DISCHARGE),
        (("too_slow", "stood"), 3300, Trouble.BROKEN_WIRE),
        (("too_slow",), 0, Trouble.BROKEN_STRAND),
        (("too_fast",), 0, Trouble.WEAK_PULSE),
        (("too_fast", "shorted"), 2100, Trouble.SHORTED_ELEMENT),
    ],
)
def test_the_pulse_monitor_names_one_cause(params, signs, force_n, cause):
    pulse = SimpleNamespace(
        **{s: np.array([s in signs]) for s in ("too_slow", "stood", "too_fast", "shorted")}
    )
    findings = PulseMonitor(params).update(pulse, np.array([force_n]))
    assert [finding.trouble for finding in findings if finding.which.any()] == [cause]


@pytest.mark.parametrize(
    ("excesses", "confirmed"),
    [([5], [True]), ([1, 1, 1, 1], [False, False, False, True]), ([1, 1, 1, -1, 1], [False] * 5)],
    ids=["gross", "still there in the next conversion", "one conversion that is held"],
)
def test_one_reading_is_believed_only_if_it_is_gross(excesses, confirmed):
    confirmation, found = Confirmation(gross=np.array([3.0])), []
    for scan, excess in enumerate(excesses):
        now = np.array([0.02 * scan])
        found += confirmation.update(np.array([excess]), YES, now - 0.05, now).tolist()
    assert found == confirmed


def test_a_permit_counts_at_its_first_edge_and_its_bounce_is_ignored(params):
    debounce, readings, seen = Debounce(params), Readings.none(1), []
    for scan, contact in enumerate([0, 1, 0, 1, 1, 1, 0, 1, 0]):
        readings["permit"][:], readings.asked_at[:], readings.answered_at[:] = (
            contact,
            0.01 * scan,
            0.01 * scan,
        )
        seen += debounce.update(
            SimpleNamespace(delay=0.0), SimpleNamespace(new=YES), readings
        ).permit.tolist()
    assert seen == [0, 1, 1, 1, 1, 1, 0, 0, 0]
