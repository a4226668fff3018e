"""X.509 certificates of applications: reading them, and making our own."""

import ipaddress
import socket
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from smaclamp.access.files import write_private
from smaclamp.errors import UsageError, UserError

LIFETIME = timedelta(days=5 * 365)
WARNING_TIME = timedelta(days=90)
SHORT_FINGERPRINT = 16
"""The hexadecimal digits that people are shown."""

UNREADABLE = (ValueError, x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType)
"""What `parse` raises."""


def parse(content: bytes) -> x509.Certificate:
    """From PEM or DER. Of a chain, the first."""
    if content[:2] == b"\x30\x82":
        certificate = x509.load_der_x509_certificate(content[: 4 + int.from_bytes(content[2:4])])
    elif b"-----BEGIN" in content:
        certificate = x509.load_pem_x509_certificate(content)
    else:
        certificate = x509.load_der_x509_certificate(content)
    # These parts are parsed on first use. A flaw in them must show here.
    _ = certificate.subject, certificate.issuer, certificate.extensions
    return certificate


def read_certificate(path: Path) -> x509.Certificate:
    try:
        with path.open("rb") as file:
            return parse(file.read(1 << 20))
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path and its mode.") from None
    except UNREADABLE:
        raise UsageError(f"{path} is not a certificate. Give an X.509 file in PEM or DER form.") from None


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def short_fingerprint(certificate: x509.Certificate) -> str:
    return fingerprint(certificate)[:SHORT_FINGERPRINT]


def common_name(certificate: x509.Certificate) -> str:
    names = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
    name = str(names[0].value) if names else certificate.subject.rfc4514_string()
    return "".join(c if c.isprintable() else "?" for c in name[:100])


def in_date(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def application_uris(certificate: x509.Certificate) -> list[str]:
    return _alternative_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)


def hosts_of(certificate: x509.Certificate) -> list[str]:
    names = _alternative_names(certificate)
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]


def host_names(listening_on: str, further: Iterable[str] = ()) -> list[str]:
    """The names by which clients may reach this computer. DNS is not asked: it can hang a start."""
    names = [socket.gethostname(), "localhost", "127.0.0.1", "::1", listening_on, *further]
    usable = (name for name in names if name.isascii() and name not in ("", "0.0.0.0", "::"))
    return list(dict.fromkeys(str(_general_name(name).value) for name in usable))


@dataclass(frozen=True)
class Credentials:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def uri(self) -> str:
        return application_uris(self.certificate)[0]

    def save(self, folder: Path) -> None:
        key = self.key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        write_private(folder / "key.pem", key)
        write_private(folder / "certificate.der", der(self.certificate))


def make_credentials(
    name: str, uri: str, hosts: Iterable[str], key: rsa.RSAPrivateKey | None = None
) -> Credentials:
    """A self-signed application instance certificate, with the fields of OPC 10000-6, 6.2.2."""
    key = key or rsa.generate_private_key(public_exponent=65537, key_size=2048)
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, name.encode()[:64].decode(errors="ignore")),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "smaclamp"),
        ]
    )
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    names = [x509.UniformResourceIdentifier(uri), *map(_general_name, hosts)]
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))  # a PLC's clock often holds local time
        .not_valid_after(now + LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    return Credentials(certificate, key)


def load_credentials(folder: Path) -> Credentials | None:
    """None if the folder holds no certificate yet."""
    key_file = folder / "key.pem"
    remedy = "Restore the pair, or delete both files to have a new pair made."
    try:
        if not (folder / "certificate.der").exists():
            return None
        certificate = read_certificate(folder / "certificate.der")
        if key_file.stat().st_mode & 0o077:  # a pair that was copied in
            key_file.chmod(0o600)
        key = serialization.load_pem_private_key(key_file.read_bytes(), password=None)
    except OSError as error:
        raise UserError(f"{error.filename} cannot be used: {error.strerror}. {remedy}") from None
    except (ValueError, TypeError):
        raise UserError(f"{key_file} is not a PEM key without a password. {remedy}") from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise UserError(f"{key_file} is not the RSA key of the certificate beside it. {remedy}")
    if not application_uris(certificate):
        raise UserError(f"The certificate in {folder} names no application URI. {remedy}")
    return Credentials(certificate, key)


def _alternative_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    try:
        return certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return x509.SubjectAlternativeName([])


def _general_name(host: str) -> x509.IPAddress | x509.DNSName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
