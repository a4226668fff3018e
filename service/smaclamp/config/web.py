"""The web page, health check and metrics."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from smaclamp.config.base import AnyCase, Port, Section


def _is_bare_name(name: str) -> str:
    if not name or any(mark in name for mark in ":/* "):
        raise ValueError(f'"{name}" is not a host name. Give it with no scheme, port or wildcard.')
    return name


class WebConfig(Section):
    enabled: bool = True
    """Serve the page, /healthz and /metrics."""
    host: str = "127.0.0.1"
    """The address to listen on. 0.0.0.0 is every interface."""
    port: Port = 8080
    """0 takes any free port."""
    allow_anonymous: bool = False
    """Anyone who reaches the port may see and command every clamp, with no login."""
    host_names: tuple[Annotated[str, AnyCase, AfterValidator(_is_bare_name)], ...] = ()
    """Names that browsers and Prometheus use for this server, besides localhost and the computer's own."""
    certificate: Path | None = None
    """A PEM certificate chain, which turns on HTTPS. A relative path starts at cell.state_dir."""
    private_key: Path | None = None
    """The certificate's PEM key, with no passphrase. A relative path starts at cell.state_dir."""
    login_h: float = Field(12.0, ge=0.01, le=8784)
    """How long a login lasts."""

    @model_validator(mode="after")
    def _has_both_halves(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("HTTPS needs a certificate and its private_key. Give both, or neither.")
        return self
