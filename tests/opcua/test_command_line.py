"""The commands, run in this process against the real server."""

import asyncio
import importlib
import json
import re
import shutil
import socket

import pytest
import pytest_asyncio
from structlog.testing import capture_logs
from typer.testing import CliRunner

from smaclamp.access import Role
from smaclamp.access.certificates import der, fingerprint
from smaclamp.cli import _connect
from smaclamp.cli._app import app
from smaclamp.cli.user import RoleName
from smaclamp.domain.states import State
from smaclamp.errors import UserError
from tests.opcua.rig import PASSWORD, PATIENCE_S, SECURE, certificate_like, credentials, rig_in
from tests.support.cells import DEMO

pytestmark = pytest.mark.asyncio(loop_scope="module")
for name in ("status", "clamp", "unclamp", "reset", "cert"):
    importlib.import_module(f"smaclamp.cli.{name}")


async def smaclamp(*arguments, stdin="", scan=None):
    """The exit status, and what the user reads. Meanwhile `scan` is called again and again."""
    invoke = CliRunner().invoke
    running = asyncio.create_task(asyncio.to_thread(invoke, app, list(map(str, arguments)), stdin))
    while scan and not running.done():
        scan()
        await asyncio.wait([running], timeout=0.001)
    result = await running
    if isinstance(result.exception, UserError):
        return result.exception.exit_status, str(result.exception)
    assert result.exception is None or isinstance(result.exception, SystemExit), result.exception
    return result.exit_code, result.stdout


def towards(rig, clamp, state):
    """Time stops at that state, so it does not matter how soon the command looks."""
    return lambda: rig.bench.state(clamp) == state or rig.bench.step()


@pytest.fixture
def rig(shared_rig, monkeypatch):
    monkeypatch.setenv("SMACLAMP_URL", shared_rig.url)
    return shared_rig


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secured")
    async with rig_in(folder / "state", SECURE) as rig:
        rig.file = folder / "cell.toml"
        text = DEMO.read_text("utf-8").replace("[opcua]", f"[opcua]\nport = {rig.port}")
        rig.file.write_text(text, "utf-8")
        yield rig


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    for variable in ("URL", "USER", "PASSWORD"):
        monkeypatch.delenv(f"SMACLAMP_{variable}", raising=False)
    for patience in ("_LOGIN_TIME_S", "_ANSWER_TIME_S", "_GOODBYE_TIME_S"):
        monkeypatch.setattr(_connect, patience, PATIENCE_S)
    with capture_logs():  # the server's log would mix with the command's output
        yield


async def test_status_shows_each_clamp_as_a_table_and_as_json(rig):
    status, table = await smaclamp("status")
    assert status == 0
    assert re.findall(r"^(\w+) +Clamped", table, re.M) == ["vise", "collet", "drawbar", "strap"]
    _, text = await smaclamp("status", "VISE", "--json", "--url", rig.url.removeprefix("opc.tcp://"))
    (vise,) = json.loads(text)["clamps"]
    assert vise.items() >= {"name": "vise", "kind": "vise", "state_name": "Clamped", "clamped": True}.items()
    assert (vise["force_n"], vise["max_spindle_speed_rpm"]) == (rig.bench.shown("vise")["force_n"], None)


async def test_wait_returns_only_when_the_clamp_is_truly_open_or_truly_holds(rig):
    status, text = await smaclamp("unclamp", "vise", "--wait", scan=towards(rig, "vise", State.OPEN))
    assert (status, "vise is open" in text) == (0, True)
    assert rig.bench.truth("vise")["gap_mm"] >= 0.7
    status, text = await smaclamp("clamp", "vise", "--wait", "--timeout=0.1")
    assert (status, "still Cooling" in text) == (1, True)
    status, text = await smaclamp("clamp", "vise", "--wait", scan=towards(rig, "vise", State.CLAMPED))
    assert (status, "vise is clamped" in text) == (0, True)
    assert rig.bench.truth("vise")["force_n"] >= 1700


async def test_a_refusal_or_a_fault_is_exit_1_with_the_reason_and_reset_recovers(rig):
    status, text = await smaclamp("unclamp", "vise", "--for", "nan")
    assert (status, "cannot stay open" in text) == (1, True)
    await smaclamp("unclamp", "drawbar")
    rig.bench.inject("drawbar", "io_offline")
    status, text = await smaclamp("clamp", "drawbar", "--wait", scan=towards(rig, "drawbar", State.FAULT))
    assert (status, "I/O module" in text) == (1, True)
    assert "drawbar: fault 1." in (await smaclamp("status"))[1]
    rig.bench.repair("drawbar", "io_offline")
    rig.bench.run(1)
    status, text = await smaclamp("reset", "drawbar", "--wait", scan=towards(rig, "drawbar", State.CLAMPED))
    assert (status, rig.bench.state("drawbar")) == (0, State.CLAMPED)


