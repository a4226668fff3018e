import json

import pytest

from smaclamp.check import check
from smaclamp.config.reader import load
from tests.support.cells import ROOT
from tests.support.command_line import command

EXAMPLES = ROOT / "config"


@pytest.fixture(scope="module")
def handbook():
    config = load(EXAMPLES / "handbook.toml")
    clamps = tuple(clamp for clamp in config.clamps if clamp.name != "bellows-5kN")  # the other one is alike
    return {
        report.clamp.name: report for report in check(config.model_copy(update={"clamps": clamps})).clamps
    }


def codes(report):
    return [advice.code for advice in report.warnings]


@pytest.mark.parametrize(
    "name",
    [
        "config/demo.toml",
        "config/production.toml",
        "service/smaclamp/config/starter.toml",
        "deploy/wago/cell.toml",
        "deploy/linuxcnc/cell.toml",
    ],
)
def test_the_working_examples_pass_without_a_warning(name):
    result = command("check", ROOT / name)
    assert (result.returncode, result.stderr) == (0, "")
    assert "warning:" not in result.stdout
    assert result.stdout.endswith("is valid, and every clamp can work.\n")


@pytest.mark.parametrize(
    ("name", "farads", "release_s", "clamping_s"),
    [
        ("helical-5kN", 0.147, 0.18, 41.87),
        ("disc-10kN", 0.296, 0.18, 59.68),
        ("bellows-10kN", 0.296, 0.002, 33.28),
    ],
)
def test_the_published_figures_stand_beside_the_full_models(handbook, name, farads, release_s, clamping_s):
    published, typical = handbook[name].published, handbook[name].typical
    assert published.bank_to_open_f == pytest.approx(farads, rel=0.015)
    assert float(f"{published.release_s:.{2 if release_s > 0.1 else 3}f}") == release_s
    assert published.clamping_s == pytest.approx(clamping_s, rel=0.015)
    assert published.hot_stress_mpa == pytest.approx(800, rel=0.01)
    assert typical.release_s is None
    assert typical.clamping_s > clamping_s


def test_the_published_bank_does_not_open_its_own_clamp(handbook):
    report = handbook["helical-5kN"]
    assert report.typical.bank_to_open_f == pytest.approx(0.4, rel=0.1)
    assert report.typical.life_cycles < 1000
    assert codes(report) == ["bank", "overheats", "stress", "strain"]
    assert codes(handbook["bellows-10kN"]) == ["bank", "overheats", "stress", "strain", "switch", "losses"]


def test_a_valid_file_with_warnings_exits_0(cell_file):
    result = command("check", cell_file.write(("capacitance_f = 1.2", "capacitance_f = 0.2")))
    assert result.returncode == 0
    assert "published method" in result.stdout
    assert 'clamp "left": the bank is too small: it stores 230 J at 48 V, but opening takes' in result.stdout
    assert "Raise bank.capacitance_f to " in result.stdout


def on_left(keys):
    return "slot = 0", f"slot = 0\n{keys}"


# With no set-point, a fast charger overshoots by more than the dose has room for.
SOUND = [("charge_current_a = 20", "charge_current_a = 5"), ("[defaults]", "[defaults]\nhold.window_s = 1.2")]
WITH_SETPOINT = ("bank_voltage = 0 }", "bank_voltage = 0, charger_setpoint = 1 }")
WITH_HEATER = ("bank_voltage = 0 }", "bank_voltage = 0, heater_setpoint = 0 }")
SHORTCOMINGS = {
    "stroke": [("clearance_mm = 0.7", "clearance_mm = 2")],
    "force": [("1700", "2500")],
    "bank": [on_left("bank.capacitance_f = 0.5")],
    "overheats": [on_left("element.max_temperature_c = 165")],
    "heater": [
        WITH_HEATER,
        on_left('hold.mode = "current"\nheater.current_a = 5\nelement.max_temperature_c = 330'),
    ],
    "hold": [
        WITH_HEATER,
        on_left('hold.mode = "current"\nheater.current_a = 60\ntolerances.heat_loss_pct = 35'),
    ],
    "top_up": [WITH_SETPOINT, on_left('hold.mode = "pulses"\nbank.charge_current_a = 10')],
    "never_clamps": [on_left("tolerances.ambient_max_c = 75\nelement.max_temperature_c = 300")],
    "window": [on_left("hold.window_s = 6\nelement.max_temperature_c = 300")],
    "stress": [on_left("spring.stop_mm = 1.4")],
    "strain": [
        on_left("element.seated_strain_pct = 4.2"),
        "[alloys.flexinol]\ntransformation_strain_pct = 6",
    ],
    "switch": [on_left("bank.switch_peak_a = 200")],
}


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(code, marks=pytest.mark.slow) if code not in ("bank", "stress", "switch") else code
        for code in SHORTCOMINGS
    ],
)
def test_each_remedy_cures_its_warning(cell_file, code):
    config = cell_file.load(*SOUND, *SHORTCOMINGS[code])

    def judged(clamp):
        return check(config.model_copy(update={"clamps": (clamp,)}))

    [advice] = [advice for advice in judged(config.clamps[0]).warnings if advice.code == code]
    assert advice.changes
    for change in advice.changes:
        assert f"{change.key} to {change.value:g}" in advice.remedy
        assert code not in codes(judged(change.applied_to(config.clamps[0])))


