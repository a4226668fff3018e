"""Who is behind a session."""

from __future__ import annotations

import hmac
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import structlog
from asyncua import ua
from asyncua.crypto import uacrypto
from cryptography.exceptions import InvalidSignature

from smaclamp.access import Role, Users, certificates
from smaclamp.access.accounts import ANONYMOUS
from smaclamp.access.pki import flaw_of
from smaclamp.opcua.stack.channel import Channel
from smaclamp.opcua.stack.endpoints import SECURE_POLICIES, Endpoints
from smaclamp.opcua.stack.refusal import Refusal, Status

log = structlog.get_logger()

_BASIC, _, _PSS = SECURE_POLICIES
_DECRYPT = {
    _BASIC.AsymmetricEncryptionURI: uacrypto.decrypt_rsa_oaep,
    _PSS.AsymmetricEncryptionURI: uacrypto.decrypt_rsa_oaep_sha256,
}
_VERIFY = {
    _BASIC.AsymmetricSignatureURI: uacrypto.verify_sha256,
    _PSS.AsymmetricSignatureURI: uacrypto.verify_pss_sha256,
}
_LONGEST_SECRET_BYTES = 2048


@dataclass(frozen=True)
class User:
    name: str
    role: Callable[[], Role | None]
    """The role now. None once the user is removed, or has a new password or certificate."""


class Logins:
    def __init__(self, endpoints: Endpoints, users: Users) -> None:
        self._endpoints, self._users = endpoints, users

    async def identify(self, request: ua.ActivateSessionParameters, channel: Channel, nonce: bytes) -> User:
        challenge = self._endpoints.certificate_der + nonce
        if channel.encrypted and not _signed(channel.certificate, challenge, request.ClientSignature):
            raise Refusal(Status.BadApplicationSignatureInvalid)
        token = request.UserIdentityToken
        if isinstance(token, ua.UserNameIdentityToken):
            return await self._by_password(token, channel, nonce)
        if isinstance(token, ua.X509IdentityToken):
            return self._by_certificate(token, channel, challenge, request.UserTokenSignature)
        absent = isinstance(token, ua.ExtensionObject) and token.TypeId.is_null()
        if not (absent or isinstance(token, ua.AnonymousIdentityToken)):
            raise Refusal(Status.BadIdentityTokenInvalid)
        if not self._endpoints.config.allow_anonymous:
            raise Refusal(Status.BadIdentityTokenRejected)
        role = Role(self._endpoints.config.anonymous_role)
        return User(ANONYMOUS, lambda: role)

    async def _by_password(self, token: ua.UserNameIdentityToken, channel: Channel, nonce: bytes) -> User:
        name, secret = token.UserName or "", token.Password or b""
        if token.EncryptionAlgorithm:
            secret = self._decrypt(token.EncryptionAlgorithm, secret, nonce)
        elif secret and not channel.encrypted:
            raise Refusal(Status.BadIdentityTokenInvalid)
        if not await self._users.authenticate(name, secret.decode(errors="replace"), channel.peer):
            raise Refusal(Status.BadUserAccessDenied)
        return self._user(name, "password_hash")

    def _by_certificate(
        self, token: ua.X509IdentityToken, channel: Channel, challenge: bytes, signature: ua.SignatureData
    ) -> User:
        try:
            certificate = certificates.parse(token.CertificateData or b"")
        except certificates.UNREADABLE:
            raise Refusal(Status.BadIdentityTokenInvalid) from None
        name = self._users.holder_of(certificates.fingerprint(certificate))
        if name is None or flaw_of(certificate):
            log.warning("login refused", certificate=certificates.common_name(certificate), peer=channel.peer)
            raise Refusal(Status.BadIdentityTokenRejected)
        if not _signed(certificate, challenge, signature):
            raise Refusal(Status.BadUserSignatureInvalid)
        return self._user(name, "certificate_sha256")

    def _user(self, name: str, proof: str) -> User:
        shown = getattr(self._users.account(name), proof, None)

        def role() -> Role | None:
            account = self._users.account(name)
            return account.role if account and getattr(account, proof) == shown else None

        return User(name, role)

    def _decrypt(self, algorithm: str, secret: bytes, nonce: bytes) -> bytes:
        """The plain text is a length, the password and the session's nonce, which stops a replay."""
        key = self._endpoints.credentials.key
        size = key.key_size // 8
        if algorithm not in _DECRYPT or len(secret) > _LONGEST_SECRET_BYTES:
            raise Refusal(Status.BadIdentityTokenInvalid)
        blocks = (secret[at : at + size] for at in range(0, len(secret), size))
        try:
            plain = b"".join(_DECRYPT[algorithm](key, block) for block in blocks)
        except ValueError:
            raise Refusal(Status.BadIdentityTokenInvalid) from None
        plain = plain[4 : 4 + int.from_bytes(plain[:4], "little")]
        if not hmac.compare_digest(plain[-len(nonce) :], nonce):
            raise Refusal(Status.BadIdentityTokenInvalid)
        return plain[: -len(nonce)]


def _signed(certificate: Any, challenge: bytes, signature: ua.SignatureData) -> bool:
    try:
        _VERIFY[signature.Algorithm](certificate, challenge, signature.Signature or b"")
    except (KeyError, InvalidSignature):
        return False
    return True
