"""The configuration that `smaclamp init` writes, made fit for a test."""

import re

from tests.deploy.examples import edit
from tests.support.processes import free_port


class Ports:
    """Moves the starter configuration's usual ports to free ones."""

    def __init__(self):
        self.free = {usual: str(free_port()) for usual in ("4840", "5020", "5021", "8080", "8081")}

    def moved(self, text):
        return re.sub(rf"\b({'|'.join(self.free)})\b", lambda usual: self.free[usual[0]], text)

    def settle(self, path):
        """It also lengthens the timeouts, so that a busy computer does not latch a fault."""
        edit(
            path,
            ("port = 5021", "port = 5021\ntimeout_ms = 5000\nwatchdog = { timeout_ms = 10000 }"),
            ("\n[clamps.io]", "\n[clamps.permit]\ntimeout_ms = 10000\n[clamps.io]"),
            ("longest_s = 60", "longest_s = 600"),
        )
        path.write_text(self.moved(path.read_text("utf-8")), "utf-8")
