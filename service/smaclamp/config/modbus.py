"""The Modbus server, and the PLCs that the service polls."""

from smaclamp.config.base import Port, Section
from smaclamp.config.modules import DeviceConfig


class ModbusConfig(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Port = 5020


class PlcConfig(DeviceConfig):
    pass
