"""An input that holds its value between conversions."""

import numpy as np
import pytest

from smaclamp.calibration.conversions import conversions
from smaclamp.calibration.recording import Channel, Recording
from smaclamp.config.electronics import ElectronicsConfig
from smaclamp.physics.actuator import Range

READS = np.arange(200) * 0.02


def converted(values, age, spikes=()):
    channel, off = Channel(values, error=0.1, age=age), np.zeros(len(READS))
    electronics = ElectronicsConfig().electronics(None)
    recording = Recording(
        READS, 0.001, channel, {}, Range(20, 20), off > 0, off, electronics, (READS, READS), spikes=spikes
    )
    return conversions(recording, channel)


def held_clock(period):
    """An input whose value is the time of its own conversion."""
    return (READS - 0.007) // period * period + 0.007


@pytest.mark.parametrize("period", [0.005, 0.033, 0.41, 0.6])
def test_each_conversion_counts_once_and_is_dated_to_within_one_read(period):
    found = converted(held_clock(period), age=0.6)
    assert found.values.tolist() == np.unique(held_clock(period)).tolist()
    assert ((found.earliest <= found.values) & (found.values <= found.latest)).all()
    assert found.jitter[1:].max() == pytest.approx(0.011)


def test_a_conversion_during_a_gap_in_the_reads_is_dated_to_the_whole_gap():
    values = held_clock(0.41)
    values[40:48] = np.nan
    found = converted(values, age=0.6)
    assert ((found.earliest <= found.values) & (found.values <= found.latest)).all()


def test_a_steady_value_counts_again_once_it_must_have_been_converted_again():
    assert len(converted(np.ones(len(READS)), age=0.5).values) == 8


def test_a_spike_is_left_out_for_as_long_as_it_is_held():
    values = held_clock(0.41)
    spoilt = values[50]
    found = converted(values, age=0.6, spikes=[Range(spoilt - 0.005, spoilt + 0.005)])
    assert found.values.tolist() == [value for value in np.unique(values) if value != spoilt]
