"""The options of the commands that talk to a running service."""

import math
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from smaclamp.errors import UsageError

DEMO_URL = "opc.tcp://127.0.0.1:4840"
PASSWORD_VARIABLE = "SMACLAMP_PASSWORD"
_PANEL = "Reaching the service"

Target = Annotated[str, typer.Argument(metavar="NAME", help="A clamp or a fixture.")]
Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        envvar="SMACLAMP_URL",
        help=f"Its OPC UA address. By default that of --config, or else {DEMO_URL}.",
        rich_help_panel=_PANEL,
    ),
]
CellFile = Annotated[
    Path | None,
    typer.Option(
        "--config",
        "-c",
        metavar="FILE",
        help="On the service's own computer: take its address and certificates from its TOML file.",
        rich_help_panel=_PANEL,
    ),
]
UserName = Annotated[
    str | None,
    typer.Option(
        "--user",
        "-u",
        envvar="SMACLAMP_USER",
        help=f"Log in. The password is asked for, or comes from {PASSWORD_VARIABLE} or standard input.",
        rich_help_panel=_PANEL,
    ),
]
TrustServer = Annotated[
    str | None,
    typer.Option(
        "--trust-server",
        metavar="FINGERPRINT",
        help="Trust the service's certificate from now on, if it has this fingerprint.",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class Remote:
    url: Url = None
    config: CellFile = None
    user: UserName = None
    trust_server: TrustServer = None


@dataclass(frozen=True)
class Waiting:
    wait: Annotated[bool, typer.Option("--wait", "-w", help="Return only when it has taken effect.")] = False
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long --wait waits before it fails.")
    ] = 300

    def __post_init__(self) -> None:
        if not 0 < self.timeout < math.inf:
            raise UsageError(f"--timeout cannot be {self.timeout:g}. Give a number of seconds above 0.")


def ask_password(prompt: str, twice: bool = False) -> str:
    """Never from the command line, where other users of the computer could read it."""
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if sys.stdin.isatty():
        return str(typer.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True))
    if password := sys.stdin.buffer.readline(4096).decode("utf-8-sig", "replace").rstrip("\r\n"):
        return password
    raise UsageError(f"No password was given. Set {PASSWORD_VARIABLE}, or send it on standard input.")
