"""Runs the command line in the test's own process, which saves a second of imports each time."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from smaclamp.cli import main


def command(*arguments, typed=""):
    """`smaclamp ARGUMENTS` on a screen of 80 columns. It leaves the process's logging as it was."""
    out, errors = io.StringIO(), io.StringIO()
    with (
        patch.multiple(sys, argv=["smaclamp", *map(str, arguments)], stdin=io.StringIO(typed)),
        patch.dict("os.environ", COLUMNS="80"),
        patch("smaclamp.logs.configure"),
        redirect_stdout(out),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return CompletedProcess(arguments, end.value.code or 0, out.getvalue(), errors.getvalue())
