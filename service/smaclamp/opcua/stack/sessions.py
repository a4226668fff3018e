"""The life of sessions: created, logged in, moved to a new connection, closed."""

import secrets
import time
import uuid
from collections.abc import Callable

import structlog
from asyncua import ua

from smaclamp.access import Role, Users, certificates
from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.channel import Channel
from smaclamp.opcua.stack.endpoints import Endpoints
from smaclamp.opcua.stack.login import Logins
from smaclamp.opcua.stack.refusal import Refusal, Status
from smaclamp.opcua.stack.session import Session

log = structlog.get_logger()


class Sessions:
    def __init__(self, endpoints: Endpoints, users: Users) -> None:
        self._endpoints, self._logins = endpoints, Logins(endpoints, users)
        self.by_token: dict[bytes, Session] = {}
        self.on_close: list[Callable[[Session], None]] = []

    def active(self, channel: Channel, token: bytes) -> Session:
        session = self._on(channel, token)
        if session.user is None:
            raise Refusal(Status.BadSessionNotActivated)
        session.touch()
        return session

    async def create(
        self, channel: Channel, _: bytes, request: ua.CreateSessionParameters
    ) -> ua.CreateSessionResponse:
        uri = request.ClientDescription.ApplicationUri or ""
        if channel.certificate:
            if not (request.ClientCertificate or b"").startswith(certificates.der(channel.certificate)):
                raise Refusal(Status.BadCertificateInvalid)
            if uri not in certificates.application_uris(channel.certificate):
                log.warning("a client's URI is not its certificate's", uri=uri[:200], peer=channel.peer)
                raise Refusal(Status.BadCertificateUriInvalid)
            if len(request.ClientNonce or b"") < 32:
                raise Refusal(Status.BadNonceInvalid)
        elif not self._endpoints.config.allow_unencrypted:
            raise Refusal(Status.BadSecurityPolicyRejected)
        await self._endpoints.wait_turn()
        signature = ua.SignatureData()
        if channel.certificate:
            challenge = certificates.der(channel.certificate) + request.ClientNonce
            signature.Algorithm = channel.policy.AsymmetricSignatureURI
            signature.Signature = channel.policy.asymmetric_cryptography.signature(challenge)
        self._make_room()
        shortest, longest = limits.SESSION_TIMEOUT_S
        asked = request.RequestedSessionTimeout / 1000
        timeout_s = min(max(shortest, asked if asked > 0 else 60), longest)
        session = Session(channel, uri[: limits.TEXT_LENGTH], timeout_s)
        self.by_token[session.token] = session
        url = self._endpoints.url(request.EndpointUrl, channel.local_address)
        result = ua.CreateSessionResult(
            SessionId=ua.NodeId(uuid.UUID(session.id), 1),
            AuthenticationToken=ua.NodeId(session.token, 0),
            RevisedSessionTimeout=1000 * session.timeout_s,
            ServerNonce=session.nonce,
            ServerCertificate=self._endpoints.certificate_der,
            ServerEndpoints=self._endpoints.describe(url),
            ServerSignature=signature,
            MaxRequestMessageSize=limits.MESSAGE_BYTES,
        )
        return ua.CreateSessionResponse(Parameters=result)

    async def activate(
        self, channel: Channel, token: bytes, request: ua.ActivateSessionParameters
    ) -> ua.ActivateSessionResponse:
        session = self._find(token)
        # Only the same application, under the same security and as the same user, takes a session along.
        same = (channel.certificate, channel.policy.URI) == (session.certificate, session.policy_uri)
        if session.channel is not channel and not (session.user and same):
            raise Refusal(Status.BadSecureChannelIdInvalid)
        await self._endpoints.wait_turn()
        user = await self._logins.identify(request, channel, session.nonce)
        if session.closed:
            raise Refusal(Status.BadSessionIdInvalid)
        if session.user and session.user.name != user.name:
            raise Refusal(Status.BadIdentityChangeNotSupported)
        if session.channel is not channel:
            session.refuse_publish_requests(Status.BadSecureChannelIdInvalid)
        session.channel, session.peer, session.user = channel, channel.peer, user
        session.nonce = secrets.token_bytes(32)
        session.touch()
        channel.admit()
        log.debug("logged in", user=user.name, peer=channel.peer, application=session.application_uri)
        return ua.ActivateSessionResponse(Parameters=ua.ActivateSessionResult(ServerNonce=session.nonce))

    async def end(self, channel: Channel, token: bytes, _: None) -> ua.CloseSessionResponse:
        self.close(self._on(channel, token))
        return ua.CloseSessionResponse()

    def close(self, session: Session) -> None:
        del self.by_token[session.token]
        session.closed = True
        session.refuse_publish_requests(Status.BadSessionClosed)
        for closing in self.on_close:
            closing(session)

    def lose(self, channel: Channel) -> None:
        for session in [session for session in self.by_token.values() if session.channel is channel]:
            session.detach()
            if session.user is None:
                self.close(session)
        detached = [session for session in self.by_token.values() if session.channel is None]
        for session in sorted(detached, key=_worth)[: -limits.DETACHED_SESSIONS]:
            self.close(session)

    def expire(self) -> None:
        now = time.monotonic()
        for session in list(self.by_token.values()):
            if now > session.expires_at or (session.user and not session.is_at_least(Role.OBSERVER)):
                self.close(session)

    def _find(self, token: bytes) -> Session:
        if session := self.by_token.get(token):
            return session
        raise Refusal(Status.BadSessionIdInvalid)

    def _on(self, channel: Channel, token: bytes) -> Session:
        session = self._find(token)
        if session.channel is not channel:
            raise Refusal(Status.BadSecureChannelIdInvalid)
        return session

    def _make_room(self) -> None:
        if len(self.by_token) < limits.SESSIONS:
            return
        spare = [session for session in self.by_token.values() if not (session.user and session.channel)]
        if not spare:
            raise Refusal(Status.BadTooManySessions)
        self.close(min(spare, key=_worth))


def _worth(session: Session) -> tuple[bool, float]:
    return session.user is not None, session.expires_at
