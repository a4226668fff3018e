"""The configuration that `smaclamp init` writes, made fit for a test."""

import re
import socket
from contextlib import ExitStack

from tests.deploy.examples import edit


class Ports(ExitStack):
    """Moves the starter configuration's usual ports to free ones, and keeps those free until it is closed."""

    def __init__(self):
        super().__init__()
        self.free = {usual: self._reserve() for usual in ("4840", "5020", "5021", "8080", "8081")}

    def _reserve(self):
        # Linux gives a bound port to nobody who asks for any port, but lets a server that names it listen.
        holder = self.enter_context(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        return str(holder.getsockname()[1])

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
