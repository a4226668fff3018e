import math
import re
import tomllib

import pytest

from smaclamp.check import check
from smaclamp.config.reader import from_document
from smaclamp.design import Choices, DesignError, Disc, Duty, size_clamp, to_toml
from smaclamp.physics.life import peak_stress


def loaded(design, name="clamp"):
    return from_document(tomllib.loads(to_toml(design, name)))


@pytest.mark.parametrize(
    ("spring", "duty"),
    [
        ("helical", Duty(500, 0.5)),
        ("disc", Duty(20_000, 4, air=True)),
        ("bellows", Duty(5000, 2, voltage_v=24, foil=True, air=True)),
        ("disc", Duty(3000, 1, stop=False, window_s=4, air=True)),
    ],
)
def test_a_working_design_passes_check_with_the_figures_that_it_states(spring, duty):
    design = size_clamp(spring, duty)
    config = loaded(design)
    report = check(config)
    assert report.warnings == ()
    (clamp,) = report.clamps
    assert (clamp.clamp.min_force_n, clamp.clamp.clearance_mm) == (duty.force_n, duty.stroke_mm)
    assert (clamp.clamp.spring.stop_mm is not None) == duty.stop
    assert clamp.worst_case.clamping_s == pytest.approx(design.performance.clamp_s, rel=0.04)
    assert clamp.worst_case.open_window_s >= duty.window_s
    assert clamp.worst_case.peak_current_a <= design.bank.peak_current_a
    assert clamp.typical.stroke_mm <= design.spring.travel_mm
    assert peak_stress(config.actuator(clamp.clamp)) / 1e6 <= 1.001 * design.element.hot_stress_mpa < 250
    assert design.element.life_cycles >= 100_000


def test_wire_is_of_a_size_that_is_sold():
    duty = Duty(2000, 1, air=True)
    plain = size_clamp("helical", duty)
    assert (plain.element.diameter_mm, plain.spring.wire_mm) == (0.51, 8)
    many = size_clamp("helical", duty, Choices(branches=300)).element
    assert many.diameter_mm == 0.38
    assert 300 <= many.strands == many.series * many.parallel < 330


def test_a_window_that_was_left_out_is_the_longest_that_can_be_had():
    thin = Choices(wire_mm=0.2)
    design = size_clamp("helical", Duty(1000, 1), thin)
    window = design.duty.window_s
    assert window < Duty(1000, 1).window_s == 2
    assert f"The open window is {window:g} s, not the usual 2 s" in design.notes[0]
    assert check(loaded(design)).warnings == ()
    with pytest.raises(DesignError, match=f"Shorten the window to {window:g} s"):
        size_clamp("helical", Duty(1000, 1, voltage_v=48, window_s=window + 0.1), thin)


def test_a_voltage_is_raised_only_if_it_was_left_out():
    design = size_clamp("disc", Duty(50_000, 10))
    assert f"The bank has {design.bank.voltage_v:g} V, not the usual 48 V" in " ".join(design.notes)
    assert check(loaded(design)).warnings == ()
    with pytest.raises(DesignError, match=f"Raise the voltage to {design.bank.voltage_v:g} V"):
        size_clamp("disc", Duty(50_000, 10, voltage_v=48))


def test_the_window_that_a_refusal_names_can_be_had():
    with pytest.raises(DesignError) as refusal:
        size_clamp("disc", Duty(3000, 1, window_s=10))
    window = float(re.search(r"Shorten the window to ([\d.]+) s", str(refusal.value))[1])
    assert size_clamp("disc", Duty(3000, 1, window_s=window)).performance.open_window_s >= window


def test_a_spring_with_no_stop_gets_room_to_travel_further():
    stopped, free = (size_clamp("helical", Duty(5000, 2, air=True, stop=stop)) for stop in (True, False))
    assert free.spring.travel_mm == pytest.approx(0.034 * free.element.length_mm, abs=0.01)
    assert free.spring.travel_mm > 1.05 * stopped.spring.travel_mm


@pytest.mark.parametrize(("stroke", "foil"), [(0.6, False), pytest.param(2, True, marks=pytest.mark.slow)])
def test_a_published_design_is_written_with_what_it_can_promise(stroke, foil):
    design = size_clamp("bellows", Duty(5000, stroke, "handbook", air=True, foil=foil))
    report = check(loaded(design))
    assert {warning.code for warning in report.warnings} == {"stress", "strain"}
    clamp = report.clamps[0].clamp
    assert 4500 < clamp.min_force_n < 5000
    assert 0.8 * stroke < clamp.clearance_mm < stroke
    assert clamp.bank.capacitance_f > design.bank.capacitance_f


def test_a_name_is_kept_or_refused():
    design = size_clamp("bellows", Duty(1000, 1, air=True))
    assert loaded(design, "тиски-1").clamps[0].name == "тиски-1"
    for name in ('a"\n[web]', "m²"):
        with pytest.raises(DesignError, match="cannot name a clamp"):
            to_toml(design, name)


def test_choices_may_come_in_any_letter_case():
    assert size_clamp(" Disc", Duty(5000, 2, "HandBook")) == size_clamp("disc", Duty(5000, 2, "handbook"))


HANDBOOK = {"alloy": "handbook"}


@pytest.mark.parametrize(
    ("spring", "duty", "choices", "limit"),
    [
        ("helical", {"force_n": -1}, {}, "20 to 200000 N"),
        ("helical", {"force_n": math.nan}, {}, "20 to 200000 N"),
        ("helical", {"stroke_mm": math.inf}, {}, "0.1 to 20 mm"),
        ("helical", {"voltage_v": 0}, {}, "12 to 300 V"),
        ("helical", {"alloy": "steel"}, {}, "handbook, flexinol"),
        ("leaf", {}, {}, "helical, disc, bellows"),
        ("helical", {}, {"index": 1}, "3 to 16"),
        ("helical", HANDBOOK | {"force_n": 200_000}, {"index": 12}, "the thickest is 70 mm"),
        ("helical", HANDBOOK | {"stroke_mm": 0.2}, {}, "5 mm is the least"),
        ("helical", HANDBOOK, {"branches": 4}, "5 to 5000"),
        ("helical", {}, {"branches": 10}, r"would pass 240 MPa. Give \d+ or more"),
        ("helical", {}, {"wire_mm": 0.4}, "not a stock size"),
        ("helical", {"window_s": 2}, {"wire_mm": 0.1}, "past its temperature limit"),
        ("helical", {}, {"pressure_mpa": 10}, "only to a bellows"),
        ("helical", {"foil": True}, {"branches": 10}, "only to wire"),
        ("disc", {"force_n": 50_000, "stroke_mm": 10, "voltage_v": 24}, {}, "200 F is the limit"),
        ("disc", HANDBOOK, {"disc": Disc(22, 10, 1.7, 1.2)}, "the limit is 3300 MPa"),
        ("bellows", {"stop": False}, {}, "always needs a stroke stop"),
        ("bellows", HANDBOOK | {"force_n": 2000}, {"pressure_mpa": 25}, r"to 16\.2 MPa"),
        ("bellows", HANDBOOK, {"pressure_mpa": 31}, "0.1 to 30 MPa"),
    ],
)
def test_impossible_input_is_refused_with_the_limit_that_it_breaks(spring, duty, choices, limit):
    with pytest.raises(DesignError, match=limit):
        size_clamp(spring, Duty(**{"force_n": 5000, "stroke_mm": 2} | duty), Choices(**choices))
