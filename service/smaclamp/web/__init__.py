"""The web face: a live page, its JSON API, a health check and Prometheus metrics."""

from smaclamp.web.registers import Registers
from smaclamp.web.server import serve

__all__ = ["Registers", "serve"]
