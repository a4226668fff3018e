"""Stands at LinuxCNC's panel for a test: a call comes in as a line of JSON, and its value goes out as one.

It runs in the system's Python, which has LinuxCNC's modules.
"""

import json
import subprocess
import sys

import hal
import linuxcnc


class Operator:
    def __init__(self):
        self._component = hal.component("operator")
        self._component.ready()

    def read(self, *names):
        return [hal.get_value(name) for name in names]

    def set_signal(self, name, value):
        subprocess.run(["halcmd", "sets", name, str(value)], check=True)

    def switch_on(self):
        self._command, self._status = linuxcnc.command(), linuxcnc.stat()
        self._errors, self._heard = linuxcnc.error_channel(), []
        for state in (linuxcnc.STATE_ESTOP_RESET, linuxcnc.STATE_ON):
            self._command.state(state)
            self._command.wait_complete(60)

    def mdi(self, line):
        self._enter(linuxcnc.MODE_MDI)
        self._command.mdi(line)

    def run(self, program):
        self._enter(linuxcnc.MODE_AUTO)
        self._command.program_open(program)
        self._command.auto(linuxcnc.AUTO_RUN, 0)

    def status(self):
        status = self._status
        status.poll()
        while error := self._errors.poll():
            self._heard.append(error[1])
        return {
            "idle": status.interp_state == linuxcnc.INTERP_IDLE and status.state != linuxcnc.RCS_EXEC,
            "on": status.task_state == linuxcnc.STATE_ON,
            "tool": status.tool_in_spindle,
            "x": status.actual_position[0],
            "errors": [text for text in self._heard if "realtime delay" not in text],
        }

    def _enter(self, mode):
        if self.status()["errors"]:
            # LinuxCNC reports an error before it has finished aborting, and drops a line that comes between.
            self._command.abort()
            self._command.wait_complete(60)
        self._heard.clear()
        if self._status.task_mode != mode:
            self._command.mode(mode)
            self._command.wait_complete(60)


if __name__ == "__main__":
    operator = Operator()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print("=" + json.dumps(getattr(operator, name)(*arguments)), flush=True)
