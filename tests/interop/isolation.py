"""Runs a test in namespaces of its own, where loopback is the only network.

mb2hal has been seen to connect to a garbage address while it exits, and LinuxCNC's start script ends
processes by name. In here neither reaches anything, every port is free, and nothing outlives the test.
"""

import functools
import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.cells import ROOT

_OUTSIDE = "SMACLAMP_OUTER_NAMESPACES"
_KINDS = ("net", "ipc", "pid")
_UNSHARE = (
    *("unshare", "--net", "--ipc", "--pid", "--fork", "--kill-child", "--mount-proc"),
    *(() if os.geteuid() == 0 else ("--map-current-user", "--keep-caps")),
)


def needs(package, *programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}: apt install {package}")


def _namespaces():
    return [os.readlink(f"/proc/self/ns/{kind}") for kind in _KINDS]


def assert_isolated():
    assert _OUTSIDE in os.environ, "decorate the test with @isolated"
    assert not set(_namespaces()) & set(os.environ[_OUTSIDE].split())
    links = json.loads(subprocess.check_output(["ip", "-json", "link", "show", "up"]))
    assert [link["ifname"] for link in links if link] == ["lo"]


def isolated(test):
    """The test takes `tmp_path`. Its fixtures are set up outside too, so they must start nothing unasked."""

    @functools.wraps(test)
    def run(**fixtures):
        if _OUTSIDE in os.environ:
            assert_isolated()
            return test(**fixtures)
        if subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode:
            pytest.skip("needs the right to make namespaces: run as root, or allow user namespaces")
        name = os.environ["PYTEST_CURRENT_TEST"].rpartition(" ")[0]
        # The shell stays as process 1, which reaps orphans.
        inside = ("sh", "-c", 'ip link set lo up && "$@"; exit $?', "sh")
        again = (sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--tb=short", name)
        again += (f"--basetemp={fixtures['tmp_path'] / 'inside'}",)
        environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
        environment |= {_OUTSIDE: " ".join(_namespaces()), "SMACLAMP_NO_SKIPS": "1"}
        done = subprocess.run(
            [*_UNSHARE, *inside, *again], cwd=ROOT, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            pytest.fail(done.stdout + done.stderr, pytrace=False)
        return None

    return pytest.mark.slow(needs("iproute2 util-linux", "ip", "unshare")(run))
