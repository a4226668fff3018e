"""The Modbus face: a server over TCP and RTU, and a client of PLCs that are only servers."""

from smaclamp.modbus.registers import RegisterMap
from smaclamp.modbus.server import serve

__all__ = ["RegisterMap", "serve"]
