"""The OPC UA face. `stack` serves the protocol, `model` declares the nodes, the rest binds them to a cell."""

from smaclamp.opcua.face import serve

__all__ = ["serve"]
