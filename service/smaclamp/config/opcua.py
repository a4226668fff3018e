"""The OPC UA server."""

from smaclamp.config.base import Port, Section


class OpcuaConfig(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Port = 4840
    allow_anonymous: bool = False
    allow_unencrypted: bool = False