def test_a_switched_heater_that_a_long_watchdog_would_leave_on_too_long_is_a_warning(cell_file):
    switched = ("bank_voltage = 0 }", "bank_voltage = 0, heater = 9, temperature = 9 }")
    held = on_left('hold.mode = "current"\nheater.current_a = 40')
    patient = ("port = 5021", "port = 5021\nwatchdog.timeout_ms = 10000")
    assert "watchdog_time" not in codes(check(cell_file.load(switched, held)))
    assert "watchdog_time" in codes(check(cell_file.load(switched, held, patient)))


def test_a_clamp_with_no_bank_is_predicted_too(cell_file):
    config = cell_file.load(
        ("bank = {", "# bank = {"),
        ("[templates.small]", "[templates.small]\nheater.current_a = 60"),
        ("charger = 0, fire = 1, bleed = 2, bank_voltage = 0", "heater_setpoint = 0"),
        ("charger = 3\nfire = 4\nbleed = 5\nbank_voltage = 1", "heater = 3"),
    )
    typical = check(config.model_copy(update={"clamps": config.clamps[:1]})).clamps[0].typical
    assert (typical.charge_v, typical.bank_to_open_f, typical.peak_current_a) == (None, None, 60)
    assert typical.dose_j > typical.heat_to_open_j > 0


def test_a_waived_watchdog_and_anonymous_access_from_the_network_are_warned_of(cell_file):
    edits = [*SOUND, ("port = 5021", "waive_watchdog = true"), "[opcua]\nallow_anonymous = true"]
    report = check(cell_file.load(*edits, '[web]\nallow_anonymous = true\nhost = "0.0.0.0"'))
    assert [(a.code, a.place) for a in report.warnings] == [("watchdog", 'module "io"'), ("anonymous", "web")]


def test_json_has_the_figures_and_no_nan(cell_file):
    result = command("check", cell_file.write(*SOUND, ("clearance_mm = 0.7", "clearance_mm = 2")), "--json")
    report = json.loads(result.stdout, parse_constant=pytest.fail)
    left, right = report["clamps"]
    assert (report["version"], report["valid"], left["can_work"], right["can_work"]) == (1, True, False, True)
    assert left["typical"]["release_s"] is None
    assert 0 < right["typical"]["release_s"] < right["worst_case"]["release_s"] < 1
    assert right["typical"]["clamping_s"] < right["worst_case"]["clamping_s"]
    assert report["warnings"][0]["changes"]["clearance_mm"] < 2


def test_an_invalid_file_exits_2_with_its_errors_in_both_forms(cell_file):
    result = command("check", cell_file.write(("slot = 1", "slot = 0")), "--json")
    assert result.returncode == 2
    assert 'cell.toml:28: clamp "right": slot' in result.stderr
    assert [(e["line"], e["place"]) for e in json.loads(result.stdout)["errors"]] == [
        (28, 'clamp "right": slot')
    ]
    assert json.loads(command("check", "absent.toml", "--json").stdout)["valid"] is False


def test_the_plot_draws_each_clamp(cell_file, tmp_path):
    assert command("check", cell_file.write(), "--plot", "cycle.svg").returncode == 0
    picture = (tmp_path / "cycle.svg").read_text()
    assert all(f"<!-- {label} -->" in picture for label in ("left", "right", "clearance", "gap, mm"))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cell.toml", "cycle.svg"]


def test_each_clamp_lists_the_faults_that_its_sensors_cannot_see(cell_file):
    path = cell_file.write("force = 2\nposition = 3")
    clamps = json.loads(command("check", path, "--json").stdout)["clamps"]
    blind, watched = ({fault.pop("fault"): fault for fault in clamp["faults"]} for clamp in clamps)
    assert blind["jaw_jammed"] == {"seen": None, "at_risk_s": {"P1": None, "P2": None, "OpenTimeLeft": None}}
    assert "position" in watched["jaw_jammed"]["seen"]
    assert 0 < watched["no_workpiece"]["at_risk_s"]["P1"] < 1
    rows = [line for line in command("check", path).stdout.splitlines() if "jaw_jammed" in line]
    assert ["CANNOT BE SEEN" in row for row in rows] == [True, False]
