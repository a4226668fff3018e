import pytest

from smaclamp.config.cell import Config
from smaclamp.config.problems import ConfigError
from smaclamp.config.reader import from_document


def fixture(name="both", slot=9, members='["left", "right"]', more=""):
    return f'[[fixtures]]\nname = "{name}"\nslot = {slot}\nmembers = {members}\n{more}'


def second_module(settings):
    """Puts the right clamp on a module of its own, with the fire coil that the left one uses."""
    return [
        ("bank_voltage = 0", 'bank_voltage = 0, module = "io"'),
        ("fire = 4", 'fire = 1\nmodule = "other"'),
        f"[modules.other]\n{settings}",
    ]


def on_right(keys):
    return "slot = 1", f"slot = 1\n{keys}"


def plc(blocks, more=""):
    return f"[plcs.cnc]\nheader_address = 100\n{more}\nclamps.{blocks}"


FROM_PLC = on_right('permit.source = "plc"')
COMMANDED = "right = { status_address = 200, command_address = 300 }"

REFUSED = {
    "fixture named as a clamp": ([fixture(name="LEFT")], 'already the name of clamp "left"'),
    "fixture in a clamp's slot": ([fixture(slot=1)], 'already the slot of clamp "right"'),
    "alloys alike but for case": (["[alloys.mine]", "[alloys.Mine]"], "only letter case"),
    "one coil twice in a clamp": ([("fire = 4", "fire = 3")], 'already io.charger of clamp "right"'),
    "shared set-point": (
        [("permit = 0", "permit = 0, charger_setpoint = 0")],
        "register 0 of this I/O module",
    ),
    "set-point on the watchdog": (["charger_setpoint = 4096"], 'already the watchdog of module "io"'),
    "set-point in a PLC's block": (["charger_setpoint = 215", plc(COMMANDED, "port = 5021")], "block of PLC"),
    "two names for one device": (second_module('host = "LocalHost"\nport = 5021'), "coil 1 of this I/O"),
    "unknown module": (['module = "i0"'], 'there is no module "i0"'),
    "module left open": (['module = "io"', "[modules.other]"], "there are several modules"),
    "unknown alloy": ([("series = 6", 'series = 6, alloy = "flexinoll"')], 'Did you mean "flexinol"?'),
    "unknown member": ([fixture(members='["left", "rigth"]')], 'no clamp "rigth". Did you mean "right"?'),
    "member twice": ([fixture(members='["left", "Left"]')], '"Left" is already listed'),
    "ordered with no hold": ([fixture(more="ordered = true")], '"right" cannot be held open'),
    "unknown face": ([on_right('masters = ["opc:ann"]')], 'Did you mean "opcua"?'),
    "nameless master": ([fixture(more='masters = ["web:"]')], "no name after its colon"),
    "unknown PLC as master": ([on_right('masters = ["plc:cnc"]')], 'there is no PLC "cnc"'),
    "timeout at the watchdog": ([("port = 5021", "timeout_ms = 1000")], "Lower timeout_ms below 1000"),
    "watchdog under three scans": (
        [("port = 5021", "watchdog.timeout_ms = 500"), ('name = "mill"', "scan_ms = 200")],
        "Raise it to 600 or more",
    ),
    "supply under one charger": ([('name = "mill"', "supply_limit_w = 988")], "Raise this to 989 or more"),
    "permit stale between scans": ([on_right("permit.timeout_ms = 30")], "Raise this to 40 or more"),
    "voltage range": (
        [("bank_voltage = 1", "bank_voltage = { address = 1, scale = 0.001 }")],
        "spans -32 to 32 V, but must cover 0 to 48",
    ),
    "force range": (["force = { address = 2, scale = 0.05 }"], "spans -1600 to 1600 N"),
    "position range": (["position = { address = 2, raw_max = 1000 }"], "to 1 mm, but must cover 0 to 1.6"),
    "thermometer range": (
        ["temperature = { address = 2, raw_max = 1500 }"],
        "to 150 °C, but must cover 5 to",
    ),
    "set-point that is on at zero": (
        ["charger_setpoint = { address = 0, offset = 5, signed = false }"],
        "spans 5 to 325 V",
    ),
    "open switch trips early": (["open_switch = { address = 1, trip_mm = 0.6 }"], "0.65 or more"),
    "another kind's table": ([on_right("collet.taper_deg = 2")], "a strap would ignore this"),
    "one port for two servers": (["[web]\nport = 5020"], "[modbus] listens on port 5020 too"),
    "unknown target of a PLC": ([plc("rihgt.status_address = 0")], 'Did you mean "right"?'),
    "unknown target of writers": (["[modbus]\nwriters_for.vise = []"], 'no clamp or fixture "vise"'),
    "unknown nameplate": (["[opcua.nameplates.rihgt]"], 'Did you mean "right"?'),
    "permit from no PLC": ([FROM_PLC, "[modbus]\nenabled = false"], "no PLC could give this permit"),
    "permit lapses between polls": ([FROM_PLC, plc(COMMANDED, "poll_ms = 500")], "less than 3 polls"),
}

ALLOWED = {
    "shared inputs": [("bank_voltage = 1", "bank_voltage = 0")],
    "a coil and a register at one address": ["charger_setpoint = 3"],
    "one coil on two devices": second_module("port = 5022"),
    "one coil on two units of a gateway": second_module("port = 5021\nunit = 2"),
    "ordered with the later one held": [on_right('hold.mode = "pulses"'), fixture(more="ordered = true")],
    "a waived watchdog": [("port = 5021", "timeout_ms = 2000\nwaive_watchdog = true")],
    "supply for one charger": [('name = "mill"', "supply_limit_w = 989")],
    "an own alloy": [("series = 6", 'series = 6, alloy = "MINE"'), "[alloys.Mine]"],
    "a reversed sensor": ["force = { address = 2, scale = -1, offset = 4000, signed = false }"],
    "permit from a polled PLC": [FROM_PLC, plc(COMMANDED), "[modbus]\nenabled = false"],
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_work_together_is_refused(cell_file, case):
    edits, message = REFUSED[case]
    [error] = cell_file.errors(*edits)
    assert message in error
    assert error.split(":")[1].isdigit()


@pytest.mark.parametrize("case", ALLOWED)
def test_what_only_looks_like_a_clash_is_allowed(cell_file, case):
    config = cell_file.load(*ALLOWED[case])
    assert all(config.actuator(clamp).cold_force > 0 for clamp in config.clamps)


def test_a_clamp_belongs_to_one_fixture(cell_file):
    errors = cell_file.errors(fixture(), fixture(name="again", slot=10))
    assert ['already in fixture "both"' in error for error in errors] == [True, True]


def test_the_models_alone_make_no_cross_checks(cell_file):
    document = cell_file.load().model_dump(exclude_unset=True)
    document["clamps"] *= 2
    assert len(Config.model_validate(document).clamps) == 4
    with pytest.raises(ConfigError, match=r'^configuration: clamp "left": name: "left" is already'):
        from_document(document)
