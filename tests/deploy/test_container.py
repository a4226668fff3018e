"""Carries out the container file's steps in an empty folder. This builds no image and needs no engine."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import urllib.request
from pathlib import Path

import pytest
import yaml

from smaclamp.domain.states import State
from tests.deploy.examples import DEPLOY, fresh_environment
from tests.support.cells import ROOT
from tests.support.processes import Plc, until

FOLDER = DEPLOY / "container"
SERVICES = yaml.safe_load((FOLDER / "compose.yaml").read_text())["services"]
STEPS = re.findall(r"^([A-Z]+) (.*)$", (FOLDER / "Containerfile").read_text().replace("\\\n", ""), re.M)
LAST = dict(STEPS)


def under(root, text):
    return re.sub(r"(?<![\w/])/(?=src\b|(opt|etc|var/lib)/smaclamp\b)", f"{root}/", text)


def build(root):
    """Returns the image's environment. Both stages share `root`, so the first one's sources are deleted."""
    environment, folder = fresh_environment(), root
    for step, text in STEPS:
        words = shlex.split(under(root, text))
        match step:
            case "FROM" if folder != root:
                shutil.rmtree(folder)
                folder = root
            case "WORKDIR":
                (folder := Path(words[0])).mkdir()
            case "COPY" if words[0].startswith("--from"):
                assert words[1] == words[2]
                assert Path(words[1]).is_dir()
            case "COPY":
                for source in words[:-1]:
                    copy = shutil.copytree if source.endswith("/") else shutil.copy
                    copy(ROOT / source, folder / words[-1])
            case "RUN":
                # Only root may give a folder away, and the programs here run as whoever runs the tests.
                command = under(root, text).replace(LAST["USER"], f"{os.getuid()}:{os.getgid()}")
                subprocess.run(command, shell=True, cwd=folder, env=environment, check=True)
            case "ENV":
                expanded = [word.replace("$PATH", environment["PATH"]) for word in words]
                environment |= dict(word.split("=", 1) for word in expanded)
            case _:
                assert step in ("FROM", "USER", "VOLUME", "ENTRYPOINT", "CMD")
    return environment


def test_the_image_runs_as_an_ordinary_user_who_owns_its_state():
    assert int(LAST["USER"].split(":")[0]) >= 1000
    assert f"chown {LAST['USER']} {LAST['VOLUME']}" in LAST["RUN"]
    assert f"state:{LAST['VOLUME']}" in SERVICES["service"]["volumes"]
    for service in SERVICES.values():
        assert "user" not in service
        assert (FOLDER / service["build"]["context"] / service["build"]["dockerfile"]).is_file()


@pytest.mark.slow
def test_its_steps_give_a_service_that_opens_the_simulated_clamp(tmp_path, start, ports):
    root = tmp_path / "root"
    root.mkdir()
    environment = build(root)
    ports.settle(root / "etc/smaclamp/cell.toml")

    def up(name, *more):
        arguments = [under(root, word) for word in SERVICES[name]["command"]]
        return start(*arguments, *more, command=json.loads(LAST["ENTRYPOINT"]), env=environment, cwd=root)

    def healthy():
        _, *check = map(ports.moved, SERVICES["service"]["healthcheck"]["test"])
        return subprocess.run(check, env=environment, capture_output=True).returncode == 0

    assert SERVICES["service"]["command"] == json.loads(LAST["CMD"])
    simulator, service = up("simulator", "--sim-port=0"), up("service")
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        assert plc.command(0, 2) == 1
        plc.wait_for(0, State.OPEN)
    assert simulator.truth("vise")["gap_mm"] >= 0.7
    until(healthy)
    for page in (f"{service.addresses['web']}/main.js", f"{simulator.addresses['simulator']}/panel.js"):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page) as reply:
            assert reply.headers.get_content_subtype() == "javascript"
    assert service.stop(signal.SIGTERM) == 0
    assert not healthy()
    assert list((root / "var/lib/smaclamp").glob("journal*"))
    assert {path.suffix for path in (root / "etc/smaclamp").iterdir()} == {".toml", ".json"}
