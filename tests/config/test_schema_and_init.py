import json
import re
import tomllib
from itertools import count
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from smaclamp.config.reader import load
from smaclamp.config.reference import generated_files
from smaclamp.config.schema import schema_text
from smaclamp.control.messages import Master
from smaclamp.control.vocabulary import Command, Result, State
from tests.support.bench import Bench
from tests.support.processes import Plc, free_port

CHECKOUT = Path(__file__).parents[2]
EXAMPLES = [CHECKOUT / "config" / f"{name}.toml" for name in ("demo", "handbook", "production")]


def complaints_of_an_editor(text):
    errors = Draft7Validator(json.loads(schema_text())).iter_errors(tomllib.loads(text))
    return [".".join(map(str, error.path)) for error in errors]


def test_the_schema_file_and_the_reference_are_current():
    stale = [path.name for path, text in generated_files(CHECKOUT).items() if path.read_text("utf-8") != text]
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


def test_export_writes_a_valid_schema(command, tmp_path):
    schema = json.loads(command("export", "schema").stdout)
    Draft7Validator.check_schema(schema)
    assert schema["definitions"]["io"]["properties"]["temperature"]["properties"]["scale"]["default"] == 0.1
    assert command("export", "schema", "-o", "s.json").returncode == 0
    assert json.loads((tmp_path / "s.json").read_text()) == schema


def test_export_does_not_overwrite_a_configuration(command, cell_file):
    assert command("export", "schema", "-o", cell_file.write()).returncode == 2
    assert cell_file.path.read_text() == cell_file.text()


def test_init_writes_a_short_file_that_passes_check_and_points_at_its_schema(command, tmp_path):
    assert command("init").returncode == 0
    text = (tmp_path / "cell.toml").read_text()
    assert len(text.splitlines()) < 60
    assert (tmp_path / text.splitlines()[0].removeprefix("#:schema ")).read_text() == schema_text()
    assert complaints_of_an_editor(text) == []
    assert json.loads(command("check", "cell.toml", "--json").stdout)["warnings"] == []


@pytest.mark.parametrize(("given", "written"), [("a/mill.toml", "a/mill.toml"), ("a", "a/cell.toml")])
def test_init_makes_the_folder(command, tmp_path, given, written):
    assert command("init", given).returncode == 0
    assert load(tmp_path / written).clamps[0].name == "vise"


def test_init_never_overwrites(command, cell_file):
    cell_file.write()
    result = command("init")
    assert (result.returncode, cell_file.path.read_text()) == (1, cell_file.text())
    assert "Give another name" in result.stderr
    assert "cannot be written" in command("init", "cell.toml/inside.toml").stderr


@pytest.mark.slow
def test_what_init_writes_cycles_under_sim_and_run(command, start, tmp_path):
    command("init")
    path = tmp_path / "cell.toml"
    text = re.sub(r"port = (4840|8080|5020)", "port = 0", path.read_text())
    path.write_text(text.replace("port = 5021", f"port = {free_port()}"))
    simulator, service = start("sim", path, "--sim-port=0"), start("run", path)
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        assert plc.command(0, Command.UNCLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.OPEN)
        assert simulator.truth("vise")["gap_mm"] >= 0.7
        assert plc.command(0, Command.CLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.CLAMPED)
        assert simulator.truth("vise")["force_n"] >= 1700


@pytest.mark.slow
def test_the_production_example_cycles_on_the_simulated_plant():
    bench, beats = Bench(load(CHECKOUT / "config" / "production.toml")), count()
    bench.cell.subscribe(lambda *_: bench.cell.report_machine("pallet", True, 0, next(beats)))
    bench.ready()
    for target, clamps in (("drawbar", ["drawbar"]), ("pallet", ["vise-left", "vise-right"])):
        for order, state, key, least in (
            (Command.UNCLAMP, State.OPEN, "gap_mm", 0.7),
            (Command.CLAMP, State.CLAMPED, "force_n", 1700),
        ):
            assert bench.command(target, order, master=Master("modbus", "192.0.2.20")).accepted
            bench.step()
            bench.wait_for(target, state, within=30)
            assert min(bench.truth(name)[key] for name in clamps) >= least
