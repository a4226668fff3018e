import csv
import io
import re

import pytest
from typer.testing import CliRunner

import smaclamp.cli.export_tags  # noqa: F401
from smaclamp.cli._app import app
from smaclamp.errors import UsageError, UserError
from smaclamp.modbus import reference
from smaclamp.modbus.export import as_iec
from smaclamp.modbus.tags import served_tags
from tests.modbus.cells import configured
from tests.support.cells import DEMO, ROOT

PLC = """
[plcs.lathe]
header_address = 12288
word_order = "low_first"
command_table = "input"
clamps.vise = { command_address = 7, status_address = 100 }
"""


def export(*arguments):
    result = CliRunner().invoke(app, ["export", "tags", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def places(text):
    rows = csv.DictReader(io.StringIO(text))
    return {
        row["name"]: (row["table"], row["address"], row["number"], row["bit"], row["access"]) for row in rows
    }


@pytest.fixture
def cell_file(tmp_path):
    path = tmp_path / "cell.toml"
    path.write_text(DEMO.read_text("utf-8") + PLC, "utf-8")
    return path


def test_the_csv_has_addresses_and_numbers_side_by_side():
    tags = places(export(DEMO))
    assert tags["Cell_Heartbeat"] == ("holding", "1", "40002", "", "read")
    assert tags["collet_State"] == ("holding", "1016", "41017", "", "read")
    assert tags["collet_Open"] == ("holding", "1017", "41018", "1", "read")
    assert tags["strap_Command"] == ("holding", "6012", "46013", "", "write")
    assert tags["collet_OpenInput"] == ("discrete", "17", "10018", "", "read")
    assert tags["drawbar_UnclampCoil"] == ("coil", "9", "00010", "", "write")


def test_a_polled_plc_gets_its_own_addresses_and_word_order(cell_file):
    text = export(cell_file, "--plc", "Lathe")
    tags = places(text)
    assert tags["Cell_MapVersion"][:3] == ("holding", "12288", "412289")
    assert tags["vise_PlcHeartbeat"][:3] == ("input", "10", "30011")
    assert "low word first" in text
    assert "collet" not in text


def test_the_format_follows_the_option_or_else_the_outputs_name(tmp_path):
    export(DEMO, "-o", tmp_path / "tags.md")
    markdown = (tmp_path / "tags.md").read_text("utf-8")
    assert markdown == export(DEMO, "--format", "Markdown")
    assert "| `vise_Temperature` | holding | 1005 | 41006 |  | INT | read | 0.1 | °C |" in markdown


def test_mistakes_are_told_and_nothing_is_lost(cell_file, tmp_path):
    before = cell_file.read_bytes()
    with pytest.raises(UsageError, match='Did you mean "lathe"'):
        export(cell_file, "--plc", "lath")
    with pytest.raises(UsageError, match="the configuration itself"):
        export(cell_file, "-o", cell_file)
    with pytest.raises(UsageError, match="named like a configuration"):
        export(DEMO, "-o", cell_file)
    with pytest.raises(UserError, match="cannot be written"):
        export(cell_file, "-o", tmp_path / "missing" / "tags.csv")
    assert cell_file.read_bytes() == before


def awkward_variable_list():
    names = {"vise": "2-jaw__", "collet": "тиски", "drawbar": "cell", "strap": "Clamp"}
    config = configured({old: {"name": new} for old, new in names.items()})
    return as_iec(served_tags(config), "high_first")


def test_any_clamp_name_gives_legal_and_distinct_identifiers():
    text = awkward_variable_list()
    names = re.findall(r"^    (\S+) : ", text, re.MULTILINE)
    assert text.isascii()
    assert all(re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])+", name) for name in names)
    assert len({name.lower() for name in names}) == len(names) == len(served_tags(configured()))
    assert {"Clamp_2_jaw_State", "Clamp_2_State", "cell_2_State", "Clamp_State"} <= set(names)


@pytest.mark.slow
def test_the_variable_list_parses_as_structured_text():
    blark = pytest.importorskip("blark", reason="install blark with pip")
    parsed = blark.parse_source_code(awkward_variable_list())
    assert parsed.exception is None
    assert len(parsed.transform().items[0].items) == len(served_tags(configured()))


def test_the_manuals_map_is_up_to_date():
    page = (ROOT / "docs" / "registers.md").read_text("utf-8")
    assert page == reference.page(), "Run: python -m smaclamp.modbus.reference > docs/registers.md"
