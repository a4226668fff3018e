"""An application's certificate folders: its own, the trusted and the rejected."""

import os
import socket
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from enum import Enum
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import rsa

from smaclamp.access import certificates
from smaclamp.access.certificates import Credentials, der, fingerprint
from smaclamp.access.files import locked, make_folder, write_private
from smaclamp.errors import UserError

MOST_REJECTED = 100


class Flaw(Enum):
    UNTRUSTED = "it is not trusted"
    OUT_OF_DATE = "it has expired, or is not valid yet"
    WEAK = "its key is not RSA of 2048 to 4096 bits, or it is signed with SHA-1 or MD5"


def flaw_of(certificate: x509.Certificate) -> Flaw | None:
    """What is wrong with a certificate, whoever trusts it."""
    try:
        key, digest = certificate.public_key(), certificate.signature_hash_algorithm
    except (UnsupportedAlgorithm, ValueError):
        return Flaw.WEAK
    strong_key = isinstance(key, rsa.RSAPublicKey) and 2048 <= key.key_size <= 4096
    if not strong_key or (digest and digest.digest_size < 32):
        return Flaw.WEAK
    return None if certificates.in_date(certificate) else Flaw.OUT_OF_DATE


class Pki:
    """Trust is given to one certificate at a time, whoever signed it. The methods read and write files."""

    def __init__(self, state_dir: Path) -> None:
        root = state_dir / "pki"
        self.own, self.trusted, self.rejected = root / "own", root / "trusted", root / "rejected"
        self._trusted: tuple[object, frozenset[str]] = (None, frozenset())

    def credentials(self, name: str, hosts: Iterable[str] = ()) -> Credentials:
        """Our own, made on first use."""
        if own := certificates.load_credentials(self.own):
            return own
        with locked(self.own):  # two first uses at once would leave one's key beside the other's certificate
            return certificates.load_credentials(self.own) or self.renew(name, hosts)

    def renew(self, name: str, hosts: Iterable[str] = ()) -> Credentials:
        """A new certificate. The key stays, so that a crash between the two files spoils nothing."""
        old = certificates.load_credentials(self.own)
        host = socket.gethostname()
        uri = old.uri if old else f"urn:{quote(host)}:smaclamp:{quote(name)}"
        new = certificates.make_credentials(f"smaclamp {name}@{host}", uri, hosts, old.key if old else None)
        new.save(self.own)
        make_folder(self.trusted)
        make_folder(self.rejected)
        return new

    def check(self, certificate: x509.Certificate) -> Flaw | None:
        stamp = _stamp(self.trusted)
        if stamp != self._trusted[0]:
            self._trusted = stamp, frozenset(map(fingerprint, contents(self.trusted).values()))
        trusted = fingerprint(certificate) in self._trusted[1]
        return flaw_of(certificate) or (None if trusted else Flaw.UNTRUSTED)

    def trust(self, certificate: x509.Certificate) -> None:
        if certificate not in contents(self.trusted).values():
            write_private(self.trusted / _file_name(certificate), der(certificate))
        _remove(self.rejected, certificate)

    def distrust(self, certificate: x509.Certificate) -> None:
        _remove(self.trusted, certificate)
        self.note_rejected(certificate)

    def note_rejected(self, certificate: x509.Certificate) -> bool:
        """Keep it for someone to look at, in place of the oldest if need be. False if it is there already."""
        path = self.rejected / _file_name(certificate)
        if os.path.exists(path):
            return False
        write_private(path, der(certificate))
        for _, name in sorted(_stamp(self.rejected), reverse=True)[MOST_REJECTED:]:
            (self.rejected / name).unlink(missing_ok=True)
        return True


def contents(folder: Path) -> dict[Path, x509.Certificate]:
    """The certificates in a folder, the oldest file first. Other files are passed over."""
    found = {}
    for _, name in sorted(_stamp(folder)):
        try:
            found[folder / name] = certificates.read_certificate(folder / name)
        except UserError:
            continue
    return found


def own_warnings(certificate: x509.Certificate, hosts: Iterable[str]) -> list[str]:
    remedy = "Run `smaclamp cert renew`, restart, and have the clients trust the new one."
    warnings, end = [], certificate.not_valid_after_utc
    if (left := end - datetime.now(UTC)) < certificates.WARNING_TIME:
        verb = "expires" if left.total_seconds() > 0 else "expired"
        warnings.append(f"The server's certificate {verb} on {end:%Y-%m-%d}. {remedy}")
    named = {name.lower() for name in certificates.hosts_of(certificate)}
    if missing := [host for host in hosts if host.lower() not in named]:
        warnings.append(f"The server's certificate does not name {', '.join(missing)}. {remedy}")
    return warnings


def _file_name(certificate: x509.Certificate) -> str:
    return f"{fingerprint(certificate)}.der"


def _stamp(folder: Path) -> list[tuple[int, str]]:
    """When each file last changed. One that vanishes meanwhile must not take the others' trust with it."""
    stamp = []
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if entry.is_file() and not entry.name.startswith("."):
                    stamp.append((entry.stat().st_ctime_ns, entry.name))
    return stamp


def _remove(folder: Path, certificate: x509.Certificate) -> None:
    for path, other in contents(folder).items():
        if other == certificate:
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise UserError(f"{path} cannot be removed: {error.strerror}. Check its owner.") from None
