import numpy as np
import pytest

from smaclamp.domain.process_image import OUTPUTS, Outputs
from smaclamp.fieldbus.layout import InputWiring, OutputWiring, Write, spans
from tests.support.cells import cell_of, clamp_like, demo_config


def raw(wiring, **on):
    """`fire=[0, 2]` closes the fire switches of those clamps; a set-point takes a dict."""
    values = Outputs.off(4).values
    for name, rows in on.items():
        for row in rows:
            values[OUTPUTS.index(name), row] = rows[row] if isinstance(rows, dict) else 1
    return wiring.encode(values)


@pytest.fixture
def wiring():
    return OutputWiring(dict(enumerate(demo_config().clamps)), 0)


def test_near_addresses_share_a_request_and_far_ones_do_not():
    assert spans([0, 3, 100, 101], "input") == [range(4), range(100, 102)]
    assert [len(span) for span in spans(range(200), "input")] == [125, 75]


def test_off_goes_before_the_setpoint_and_the_setpoint_before_on(wiring):
    writes = wiring.writes(raw(wiring, bleed=[0]), raw(wiring, charger=[0], charger_setpoint={0: 41.5}))
    assert writes == [Write("coil", 2, [0]), Write("holding", 0, [4150]), Write("coil", 0, [1])]


def test_a_closed_fire_switch_is_never_written_again(wiring):
    writes = wiring.writes(raw(wiring, fire=[1]), raw(wiring, fire=[1], air=[0, 2], charger=[2]))
    assert writes == [Write("coil", 3, [1]), Write("coil", 7, [1, 0, 0, 1])]


def test_inputs_are_scaled_and_a_reading_out_of_range_is_no_number():
    force = {"address": 1, "scale": 2.0, "offset": -100, "status_bits": 3, "raw_min": 8}
    (clamp,) = cell_of(
        clamp_like("vise", io={"force": force, "permit": {"address": 0, "invert": True}})
    ).clamps
    inputs = InputWiring({0: clamp})
    assert [name for _, name, _ in inputs.signals] == ["bank_voltage", "position", "force", "permit"]
    assert inputs.decode(np.array([4150.0, 65036, 1003, 1])) == pytest.approx([41.5, -0.5, 1900, 0])
    assert np.isnan(inputs.decode(np.array([32767.0, 32768, 3, 0]))).tolist() == [True, True, True, False]
