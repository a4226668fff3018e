"""`smaclamp cert`"""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp.cli._app import SET_UP, ConfigPath, app
from smaclamp.errors import UsageError, UserError

if TYPE_CHECKING:
    from cryptography import x509

    from smaclamp.access.pki import Pki

cert = typer.Typer(no_args_is_help=True, help="Manage the OPC UA certificates of the server and its clients.")
app.add_typer(cert, name="cert", rich_help_panel=SET_UP)

Which = Annotated[
    str, typer.Argument(metavar="CERTIFICATE", help="A fingerprint from `smaclamp cert list`, or a file.")
]
_SHORTEST_FINGERPRINT = 8


@cert.command("list")
def list_certificates(path: ConfigPath) -> None:
    """Show the server's own certificate, the trusted clients and those that were turned away."""
    from smaclamp.access.certificates import hosts_of, load_credentials
    from smaclamp.access.pki import contents, own_warnings

    pki, _, hosts = _cell(path)
    print(f"Own, in {pki.own}")
    if own := load_credentials(pki.own):
        print(f"  {_describe(own.certificate)}\n  for {', '.join(hosts_of(own.certificate))}")
        for warning in own_warnings(own.certificate, hosts):
            print(f"  {warning}")
    else:
        print("  none yet: the service makes it when it first starts")
    for title, folder in (("Trusted", pki.trusted), ("Rejected", pki.rejected)):
        print(f"{title}, in {folder}")
        print("\n".join(f"  {_describe(each)}" for each in contents(folder).values()) or "  none")


@cert.command()
def trust(path: ConfigPath, which: Which) -> None:
    """Let a client application connect. A running service follows at once."""
    from smaclamp.access.pki import flaw_of

    pki, _, _ = _cell(path)
    certificate = _pick(which, pki)
    if flaw := flaw_of(certificate):
        raise UserError(f"That certificate cannot be trusted: {flaw.value}. Have the client make a new one.")
    pki.trust(certificate)
    print(f"Trusted {_describe(certificate)}")


@cert.command()
def reject(path: ConfigPath, which: Which) -> None:
    """Stop trusting a client application. A running service closes its connections."""
    pki, _, _ = _cell(path)
    certificate = _pick(which, pki)
    pki.distrust(certificate)
    print(f"Rejected {_describe(certificate)}")


@cert.command()
def renew(path: ConfigPath) -> None:
    """Make the server a new certificate, for the host names that it has now."""
    pki, name, hosts = _cell(path)
    print(f"Made {_describe(pki.renew(name, hosts).certificate)}")
    print("Restart the service, and have its clients trust the new certificate.")


def _cell(path: Path) -> "tuple[Pki, str, list[str]]":
    from smaclamp.access.certificates import host_names
    from smaclamp.access.pki import Pki
    from smaclamp.config.reader import load

    config = load(path)
    hosts = host_names(config.opcua.host, config.opcua.host_names)
    return Pki(config.cell.state_dir), config.cell.name, hosts


def _pick(which: str, pki: "Pki") -> "x509.Certificate":
    from smaclamp.access.certificates import fingerprint, read_certificate
    from smaclamp.access.pki import contents

    if os.path.exists(which):
        return read_certificate(Path(which))
    start = which.replace(":", "").lower()
    known = {*contents(pki.rejected).values(), *contents(pki.trusted).values()}
    found = [each for each in known if fingerprint(each).startswith(start)]
    if len(found) != 1 or len(start) < _SHORTEST_FINGERPRINT:
        raise UsageError(
            f'"{which}" is neither a file nor the fingerprint of one known certificate. '
            f"Give at least {_SHORTEST_FINGERPRINT} digits of one that `smaclamp cert list` shows."
        )
    return found[0]


def _describe(certificate: "x509.Certificate") -> str:
    from smaclamp.access.certificates import common_name, short_fingerprint
    from smaclamp.access.pki import flaw_of

    flaw = flaw_of(certificate)
    line = f"{short_fingerprint(certificate)}  until {certificate.not_valid_after_utc:%Y-%m-%d}"
    return f"{line}  {common_name(certificate)}" + (f" ({flaw.value})" if flaw else "")
