"""What `check` says of electronics at the simulator's harsh sizes, on the demo's clamps."""

import json
import re

import pytest

from smaclamp.check import check
from smaclamp.config.reader import load
from tests.support.calibrating import HARSH_ELECTRONICS
from tests.support.cells import ROOT
from tests.support.command_line import command

DEMO = ROOT / "config" / "demo.toml"
HARSH = HARSH_ELECTRONICS | {
    "noise_pct": 0.66,  # 4.5 × 3 counts of 4096, hum and rounding
    "spike_pct": 5,
    "thermometer_loss_pct": 30,
    "vibration_pct": 40,
    "bounce_ms": 30,
}
WILL_NOT_DO = {
    "esr_factor": {"vise": "overheating", "collet": "fast enough", "drawbar": "overheating"},
    "noise_pct": {"vise": "overheating", "drawbar": "overheating"},
    "input_age_ms": {"collet": "fast enough"},
    "thermometer_age_ms": {"collet": "fast enough"},
    "thermometer_lag_ms": {"collet": "fast enough"},
}
SLOW = ("input_age_ms", "input_filter_ms")


def judged(electronics, path=DEMO):
    config = load(path)
    return check(config.with_electronics({clamp.name: electronics for clamp in config.clamps}))


def said(report, code):
    return [advice for advice in report.warnings if advice.code == code]


def blamed(advice):
    return set(re.findall(r"\(([\w.]+) = ", advice.cause))


def demo_with(tmp_path, keys):
    path = tmp_path / "cell.toml"
    path.write_text(f"{DEMO.read_text('utf-8')}\n[defaults.electronics]\n{keys}\n", "utf-8")
    return path


def test_ordinary_electronics_get_no_warning():
    assert judged({}).warnings == ()


@pytest.mark.parametrize("key", HARSH)
def test_each_harsh_row_alone_is_blamed_only_for_what_it_does(key):
    for report in judged({key: HARSH[key]}).clamps:
        why = WILL_NOT_DO.get(key, {}).get(report.clamp.name)
        assert bool(report.forecast.obstacles) == bool(why)
        assert [(blamed(a), why in a.cause) for a in said(report, "electronics")] == [({key}, True)] * bool(
            why
        )
        assert [blamed(advice) for advice in said(report, "slow_inputs")] == [{key}] * (key in SLOW)


def test_all_harsh_rows_together_blame_only_the_parts_that_matter():
    report = judged(HARSH)
    assert {each.clamp.name: [blamed(a) for a in said(each, "electronics")] for each in report.clamps} == {
        "vise": [{"esr_factor", "noise_pct"}],
        "collet": [
            {"esr_factor"},
            {"esr_factor", "input_age_ms", "thermometer_age_ms", "thermometer_lag_ms"},
        ],
        "drawbar": [{"esr_factor", "noise_pct"}],
        "strap": [{"esr_factor", "noise_pct"}],
    }
    assert [blamed(advice) for advice in said(report, "slow_inputs")] == [set(SLOW)] * 4


def test_a_part_that_is_a_little_worse_than_ordinary_shares_no_blame():
    report = judged({"esr_factor": 4, "charger_delay_ms": 230, "input_age_ms": 51, "input_filter_ms": 100})
    assert {key for advice in said(report, "electronics") for key in blamed(advice)} == {"esr_factor"}
    assert {key for advice in said(report, "slow_inputs") for key in blamed(advice)} == {"input_filter_ms"}


def test_electronics_are_not_blamed_for_a_clamp_that_could_not_work_anyway(cell_file):
    path = cell_file.write(("clearance_mm = 0.7", "clearance_mm = 2"))
    left = judged({"noise_pct": 0.66}, path).clamps[0]
    assert "stroke" in left.forecast.obstacles
    assert said(left, "electronics") == []


def test_slow_inputs_say_what_is_lost():
    vise = judged({"input_age_ms": 600}).clamps[0]
    (advice,) = said(vise, "slow_inputs")
    assert "judged only by its start and end: a broken strand" in advice.cause
    assert re.search(r"a stuck fire switch takes 0\.7\d s to show, not 0\.1\d s", advice.cause)


def test_a_pulse_too_short_for_any_input_loses_only_time(cell_file):
    path = cell_file.write(("series = 6, parallel = 26", "series = 2, parallel = 78"))
    (advice,) = said(judged({"input_age_ms": 600}, path).clamps[0], "slow_inputs")
    assert "stuck fire switch" in advice.cause
    assert "start and end" not in advice.cause


def test_a_slow_voltage_transmitter_is_taken_and_warned_of(cell_file):
    config = cell_file.load(("bank_voltage = 0 }", "bank_voltage = { address = 0, lag_s = 0.1 } }"))
    (advice,) = said(check(config), "slow_inputs")
    assert (advice.place, blamed(advice)) == ('clamp "left"', {"io.bank_voltage.lag_s"})
    assert "start and end" in advice.cause


@pytest.mark.parametrize(("stall", "timeouts"), [(350, 0), (400, 1), (600, 2), (1000, 3)])
def test_a_stall_that_passes_a_timeout_is_warned_of_with_values_that_cure_it(cell_file, stall, timeouts):
    def warnings(module="", permit=""):
        edits = [("port = 5021", module), ("[defaults]", f"[defaults]\n{permit}")]
        return said(judged({"network_stall_ms": stall}, cell_file.write(*edits)).clamps[0], "network")

    raised = [pair for advice in warnings() for pair in re.findall(r"([\w.]+) to (\d+)", advice.remedy)]
    assert len(raised) == timeouts
    lines = [f"{key} = {value}\n" for key, value in raised]
    permit = "".join(line for line in lines if line.startswith("permit"))
    assert warnings("".join(line for line in lines if line != permit), permit) == []


def test_they_are_reported_like_other_warnings_and_obstacles(tmp_path):
    path = demo_with(tmp_path, "esr_factor = 4\ninput_filter_ms = 100\nnetwork_stall_ms = 600")
    text, as_json = command("check", path), command("check", path, "--json")
    assert (text.returncode, as_json.returncode) == (0, 0)
    assert 'clamp "vise": this hardware will not do: the bank\'s ESR is high' in text.stdout
    report = json.loads(as_json.stdout, parse_constant=pytest.fail)
    vise, *_, strap = report["clamps"]
    assert (vise["can_work"], strap["can_work"]) == (False, True)
    assert vise["warnings"] == ["electronics", "slow_inputs", "network", "overheats"]
    assert {tuple(each) for each in report["warnings"]} == {("code", "place", "cause", "remedy", "changes")}
    assert f"with {len(report['warnings'])} warnings" in text.stdout
