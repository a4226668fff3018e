"""A configuration file that a test edits as text."""

import pytest

from smaclamp.config.problems import ConfigError
from smaclamp.config.reader import load

TWO_CLAMPS = """\
version = 1

[cell]
name = "mill"

[modules.io]
port = 5021

[defaults]
bank = { capacitance_f = 1.2, charge_current_a = 20, bleed_ohm = 2 }
io = { permit = 0 }

[templates.small]
element = { diameter_mm = 0.38, length_mm = 60, series = 6, parallel = 26 }
spring = { type = "helical", force_n = 3500, wire_mm = 7.5, mean_diameter_mm = 30, coils = 12 }

[[clamps]]
name = "left"
slot = 0
kind = "vise"
template = "small"
min_force_n = 1700
clearance_mm = 0.7
io = { charger = 0, fire = 1, bleed = 2, bank_voltage = 0 }

[[clamps]]
name = "right"
slot = 1
kind = "strap"
template = "small"
min_force_n = 1800
clearance_mm = 0.65

[clamps.io]
charger = 3
fire = 4
bleed = 5
bank_voltage = 1
"""


class CellFile:
    """A valid file of two clamps. Each edit is (old, new), or text to add at the end."""

    def __init__(self, path):
        self.path = path

    def text(self, *edits):
        text = TWO_CLAMPS
        for edit in edits:
            if isinstance(edit, str):
                text += f"{edit}\n"
            else:
                assert edit[0] in text
                text = text.replace(*edit, 1)
        return text

    def write(self, *edits, encoding="utf-8", newline="\n"):
        self.path.write_text(self.text(*edits), encoding, newline=newline)
        return self.path

    def load(self, *edits, **saved_as):
        return load(self.write(*edits, **saved_as))

    def errors(self, *edits, **saved_as):
        with pytest.raises(ConfigError) as refusal:
            self.load(*edits, **saved_as)
        assert refusal.value.exit_status == 2
        return str(refusal.value).replace(str(self.path), self.path.name).splitlines()


def patient(text, port):
    """A file whose module is at port 5021, moved to `port`. A busy computer then passes for no lost link."""
    module = f"port = {port}\ntimeout_ms = 2500\nwatchdog = {{ timeout_ms = 4000 }}"
    return text.replace("port = 5021", module) + "\n[defaults.permit]\ntimeout_ms = 3500\n"
