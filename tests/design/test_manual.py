"""The examples and figures in docs/design.md are what the product gives."""

import re

import pytest

import smaclamp.design
from smaclamp.design import Duty, optimize_clamp
from tests.support.cells import ROOT

MANUAL = (ROOT / "docs" / "design.md").read_text("utf-8")


def test_every_public_name_is_in_the_manual():
    section = MANUAL.partition("## From Python")[2]
    assert [name for name in smaclamp.design.__all__ if not re.search(rf"\b{name}\b", section)] == []


def test_the_python_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], {})
    assert 'name = "left"' in capsys.readouterr().out


@pytest.mark.parametrize("kilonewtons", [2, 5, 10])
def test_the_table_of_optima_is_current(kilonewtons):
    row = re.search(rf"^\| {kilonewtons} kN \|.*", MANUAL, re.MULTILINE)[0]
    optima = optimize_clamp(Duty(1000 * kilonewtons, 2, "handbook"))
    assert re.findall(r"/ ([\d,]+)", row) == [f"{o.design.envelope.volume_mm3:,.0f}" for o in optima]
