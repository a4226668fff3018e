import json
import re

import pytest

from smaclamp.config.reader import load
from smaclamp.config.schema import schema_text
from smaclamp.domain.states import Command, Result, State
from tests.support.cell_file import patient
from tests.support.command_line import command
from tests.support.processes import Plc, free_port


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_writes_a_short_file_that_passes_check_and_points_at_its_schema(tmp_path):
    assert command("init").returncode == 0
    text = (tmp_path / "cell.toml").read_text()
    assert len(text.splitlines()) < 60
    assert (tmp_path / text.splitlines()[0].removeprefix("#:schema ")).read_text() == schema_text()
    assert json.loads(command("check", "cell.toml", "--json").stdout)["warnings"] == []


@pytest.mark.parametrize(("given", "written"), [("a/mill.toml", "a/mill.toml"), ("a", "a/cell.toml")])
def test_init_makes_the_folder(tmp_path, given, written):
    assert command("init", given).returncode == 0
    assert load(tmp_path / written).clamps[0].name == "vise"


def test_init_never_overwrites(cell_file):
    cell_file.write()
    result = command("init")
    assert (result.returncode, cell_file.path.read_text()) == (1, cell_file.text())
    assert "Give another name" in result.stderr
    assert "cannot be written" in command("init", "cell.toml/inside.toml").stderr


@pytest.mark.slow
def test_what_init_writes_cycles_under_sim_and_run(start, tmp_path):
    command("init")
    path = tmp_path / "cell.toml"
    text = re.sub(r"port = (4840|8080|5020)", "port = 0", path.read_text())
    path.write_text(patient(text, free_port()))
    simulator, service = start("sim", path, "--sim-port=0"), start("run", path)
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        assert plc.command(0, Command.UNCLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.OPEN)
        assert simulator.truth("vise")["gap_mm"] >= 0.7
        assert plc.command(0, Command.CLAMP) == Result.ACCEPTED
        plc.wait_for(0, State.CLAMPED)
        assert simulator.truth("vise")["force_n"] >= 1700
