"""The ways in that the server offers, and which applications may use them."""

import asyncio
import re

import structlog
from asyncua import ua
from asyncua.crypto import security_policies as policies
from cryptography import x509

from smaclamp.access import certificates
from smaclamp.access.certificates import Credentials
from smaclamp.access.pki import Flaw, Pki
from smaclamp.config.opcua import OpcuaConfig
from smaclamp.errors import UserError
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.status import PRODUCT_URI

log = structlog.get_logger()

SECURE_POLICIES = (
    policies.SecurityPolicyBasic256Sha256,
    policies.SecurityPolicyAes128Sha256RsaOaep,
    policies.SecurityPolicyAes256Sha256RsaPss,
)
TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"
FLAWS = {
    Flaw.UNTRUSTED: Status.BadCertificateUntrusted,
    Flaw.OUT_OF_DATE: Status.BadCertificateTimeInvalid,
    Flaw.WEAK: Status.BadCertificatePolicyCheckFailed,
}
Mode = ua.MessageSecurityMode


def url_of(host: str, port: int) -> str:
    return f"opc.tcp://[{host}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"


class Endpoints:
    def __init__(self, name: str, config: OpcuaConfig, credentials: Credentials, pki: Pki) -> None:
        self.name, self.config, self.credentials, self.pki = name, config, credentials, pki
        self.certificate_der = certificates.der(credentials.certificate)
        own = credentials.certificate, credentials.key
        self.policies = [
            policies.SecurityPolicyFactory(policy, Mode.SignAndEncrypt, *own) for policy in SECURE_POLICIES
        ]
        self._turn, self._vetting = asyncio.Lock(), asyncio.Lock()

    async def wait_turn(self) -> None:
        """Call before RSA work. However many clients arrive together, the loop runs between any two."""
        async with self._turn:
            await asyncio.sleep(0)

    async def vet(self, security: ua.AsymmetricAlgorithmHeader, peer: str) -> x509.Certificate | None:
        """The certificate of a client that may open this channel. None is open to all, for discovery."""
        if security.SecurityPolicyURI == policies.SecurityPolicyNone.URI:
            return None
        if not any(policy.matches(security.SecurityPolicyURI) for policy in self.policies):
            raise Refusal(Status.BadSecurityPolicyRejected)
        try:
            certificate = certificates.parse(security.SenderCertificate or b"")
        except certificates.UNREADABLE:
            raise Refusal(Status.BadCertificateInvalid, "The client sent no readable certificate.") from None
        async with self._vetting:
            flaw = await asyncio.to_thread(self._judge, certificate, peer)
        if flaw:
            raise Refusal(FLAWS[flaw], f"The client's certificate is refused: {flaw.value}.")
        return certificate

    def application(self, url: str) -> ua.ApplicationDescription:
        return ua.ApplicationDescription(
            ApplicationUri=self.credentials.uri,
            ProductUri=PRODUCT_URI,
            ApplicationName=ua.LocalizedText(f"smaclamp {self.name}"),
            ApplicationType=ua.ApplicationType.Server,
            DiscoveryUrls=[url],
        )

    def url(self, asked: str | None, local_address: tuple[str, int]) -> str:
        """The address that the client itself used, which is the one it can resolve."""
        found = re.match(r"opc\.tcp://(?:[^/@]*@)?([\w.:\[\]-]{1,260})(/|$)", asked or "")
        return f"opc.tcp://{found[1]}" if found else url_of(*local_address)

    def describe(self, url: str) -> list[ua.EndpointDescription]:
        offered = [(policy, Mode.SignAndEncrypt, level) for level, policy in enumerate(SECURE_POLICIES, 1)]
        if self.config.allow_unencrypted:
            offered.insert(0, (policies.SecurityPolicyNone, Mode.None_, 0))
        return [
            ua.EndpointDescription(
                EndpointUrl=url,
                Server=self.application(url),
                ServerCertificate=self.certificate_der,
                SecurityMode=mode,
                SecurityPolicyUri=policy.URI,
                # Even on an open channel, a password travels encrypted.
                UserIdentityTokens=self._logins(policy.URI if level else SECURE_POLICIES[0].URI),
                TransportProfileUri=TRANSPORT,
                SecurityLevel=level,
            )
            for policy, mode, level in offered
        ]

    def _logins(self, policy_uri: str) -> list[ua.UserTokenPolicy]:
        kinds = ua.UserTokenType
        anonymous = [ua.UserTokenPolicy(PolicyId="anonymous", TokenType=kinds.Anonymous)]
        return (anonymous if self.config.allow_anonymous else []) + [
            ua.UserTokenPolicy(PolicyId=kind.name.lower(), TokenType=kind, SecurityPolicyUri=policy_uri)
            for kind in (kinds.UserName, kinds.Certificate)
        ]

    def _judge(self, certificate: x509.Certificate, peer: str) -> Flaw | None:
        flaw = self.pki.check(certificate)
        if flaw:
            try:
                news = self.pki.note_rejected(certificate)
            except (UserError, OSError):
                news = True
            if news:
                log.warning(
                    "a client's certificate was refused",
                    cause=flaw.value,
                    name=certificates.common_name(certificate),
                    fingerprint=certificates.short_fingerprint(certificate),
                    peer=peer,
                    remedy="See `smaclamp cert list` and `smaclamp cert trust`.",
                )
        return flaw
