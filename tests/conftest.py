import os
import signal
from contextlib import ExitStack

import pytest
from hypothesis import settings

from tests.support.bench import Bench
from tests.support.processes import ANY_PORTS, Program

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# A shell starts background jobs with Ctrl-C ignored, and the programs under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def bench():
    """The demo cell on stepped time, clamped and charged."""
    return Bench().ready()


@pytest.fixture
def start(tmp_path):
    """Starts `smaclamp ARGUMENTS`, and ends it with the test."""
    with ExitStack() as programs:
        yield lambda *arguments, **options: programs.enter_context(
            Program(tmp_path / f"{arguments[0]}.log", *arguments, **options)
        )


@pytest.fixture
def start_demo(start, tmp_path):
    return lambda *options: start("demo", *ANY_PORTS, f"--state-dir={tmp_path / 'state'}", *options)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """CI installs every outside program, so a skip there is a failure."""
    report = yield
    if report.skipped and os.environ.get("SMACLAMP_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report
