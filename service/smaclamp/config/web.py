"""The web page, health check and metrics."""

from smaclamp.config.base import Port, Section


class WebConfig(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Port = 8080
    allow_anonymous: bool = False
