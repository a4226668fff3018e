"""Starts the real programs, and talks to them as any client would."""

import atexit
import json
import select
import signal
import socket
import struct
import subprocess
import sys
import time
import urllib.request

from smaclamp.domain.states import State

SMACLAMP = (sys.executable, "-m", "smaclamp")
ANY_PORTS = ("--opcua-port=0", "--modbus-port=0", "--web-port=0", "--sim-port=0")
PATIENCE = 90.0
"""How long to wait for a condition before calling it a hang. No test passes or fails by its speed."""


def until(condition, what="the condition"):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what() if callable(what) else what}"
        time.sleep(0.003)
    return value


def free_port():
    """It stays bound: Linux then gives it to nobody who asks for any port, but lets a server that names it listen."""
    holder = socket.socket()
    atexit.register(holder.close)
    holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    holder.bind(("127.0.0.1", 0))
    return holder.getsockname()[1]


def http(method, url, body=None):
    data = None if body is None else json.dumps(body).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(url, data, method=method), timeout=PATIENCE) as reply:
        return json.load(reply)


class Program:
    """`smaclamp ARGUMENTS`, from its ready line until the end of the `with` block."""

    def __init__(self, log, *arguments, command=SMACLAMP, **options):
        self.log = log
        with log.open("ab") as errors:
            self.process = subprocess.Popen(
                [*command, *map(str, arguments)], stdout=subprocess.PIPE, stderr=errors, text=True, **options
            )
        ready, _, _ = select.select([self.process.stdout], [], [], PATIENCE)
        line = self.process.stdout.readline() if ready else ""
        if not line.startswith("ready"):
            self.stop(signal.SIGKILL)
            raise AssertionError(f"no ready line: {log.read_text()}")
        self.addresses = dict(word.split("=", 1) for word in line.split()[1:])
        """By label: opcua, modbus, web and simulator."""

    def stop(self, how=signal.SIGINT):
        if self.process.poll() is None:
            self.process.send_signal(how)
        status = self.process.wait(PATIENCE)
        self.process.stdout.close()
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    def port(self, label):
        return int(self.addresses[label].rstrip("/").rpartition(":")[2])

    def simulator(self, method, path, body=None):
        return http(method, self.addresses["simulator"] + path, body)

    def truth(self, clamp):
        return self.simulator("GET", f"/clamps/{clamp}")


class Plc:
    """A bare Modbus TCP master that shares no code with the product."""

    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._socket.close()

    def ask(self, function, address, value):
        self._socket.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, function, address, value))
        header = self._socket.recv(7, socket.MSG_WAITALL)
        reply = self._socket.recv(struct.unpack(">H", header[4:6])[0] - 1, socket.MSG_WAITALL)
        assert reply[0] == function, f"exception {reply[1]}"
        return reply

    def read(self, address, count):
        return struct.unpack(f">{count}H", self.ask(3, address, count)[2:])

    def status(self, slot):
        return self.read(1000 + 16 * slot, 16)

    def state(self, slot):
        return State(self.status(slot)[0])

    def command(self, slot, command):
        """One whole handshake. Returns the result."""
        self.ask(6, 6000 + 4 * slot, 0)
        self.ask(6, 6000 + 4 * slot, command)
        result = until(lambda: (status := self.status(slot))[2] == command and status[3])
        self.ask(6, 6000 + 4 * slot, 0)
        return result

    def wait_for(self, slot, state):
        until(lambda: self.state(slot) == state, lambda: f"{state.label} on slot {slot}: {self.status(slot)}")
