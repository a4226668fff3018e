"""A copy of a folder under deploy/, and LinuxCNC's programs running in it as an ordinary user."""

import json
import os
import pwd
import shutil
import subprocess
from pathlib import Path

from tests.deploy.examples import DEPLOY
from tests.interop.isolation import assert_isolated
from tests.support.processes import until


class Workshop:
    """The programs see the copy as their /tmp. That keeps their lock files apart, and spares the ordinary
    user a path through folders that only root may enter. They end with the test's namespace."""

    def __init__(self, tmp_path, example):
        self.folder = Path(shutil.copytree(DEPLOY / example, tmp_path / example))
        self.log = tmp_path / "linuxcnc.log"
        shutil.copy(Path(__file__).with_name("hal_operator.py"), self.folder)
        self._become = []
        if os.geteuid() == 0:
            user = pwd.getpwnam("nobody")
            self._become = [f"--reuid={user.pw_uid}", f"--regid={user.pw_gid}", "--clear-groups"]
            for path in (self.folder, *self.folder.rglob("*")):
                os.chown(path, user.pw_uid, user.pw_gid)

    def spawn(self, *command, stdout=None):
        assert_isolated()
        private = ("unshare", "--mount", "sh", "-c", 'mount --bind "$0" /tmp && cd /tmp && exec "$@"')
        # With no new privileges rtapi_app cannot take a real-time priority and starve the service.
        ordinary = ("setpriv", *self._become, "--no-new-privs", "--inh-caps=-all", "--ambient-caps=-all")
        with self.log.open("ab") as log:
            return subprocess.Popen(
                [*private, self.folder, *ordinary, *command],
                env={"HOME": "/tmp", "PATH": "/usr/bin:/bin", "LANG": "C.UTF-8", "NO_AT_BRIDGE": "1"},
                stdin=subprocess.PIPE,
                stdout=stdout or log,
                stderr=log,
                text=True,
            )

    def launch(self, *command, ready, typed=""):
        """Starts LinuxCNC or a bare HAL, and waits until it has printed `ready`."""
        self._main = self.spawn(*command)
        print(typed, end="", file=self._main.stdin, flush=True)
        until(lambda: ready in self.log.read_text() or self._main.poll() is not None, self.log.read_text)
        assert self._main.poll() is None, self.log.read_text()
        self._operator = self.spawn("python3", "hal_operator.py", stdout=subprocess.PIPE)

    def ask(self, *call):
        """Calls a method of hal_operator.Operator."""
        print(json.dumps(call), file=self._operator.stdin, flush=True)
        for line in self._operator.stdout:
            if line.startswith("="):
                return json.loads(line[1:])
        raise AssertionError(self.log.read_text())

    def __getitem__(self, name):
        return self.ask("read", name)[0]

    def wait_for(self, name, value=True):
        until(lambda: self[name] == value, lambda: f"{name} = {value}\n{self.log.read_text()[-2000:]}")