async def test_mistakes_get_a_cause_and_a_remedy(rig):
    misspelled = 'The cell has no clamp or fixture "vice". Did you mean "vise"?'
    assert await smaclamp("clamp", "vice") == (2, misspelled)
    for url in ("http://127.0.0.1", "opc.tcp://", "127.0.0.1:99999", "127.0.0.1:port", "ann:pw@127.0.0.1"):
        assert (await smaclamp("status", "--url", url))[0] == 2
    assert (await smaclamp("clamp", "vise", "--timeout=nan"))[0] == 2
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        status, text = await smaclamp("status", "--url", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert (status, text.startswith("No service answers")) == (1, True)


async def test_on_the_services_computer_a_user_is_added_and_logs_in_with_no_more_ado(secured):
    async def as_ann(password, *command):
        return await smaclamp(*command, "--config", file, "--user", "ann", stdin=f"{password}\n")

    file = secured.file
    assert "--user" in (await smaclamp("status", "--config", file))[1]
    assert (await smaclamp("user", "add", file, "ann", stdin="long enough\n"))[0] == 0
    assert (await as_ann("long enough", "status"))[0] == 0
    assert "no right" in (await as_ann("long enough", "clamp", "vise"))[1]
    await smaclamp("user", "role", file, "ann", "Operator")
    await smaclamp("user", "password", file, "ann", stdin="another one\n")
    assert "refused the login" in (await as_ann("long enough", "clamp", "vise"))[1]
    assert (await as_ann("another one", "clamp", "vise"))[0] == 0
    assert re.search(r"^ann +operator +password$", (await smaclamp("user", "list", file))[1], re.M)
    await smaclamp("user", "remove", file, "ann")
    assert "ann" not in (await smaclamp("user", "list", file))[1]


async def test_from_another_computer_each_end_must_first_trust_the_other(secured, monkeypatch):
    monkeypatch.setenv("SMACLAMP_PASSWORD", PASSWORD)
    command = ("status", "--url", secured.url, "--user", "observer")
    server = fingerprint(credentials("server").certificate)[:16]
    status, text = await smaclamp(*command)
    assert (status, "not trusted yet" in text, server in text) == (1, True, True)
    assert server in (await smaclamp("cert", "list", secured.file))[1]
    assert "another fingerprint" in (await smaclamp(*command, "--trust-server", "0" * 16))[1]
    assert (await smaclamp(*command, "--trust-server", server[:8]))[0] == 2
    _, text = await smaclamp(*command, "--trust-server", server)
    (client,) = re.findall(r"smaclamp cert trust CONFIG (\w+)", text)
    assert client in (await smaclamp("cert", "list", secured.file))[1].partition("Rejected")[2]
    assert (await smaclamp("cert", "trust", secured.file, client))[0] == 0
    assert (await smaclamp(*command))[0] == 0
    await smaclamp("cert", "reject", secured.file, client)
    assert (await smaclamp(*command))[0] == 1


async def test_bad_users_and_certificates_are_refused_and_change_nothing(tmp_path):
    file = shutil.copy(DEMO, tmp_path / "cell.toml")
    good, expired = tmp_path / "good.der", tmp_path / "expired.der"
    good.write_bytes(der(credentials("client").certificate))
    expired.write_bytes(der(certificate_like(credentials("client"), (-9, -1)).certificate))
    assert (await smaclamp("user", "add", file, "robot", "--certificate", good))[0] == 0
    before = (tmp_path / "state" / "users.json").read_bytes()
    for arguments, stdin in (
        (("add", file, "ann"), "short\n"),
        (("add", file, "ann"), ""),
        (("add", file, "Anonymous"), "long enough\n"),
        (("add", file, "a b"), "long enough\n"),
        (("add", file, "ROBOT"), "long enough\n"),
        (("add", file, "twin", "--certificate", good), ""),
        (("add", file, "late", "--certificate", expired), ""),
        (("add", file, "odd", "--certificate", file), ""),
        (("remove", file, "nobody"), ""),
    ):
        assert (await smaclamp("user", *arguments, stdin=stdin))[0] == 2
    assert (tmp_path / "state" / "users.json").read_bytes() == before
    for which, status in ((expired, 1), (file, 2), ("", 2), ("0123456789", 2)):
        assert (await smaclamp("cert", "trust", file, which))[0] == status
    assert not (tmp_path / "state" / "pki").exists()
    assert list(map(str, RoleName)) == list(map(str, Role))
