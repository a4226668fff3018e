"""Cross-checks on the serial lines."""

import os
from collections.abc import Iterator

from smaclamp.config.draft import Parts
from smaclamp.config.modbus import ModbusConfig
from smaclamp.config.modules import SerialConfig
from smaclamp.config.problems import Keys, Problem


def check_links(parts: Parts) -> Iterator[Problem]:
    server = parts.one(ModbusConfig, "modbus").valid
    first: dict[str, tuple[Keys, SerialConfig]] = {}
    for keys, device in [(p.keys, p.valid) for p in parts.modules] + [(p.keys, p.valid) for p in parts.plcs]:
        if not device or not (serial := device.serial):
            continue
        if not 1 <= device.unit <= 247:
            yield Problem((*keys, "unit"), "no unit on a serial line answers to this. Give 1 to 247.")
        port = os.path.realpath(serial.device)  # /dev/serial/by-id has another name for each port
        if server and server.serial and os.path.realpath(server.serial.device) == port:
            text = "[modbus.serial] serves on this port, and a line has one master. Use another port."
            yield Problem((*keys, "serial", "device"), text)
        other, settings = first.setdefault(port, (keys, serial))
        if settings.model_dump(exclude={"device"}) != serial.model_dump(exclude={"device"}):
            text = f"{parts.draft.place(other)} sets this port otherwise. Give both the same settings."
            yield Problem((*keys, "serial"), text)
