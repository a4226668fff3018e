"""What users stored in each released format still opens, whole. A new format adds a folder, and edits none."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from smaclamp.access.accounts import Role
from smaclamp.access.users import Users
from smaclamp.config.reader import load
from smaclamp.domain.states import State
from smaclamp.domain.troubles import Trouble
from smaclamp.journal import History, open_journal, stored_electronics
from smaclamp.physics.actuator import Range


@pytest.fixture(params=sorted(Path(__file__).parent.glob("v*")), ids=lambda folder: folder.name)
def config(request, tmp_path):
    config = load(Path(shutil.copy(request.param / "cell.toml", tmp_path)))
    state = config.cell.state_dir
    state.mkdir()
    shutil.copy(request.param / "users.json", state)
    with closing(sqlite3.connect(state / "journal.sqlite3")) as journal:
        journal.executescript((request.param / "journal.sql").read_text("utf-8"))
    (state / "journal.current").touch()
    return config


async def test_counters_rests_faults_and_calibrations_still_apply(config):
    async with open_journal(config) as journal:
        vise, drawbar = journal.memory("vise"), journal.memory("drawbar")
        assert (vise.cycles, vise.rest is not None, vise.fault) == (1, True, None)
        assert (drawbar.rest, drawbar.fault) == (None, Trouble.FIRE_SWITCH_STUCK_ON)
        assert journal.tolerances(config.clamps[3]).heat_loss == Range(0.9, 1.0)


async def test_measured_electronics_still_apply_and_can_be_read_before_an_upgrade(config, request):
    expected = {"charger_delay_ms": 420.0, "sag_pct": 5.5} if request.node.callspec.id != "v1" else {}
    assert stored_electronics(config).get("strap", {}) == expected
    async with open_journal(config) as journal:
        assert journal.electronics("strap") == expected


async def test_cycles_traces_and_events_can_still_be_read(config):
    async with open_journal(config):
        history = History(config.cell.state_dir)
        (cycle,) = await history.cycles("vise", traces=True)
        commands = [event.name for event in await history.events("vise") if event.kind == "command"]
    assert (cycle.master, cycle.pulses, cycle.ended_in) == ("cli:test", 1, State.CLAMPED)
    assert max(cycle.trace["gap_mm"]) > 0.7
    assert commands == ["unclamp", "clamp"]


async def test_users_can_still_log_in(config):
    users = Users(config.cell.state_dir)
    assert await users.authenticate("robot", "not-a-secret", "127.0.0.1") == Role.OPERATOR
