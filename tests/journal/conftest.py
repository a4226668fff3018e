import resource
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from structlog.testing import capture_logs

from smaclamp.cli import main
from smaclamp.config.reader import load
from smaclamp.domain.messages import Commanded, CycleEnded, Master, Outcome, Request, StateChanged
from smaclamp.domain.snapshot import Snapshot
from smaclamp.domain.states import Command, Result, State
from smaclamp.journal import TRACED, History, open_journal

DEMO = Path(__file__).parents[2] / "config" / "demo.toml"


@pytest.fixture
def config_file(tmp_path):
    path = tmp_path / "cell.toml"
    path.write_text(DEMO.read_text())
    return path


@pytest.fixture
def config(config_file):
    return load(config_file)


class Reports:
    """Hands a journal what a controller would report."""

    def __init__(self, journal):
        self.journal, self.now = journal, 0.0
        self.values = dict.fromkeys(TRACED, 0.0) | {"state": State.CLAMPED, "fresh": True}

    def scan(self, *events, after=0.02, **values):
        self.now += after
        self.values |= values
        columns = {key: np.full(4, value) for key, value in self.values.items()}
        self.journal.observe(Snapshot(self.now, 0, (), columns), events)

    def enter(self, state, *events, **values):
        self.scan(*events, StateChanged("vise", self.values["state"], state), state=state, **values)

    def command(self, result, who="ann", command=Command.UNCLAMP):
        self.scan(Commanded("vise", Request("vise", command, Master("opcua", who)), Outcome(result, "why")))

    async def release(self, result=Result.ACCEPTED, meanwhile=()):
        request = Request("vise", Command.UNCLAMP, Master("opcua", "ann"))
        await self.journal.record_release(request, ["vise"])
        self.scan(*meanwhile)
        self.scan(Commanded("vise", request, Outcome(result, "why")))

    def ended(self, **figures):
        usual = CycleEnded("vise", self.journal.wear("vise").cycles, State.CLAMPED, 500, 1, 140, 5, 0.3, 2, 8)
        return replace(usual, **figures)

    async def cycle(self, **figures):
        await self.release()
        self.enter(State.RELEASING)
        self.enter(State.OPEN, temperature_c=140.0)
        self.enter(State.COOLING)
        for second in range(8):
            self.scan(after=1.0, temperature_c=130.0 - 10 * second)
        self.enter(State.CLAMPED, self.ended(**figures))


@pytest.fixture
def service(config):
    """Opens the journal as a service does, with the test's configuration or another."""

    @asynccontextmanager
    async def run(other=None):
        async with open_journal(other or config) as journal:
            yield Reports(journal)

    return run


@pytest.fixture
def history(config):
    return History(config.cell.state_dir)


@pytest.fixture
def changed(config):
    """The configuration with other values in one section of the journal, or of the vise."""

    def change(section, **values):
        if section == "journal":
            return config.model_copy(update={"journal": config.journal.model_copy(update=values)})
        vise, *others = config.clamps
        vise = vise.model_copy(update={section: getattr(vise, section).model_copy(update=values)})
        return config.model_copy(update={"clamps": (vise, *others)})

    return change


@pytest.fixture
def disk_full():
    """While it lasts, no file of this process can grow past its first page."""

    @contextmanager
    def full():
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, before[1]))
        try:
            with capture_logs():
                yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return full


@pytest.fixture
def smaclamp(monkeypatch, capsys):
    """Runs the command line off the test's event loop, and returns its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["smaclamp", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended, ThreadPoolExecutor(1) as thread:
            thread.submit(main).result()
        return (ended.value.code or 0, *capsys.readouterr())

    return run
