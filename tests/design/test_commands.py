"""`smaclamp design`, as a user types it."""

import json
import re
import shlex

import pytest

from tests.support.command_line import command

SIZE = "size --spring helical --force 5000 --stroke 2"


@pytest.fixture
def smaclamp(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = command(*shlex.split(line))
        assert result.returncode == status, result.stderr
        return result.stderr if status else result.stdout

    return run


def test_a_table_gives_each_figure_its_unit(smaclamp):
    table = smaclamp(f"design {SIZE} --alloy handbook --index 3")
    for row in (r"open force +7,143 +N", r"coil stiffness +3,159 +N/mm", r"section +8\.929 +mm²", "36 +V"):
        assert re.search(row, table)


def test_a_foil_diameter_asks_for_foil(smaclamp):
    design = json.loads(smaclamp(f"design {SIZE} --alloy handbook --foil-diameter 20 --json"))
    assert design["performance"]["clamp_s"] == pytest.approx(22.40, rel=0.01)


@pytest.mark.parametrize(
    "line", [SIZE, pytest.param("optimize --force 5000 --stroke 2 --spring disc", marks=pytest.mark.slow)]
)
def test_a_written_configuration_passes_check(smaclamp, line):
    smaclamp(f"design {line} --air --config cell.toml --name left")
    assert "every clamp can work" in smaclamp("check cell.toml")


def test_a_file_is_replaced_only_on_request(smaclamp, tmp_path):
    (tmp_path / "cell.toml").write_text("mine")
    assert "--overwrite" in smaclamp(f"design {SIZE} --air --config cell.toml", status=1)
    assert (tmp_path / "cell.toml").read_text() == "mine"
    only_json = smaclamp(f"design {SIZE} --air --config cell.toml --overwrite --json")
    assert json.loads(only_json)["duty"]["air"]
    assert "[[clamps]]" in (tmp_path / "cell.toml").read_text()


def test_the_optima_stand_side_by_side(smaclamp):
    table = smaclamp("design optimize --force 5000 --stroke 2 --alloy handbook --max-diameter 35")
    assert re.search(r"helical +disc +bellows", table)
    assert re.search(r"volume +– +92,918 +59,747 +mm³", table)
    assert "No helical clamp fits" in table


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "in_table", "in_json", "in_picture"),
    [
        ("optimize --force 2000 --stroke 2 --alloy handbook", "72,779", "bellows", "clamping time, s"),
        ("chuck --pressure 5 --piston 60 --rod 30", "pressure to free", "with_chamber", "spindle speed"),
        ("chuck --force 500", "cannot hold the cut", "without_chamber", "up to 0 1/min"),
        ("guide --load 900 --length 20 --drive-at 0,150,0 --sweep", "self-locks", "sweep", "ranking index"),
        ("platform --kind tripod", "123", "poses", "Tripod"),
        ("platform --kind tripod --legs 90,90,120", "leg 3", "pose", "Tripod"),
        ("platform --pose 0,0,80,5,0,0", "leg 6", "legs_mm", "Hexapod"),
    ],
)
def test_each_calculator_gives_a_table_json_and_a_picture(
    smaclamp, tmp_path, line, in_table, in_json, in_picture
):
    table = smaclamp(f"design {line}")
    assert in_table in table
    assert "…" not in table
    assert in_json in json.loads(smaclamp(f"design {line} --json --plot picture.svg"))
    assert in_picture in (tmp_path / "picture.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("size --spring bellows --force 5000 --stroke 2 --no-stop", 2, "always needs a stroke stop"),
        ("size --spring disc --force 5000 --stroke 2 --disc 40,20", 2, "4 or 5 numbers, not 2"),
        (f"{SIZE} --air --config nowhere/c.toml", 1, "No such file"),
        ("optimize --force 5000 --stroke 2 --max-length 0", 2, "1 mm or more"),
        ("chuck", 2, "one drive"),
        ("chuck --force 2000 --piston 60", 2, "one drive"),
        ("chuck --force 2000 --plot torque.doc", 2, ".png, .svg, .pdf"),
        ("chuck --force 2000 --plot nowhere/torque.png", 1, "No such file"),
        ("guide --load 100 --load-at up", 2, "not a list of numbers"),
        ('guide --load 100 --load-at "0 12,5"', 2, "not a list of numbers"),
        ("platform --heat 1 --legs 90", 2, "only one"),
    ],
)
def test_a_mistake_gets_one_clear_message(smaclamp, line, status, message):
    assert message in smaclamp(f"design {line}", status)
