import json
import tomllib

import pytest
from jsonschema import Draft7Validator

from smaclamp.config.reader import load
from smaclamp.config.reference import generated_files
from smaclamp.config.schema import schema_text
from tests.support.cells import ROOT
from tests.support.command_line import command

EXAMPLES = [ROOT / "config" / f"{name}.toml" for name in ("demo", "handbook", "production")]
EXAMPLES.append(ROOT / "service" / "smaclamp" / "config" / "starter.toml")


def complaints_of_an_editor(text):
    errors = Draft7Validator(json.loads(schema_text())).iter_errors(tomllib.loads(text))
    return [".".join(map(str, error.path)) for error in errors]


def test_the_schema_file_and_the_reference_are_current():
    stale = [path.name for path, text in generated_files(ROOT).items() if path.read_text("utf-8") != text]
    assert not stale, "run: python -m smaclamp.config.reference"


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_reader_and_schema_both_take_the_examples(path):
    assert load(path).clamps
    assert complaints_of_an_editor(path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    ("edit", "place"),
    [
        (("diameter_mm", "diamter_mm"), "templates.small.element"),
        (("bleed_ohm = 2", "bleed_ohm = -2"), "defaults.bank.bleed_ohm"),
        (('"vise"', '"vice"'), "clamps.0.kind"),
        (('"left"', '"a.b"'), "clamps.0.name"),
        (("slot = 1\n", ""), "clamps.1"),
        (("fire = 4", "fire = 70000"), "clamps.1.io.fire"),
        (("fire = 4", "fire = { adress = 4 }"), "clamps.1.io.fire"),
    ],
)
def test_the_schema_finds_slips_in_clamps_defaults_and_templates(cell_file, edit, place):
    assert complaints_of_an_editor(cell_file.text(('"right"', '"тиски-2"'))) == []
    assert complaints_of_an_editor(cell_file.text(edit)) == [place]


def test_export_writes_a_valid_schema(tmp_path):
    schema = json.loads(command("export", "schema").stdout)
    Draft7Validator.check_schema(schema)
    assert schema["definitions"]["io"]["properties"]["temperature"]["properties"]["scale"]["default"] == 0.1
    assert command("export", "schema", "-o", tmp_path / "s.json").returncode == 0
    assert json.loads((tmp_path / "s.json").read_text()) == schema


def test_export_does_not_overwrite_a_configuration(cell_file):
    assert command("export", "schema", "-o", cell_file.write()).returncode == 2
    assert cell_file.path.read_text() == cell_file.text()
