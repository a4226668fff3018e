import math

import numpy as np
import pytest

from smaclamp.domain.signals import SIGNALS
from smaclamp.domain.snapshot import Snapshot, Target
from smaclamp.modbus.polled import spans
from smaclamp.modbus.status import header, status_blocks


def snapshot(heartbeat=0, **values):
    values = {signal.key: signal.type() for signal in SIGNALS} | {"fresh": True} | values
    columns = {key: np.array([value]) for key, value in values.items()}
    return Snapshot(0.0, heartbeat, (Target("a", 0, "vise", (0,)),), columns)


def words(order="high_first", **values):
    return status_blocks(snapshot(**values), order)[0].tolist()


@pytest.mark.parametrize(
    ("key", "value", "word", "raw"),
    [
        ("state", 4, 0, 4),
        ("fault_code", 18, 4, 18),
        ("temperature_c", 71.26, 5, 713),
        ("temperature_c", -12.3, 5, 65536 - 123),
        ("temperature_c", 9999.0, 5, 32767),
        ("temperature_c", math.nan, 5, 32768),
        ("bank_voltage_v", 47.996, 6, 4800),
        ("bank_voltage_v", -0.02, 6, 0),
        ("force_n", 1999.0, 7, 199),
        ("force_n", 1e7, 7, 65535),
        ("force_n", math.nan, 7, 0),
        ("time_to_clamped_s", 0.001, 8, 1),
        ("time_to_clamped_s", 1.1, 8, 11),
        ("time_to_clamped_s", math.inf, 8, 65535),
        ("time_to_clamped_s", math.nan, 8, 65535),
        ("open_time_left_s", 0.199, 9, 1),
        ("open_time_left_s", 0.3, 9, 3),
        ("max_spindle_speed_rpm", 8000.9, 10, 8000),
        ("warning_code", 32, 13, 32),
        ("hold_time_left_s", 59.99, 14, 599),
        ("remaining_life_pct", 99.9, 15, 99),
    ],
)
def test_a_value_is_scaled_rounded_to_the_safe_side_and_saturated(key, value, word, raw):
    assert words(**{key: value}) == [raw * (index == word) for index in range(16)]


def test_each_flag_has_its_bit():
    keys = ["clamped", "open", "ready_to_release", "closing_soon"]
    keys += ["fault", "warning", "release_permit", "empty"]
    assert [words(**{key: True})[1] for key in keys] == [1 << bit for bit in range(8)]
    assert words(fresh=False)[1] == 1 << 8


def test_the_cycle_count_comes_in_either_word_order_and_saturates():
    assert words(cycle_count=0x12345678)[11:13] == [0x1234, 0x5678]
    assert words("low_first", cycle_count=0x12345678)[11:13] == [0x5678, 0x1234]
    assert words(cycle_count=2**32 + 5)[11:13] == [0xFFFF, 0xFFFF]


def test_only_the_heartbeat_wraps():
    assert header(snapshot(heartbeat=65537, fault=True), 1) == [1, 1, 1, 0b10]


def test_a_polled_request_neither_splits_a_block_nor_bridges_a_gap():
    found = spans({16 * row: row for row in range(8)} | {129: 8}, size=16, most=123)
    assert [(span.address, span.rows) for span in found] == [(0, list(range(7))), (112, [7]), (129, [8])]
