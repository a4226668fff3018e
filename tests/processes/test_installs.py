"""An installed smaclamp needs nothing from the checkout."""

import subprocess
import sys

import pytest

from smaclamp.domain.states import Command, State
from tests.support.cells import ROOT
from tests.support.processes import ANY_PORTS, Plc


def wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_the_demo_outside_the_checkout(source, start, tmp_path):
    tools = tmp_path / "venv" / "bin"
    subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True)
    subprocess.run(
        [tools / "pip", "install", "-q", "--no-compile", "-c", ROOT / "constraints.txt", source(tmp_path)],
        check=True,
    )

    demo = start(
        "demo", *ANY_PORTS, command=[tools / "smaclamp"], cwd=tmp_path, env={"TMPDIR": str(tmp_path)}
    )
    with Plc(demo.port("modbus")) as plc:
        plc.command(0, Command.UNCLAMP)
        plc.wait_for(0, State.OPEN)
        assert demo.truth("vise")["gap_mm"] >= 0.7
    assert demo.stop() == 0
    subprocess.run([tools / "smaclamp", "init", "cell.toml"], cwd=tmp_path, check=True)
    subprocess.run([tools / "smaclamp", "check", "cell.toml"], cwd=tmp_path, check=True)
