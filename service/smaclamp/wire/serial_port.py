"""Opens a serial port on the event loop."""

import asyncio
import errno
import os

from pymodbus.transport.serialtransport import SerialTransport

from smaclamp.config.modules import SerialConfig

_REMEDIES = {
    errno.ENOENT: "there is no such port. Check its name and its cable.",
    errno.EACCES: "permission denied. Add the service's user to the port's group, usually dialout.",
    errno.EAGAIN: "another program has it open. Stop that program.",
    errno.EBUSY: "another program has it open. Stop that program.",
}


class PortError(Exception):
    """One line with the cause and the remedy."""


def open_port(config: SerialConfig, protocol: asyncio.Protocol) -> asyncio.Transport:
    if "://" in config.device:
        # pyserial would open such an address with calls that block the scan.
        raise PortError(f"{config.device} is not a serial port. Name one, such as /dev/ttyUSB0.")
    loop, parity = asyncio.get_running_loop(), config.parity[0].upper()
    try:
        transport = SerialTransport(
            loop, protocol, config.device, config.baud, 8, parity, config.stop_bits, 0
        )
    except Exception as error:  # pyserial lets termios.error and ValueError through beside its own
        other = "it is no serial port, or refuses these settings. Check device, baud and parity."
        remedy = _REMEDIES.get(getattr(error, "errno", None) or 0, other)
        raise PortError(f"cannot open {config.device}: {remedy}") from error
    transport.setup()
    return transport


def identity(config: SerialConfig) -> str:
    """The same for two names of one port."""
    return os.path.realpath(config.device)


def character_time(config: SerialConfig) -> float:
    return (9 + (config.parity != "none") + config.stop_bits) / config.baud


def frame_gap(config: SerialConfig) -> float:
    """The silence that must part two frames: 3.5 characters, and never under 1.75 ms."""
    return max(3.5 * character_time(config), 0.00175)
