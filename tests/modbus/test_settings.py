import re
import tomllib

import pytest

from smaclamp.errors import UsageError
from smaclamp.modbus.rights import Rights
from tests.modbus.cells import configured
from tests.support.cells import ROOT

ALL = {"vise", "collet", "drawbar", "strap"}
BLOCKS = {"command_address": 100, "status_address": 200}
LINE = {"device": "/dev/ttyUSB0"}


def plc(**changes):
    return {"plcs": {"lathe": {"header_address": 0, "clamps": {"vise": BLOCKS}} | changes}}


@pytest.mark.parametrize(
    ("sections", "complaint"),
    [
        ({"modbus": {"host": "0.0.0.0"}}, "no login.*writers = "),
        ({"modbus": {"host": ""}}, "no login"),
        ({"modbus": {"writers": ["plc.example"]}}, "no IP address or network"),
        ({"modbus": {"writers": ["192.168.0.7/24"]}}, "no IP address or network"),
        ({"modbus": {"writers_for": {"vice": []}}}, 'no clamp or fixture "vice". Did you mean "vise"'),
        ({"modbus": {"writers_for": {"vise": [], "Vise": []}}}, "only letter case"),
        (plc(clamps={"colet": BLOCKS}), 'Did you mean "collet"'),
        (plc(header_address=198), 'the header takes addresses 198 to 201, but the status block of "vise"'),
        (plc(header_address=65533), "runs past address 65535"),
        (plc(poll_ms=500) | {"clamps": {"vise": {"permit": {"source": "plc"}}}}, "less than 3 polls"),
        (plc(serial=LINE, unit=0), "Give 1 to 247"),
        (plc(serial=LINE) | {"modbus": {"serial": LINE}}, "a line has one master"),
        (plc(serial=LINE | {"baud": 9600}, unit=2) | {"modules": {"io": {"serial": LINE}}}, "same settings"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_with_its_remedy(sections, complaint):
    with pytest.raises(UsageError, match=complaint):
        configured(**sections)


def test_two_names_of_one_serial_port_are_one_port(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    line, alias = ({"device": str(tmp_path / name)} for name in ("tty", "by-id"))
    assert configured(modules={"io": {"serial": line}}, **plc(serial=alias, unit=2)).plcs
    with pytest.raises(UsageError, match="same settings"):
        configured(modules={"io": {"serial": line}}, **plc(serial=alias | {"baud": 9600}, unit=2))
    with pytest.raises(UsageError, match="a line has one master"):
        configured(modbus={"serial": line}, **plc(serial=alias))


def test_names_and_choices_may_come_in_any_letter_case():
    modbus = {"word_order": "LOW_FIRST", "writers_for": {"VISE": ["Serial"]}}
    config = configured(modbus=modbus, **plc(clamps={"Vise": BLOCKS}))
    assert config.modbus.word_order == "low_first"
    assert config.modbus.writers_for == {"vise": ("serial",)}
    assert list(config.plcs["lathe"].clamps) == ["vise"]


def test_commands_in_input_registers_may_share_addresses_with_status():
    blocks = {"vise": {"command_address": 200, "status_address": 200}}
    assert configured(**plc(command_table="input", clamps=blocks)).plcs
    with pytest.raises(UsageError, match="Move one"):
        configured(**plc(clamps=blocks))


def test_without_a_list_only_this_computer_and_the_serial_line_may_write():
    rights = Rights(configured())
    assert rights.targets_of("127.0.0.1") == rights.targets_of("::1") == rights.targets_of("serial") == ALL
    assert rights.targets_of("192.0.2.1") == rights.targets_of("") == set()


def test_a_list_replaces_the_default_and_a_clamps_list_replaces_that():
    rights = Rights(configured(modbus={"writers": ["192.0.2.0/28"], "writers_for": {"vise": ["192.0.2.99"]}}))
    assert rights.targets_of("192.0.2.15") == rights.targets_of("serial") == ALL - {"vise"}
    assert rights.targets_of("192.0.2.99") == {"vise"}
    assert rights.targets_of("192.0.2.16") == rights.targets_of("127.0.0.1") == set()


def test_a_fixture_is_no_way_round_a_members_list():
    fixtures = [{"name": "pallet", "slot": 9, "members": ["vise", "strap"]}]
    lists = {"vise": ["192.0.2.1", "192.0.2.2"], "pallet": ["192.0.2.2", "192.0.2.3"]}
    rights = Rights(configured(modbus={"writers": ["192.0.2.0/24"], "writers_for": lists}, fixtures=fixtures))
    assert ["pallet" in rights.targets_of(f"192.0.2.{n}") for n in (1, 2, 3)] == [False, True, False]


def test_the_manuals_examples_are_valid_settings():
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / "modbus.md").read_text("utf-8"), re.DOTALL)
    assert examples
    for example in examples:
        assert configured(**tomllib.loads(example)) != configured()
