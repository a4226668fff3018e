"""The OPC UA server."""

from typing import Annotated, Literal

from pydantic import Field

from smaclamp.config.base import AnyCase, Name, Port, Section

HostName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.:-]{1,253}$")]
Label = Annotated[str, Field(min_length=1, max_length=200)]


class NameplateConfig(Section):
    """What is written on a clamp, a fixture or the cell."""

    manufacturer: Label = "unknown"
    model: Label | None = None
    """Left out, it is the kind."""
    serial_number: Label | None = None
    """Left out, it is made from the cell's name and the clamp's."""


class OpcuaConfig(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    """The address to listen on. 0.0.0.0 means every interface."""
    port: Port = 4840
    host_names: tuple[HostName, ...] = ()
    """Further names and addresses by which clients reach this computer. They go into its certificate."""
    allow_anonymous: bool = False
    """Let clients in without a login."""
    anonymous_role: Annotated[Literal["observer", "operator"], AnyCase] = "operator"
    """What those clients may do."""
    allow_unencrypted: bool = False
    """Also offer an endpoint with security None, which asks for no certificate."""
    lock_timeout_s: float = Field(60.0, ge=1, le=86400)
    """A lock lapses when its owner has neither commanded the clamp nor renewed the lock for this long."""
    nameplate: NameplateConfig = NameplateConfig()
    """The cell's own."""
    nameplates: dict[Name, NameplateConfig] = Field(default_factory=dict)
    """By the name of the clamp or fixture."""
