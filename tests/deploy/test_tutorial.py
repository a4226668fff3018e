"""Runs every command of the tutorial, from the install on. Only ports and timeouts are changed."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.deploy.examples import fresh_environment
from tests.support.cells import ROOT
from tests.support.processes import ANY_PORTS

INSTALL, *BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)


def install(home):
    """Returns the environment and the folder in which the tutorial's first block leaves its shell."""
    script = f"{{\n{INSTALL}}} >&2; env -0"
    # Only ~ moves, so that pip still finds this user's settings and cache.
    shell = ["sh", "-ec", script.replace("~", shlex.quote(str(home)))]
    dump = subprocess.check_output(shell, cwd=ROOT, env=fresh_environment(), text=True)
    environment = dict(entry.split("=", 1) for entry in dump.split("\0") if entry)
    return environment | {"COLUMNS": "200"}, Path(environment["PWD"])


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl: apt-get install curl")
def test_the_tutorial_works_as_written(tmp_path, start, ports):
    environment, folder = install(tmp_path)
    terminal = {"env": environment, "cwd": folder}
    running, printed = {}, {}
    for line in "".join(BLOCKS).splitlines():
        command, _, failure = ports.moved(line).partition("# fails: ")
        program, verb, *rest = words = shlex.split(command)
        if verb in ("demo", "sim", "run"):
            options = {"demo": ANY_PORTS, "sim": [ports.moved("--sim-port=8081")], "run": []}[verb]
            running[verb] = start(verb, *rest, *options, command=[program], **terminal)
            if verb == "demo":
                assert running[verb].stop() == 0
            continue
        result = subprocess.run(words, capture_output=True, text=True, timeout=600, **terminal)
        printed[verb] = result.stdout + result.stderr
        assert result.returncode == (1 if failure else 0), f"{line}\n{printed[verb]}"
        assert failure in printed[verb]
        if verb == "init":
            ports.settle(folder / "cell.toml")

    assert (folder / "cycle.png").read_bytes().startswith(b"\x89PNG")
    assert re.search(r"vise +Open", printed["status"])
    assert "no discharge" in printed["export"]
    truth = running["sim"].truth("vise")
    assert (truth["pulses"], truth["faults"]) == (2, [])  # The pulse that failed is not repeated.
    assert truth["force_n"] >= 1700
    assert running["run"].stop() == 0
    assert running["sim"].truth("vise")["bank_voltage_v"] < 5
