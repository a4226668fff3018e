"""One TCP connection, with its secure channel."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import struct
import time
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.common.connection import SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.ua import ua_binary as binary
from cryptography import x509

from smaclamp.opcua.stack import limits
from smaclamp.opcua.stack.codec import parse, response_header
from smaclamp.opcua.stack.endpoints import Endpoints
from smaclamp.opcua.stack.reader import Reader
from smaclamp.opcua.stack.refusal import Refusal, Status

Type = ua.MessageType
_SMALLEST_BUFFER = 8192
_TOKEN_LIFETIME_MS = (1000, 3_600_000)
_channel_ids = itertools.count(1)


class Ticket(NamedTuple):
    """A request that is owed an answer."""

    channel: Channel
    request_id: int
    handle: int

    def send(self, kind: type, body: bytes, status: int = Status.Good) -> None:
        """`body` is what follows the header in a response of this kind."""
        message = response_header(kind, self.handle, status) + body
        if len(message) > max(self.channel.largest_response, _SMALLEST_BUFFER):
            self.refuse(Status.BadResponseTooLarge)
        else:
            self.channel.send(message, self.request_id)

    def refuse(self, code: int) -> None:
        self.send(ua.ServiceFault, b"", code)


class Channel:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, endpoints: Endpoints
    ) -> None:
        self._reader, self._writer, self._endpoints = reader, writer, endpoints
        self.peer: str = (writer.get_extra_info("peername") or ("unknown",))[0]
        self.local_address: tuple[str, int] = writer.get_extra_info("sockname")[:2]
        self.certificate: x509.Certificate | None = None
        self.idle_since = time.monotonic()
        """When it last had a session that was logged in, or else when it connected."""
        self.token_expires_at = self.idle_since + limits.LOGIN_TIME_S
        self.largest_response = limits.UNSENT_BYTES
        self._limits = TransportLimits(
            max_recv_buffer=limits.CHUNK_BYTES,
            max_send_buffer=limits.CHUNK_BYTES,
            max_chunk_count=limits.MESSAGE_BYTES // _SMALLEST_BUFFER,
            max_message_size=limits.MESSAGE_BYTES_BEFORE_LOGIN,
        )
        self._secure = SecureConnection(SecurityPolicyNone(), self._limits)
        self._secure.set_policy_factories(endpoints.policies)

    @property
    def policy(self) -> Any:
        return self._secure.security_policy

    @property
    def encrypted(self) -> bool:
        return bool(self.policy.Mode == ua.MessageSecurityMode.SignAndEncrypt)

    @property
    def closed(self) -> bool:
        return self._writer.is_closing()

    def admit(self) -> None:
        """Someone has logged in, so the secure connection may now gather long messages."""
        self._limits.max_message_size = limits.MESSAGE_BYTES

    async def run(self, serve: Callable[[Channel, int, Reader], Awaitable[None]]) -> None:
        """Pass each request to `serve` until the client leaves. A breach of the protocol is a `Refusal`."""
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            self._greet(*await self._receive())
            while not self.closed:
                header, body = await self._receive()
                if header.MessageType == Type.SecureOpen:
                    await self._open(header, body)
                elif header.MessageType == Type.SecureClose:
                    return
                elif header.MessageType != Type.SecureMessage or not self._secure.is_open():
                    raise Refusal(Status.BadTcpMessageTypeInvalid)
                elif message := self._unwrap(header, body):
                    await serve(self, message.SequenceHeader().RequestId, _reader(message.body()))
                await self._writer.drain()
                await asyncio.sleep(0)  # requests that were sent in a row must not hold up the scan

    def send(self, body: bytes, request_id: int, kind: bytes = Type.SecureMessage) -> None:
        if self.closed:
            return
        self._writer.write(self._secure.message_to_binary(body, kind, request_id))
        if self._writer.transport.get_write_buffer_size() > limits.UNSENT_BYTES:
            self.close()

    def close(self, refusal: Refusal | None = None) -> None:
        if refusal and not self.closed:
            error = ua.ErrorMessage(refusal.status, str(refusal))
            self._writer.write(binary.uatcp_to_binary(Type.Error, error))
        if self._writer.transport.get_write_buffer_size():
            self._writer.transport.abort()  # a client that does not read would keep it open for ever
        self._writer.close()

    def get_new_channel_id(self) -> int:
        """asyncua's secure connection asks for this."""
        return next(_channel_ids)

    async def _receive(self) -> tuple[ua.Header, Buffer]:
        start = await self._reader.readexactly(8)
        kind, size = struct.unpack("<3sxI", start)
        if kind not in (Type.Hello, Type.SecureOpen, Type.SecureMessage, Type.SecureClose) or size < 16:
            raise Refusal(Status.BadTcpMessageTypeInvalid)
        if size > (self._limits.max_recv_buffer if kind == Type.SecureMessage else _SMALLEST_BUFFER):
            raise Refusal(Status.BadTcpMessageTooLarge)
        body = Buffer(start + await self._reader.readexactly(size - 8))
        return binary.header_from_binary(body), body

    def _greet(self, header: ua.Header, body: Buffer) -> None:
        if header.MessageType != Type.Hello:
            raise Refusal(Status.BadTcpMessageTypeInvalid)
        hello = parse(ua.Hello, _reader(body))
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < 1024:
            raise Refusal(Status.BadTcpNotEnoughResources)
        self._limits.max_send_buffer = min(limits.CHUNK_BYTES, hello.ReceiveBufferSize)
        self._limits.max_recv_buffer = min(limits.CHUNK_BYTES, hello.SendBufferSize)
        self.largest_response = min(self.largest_response, hello.MaxMessageSize or self.largest_response)
        reply = ua.Acknowledge(
            ReceiveBufferSize=self._limits.max_recv_buffer,
            SendBufferSize=self._limits.max_send_buffer,
            MaxMessageSize=limits.MESSAGE_BYTES,
            MaxChunkCount=self._limits.max_chunk_count,
        )
        self._writer.write(binary.uatcp_to_binary(Type.Acknowledge, reply))

    async def _open(self, header: ua.Header, body: Buffer) -> None:
        renewing = self._secure.is_open()
        if not renewing:
            # Before any RSA work, so that a stranger costs little.
            security = parse(ua.AsymmetricAlgorithmHeader, _reader(body))
            self.certificate = await self._endpoints.vet(security, self.peer)
        await self._endpoints.wait_turn()
        message = self._unwrap(header, body)
        if message is None:
            raise Refusal(Status.BadRequestTooLarge)
        request = parse(ua.OpenSecureChannelRequest, _reader(message.body()))
        asked = request.Parameters
        if renewing != (asked.RequestType == ua.SecurityTokenRequestType.Renew):
            raise Refusal(Status.BadRequestTypeInvalid)
        if asked.SecurityMode != self.policy.Mode:
            raise Refusal(Status.BadSecurityModeRejected, "A secure channel must sign and encrypt.")
        if self.encrypted and len(asked.ClientNonce or b"") != self.policy.secure_channel_nonce_length:
            raise Refusal(Status.BadNonceInvalid)
        shortest, longest = _TOKEN_LIFETIME_MS
        asked.RequestedLifetime = max(shortest, min(asked.RequestedLifetime or longest, longest))
        self.token_expires_at = time.monotonic() + 1.25e-3 * asked.RequestedLifetime + limits.RECONNECT_TIME_S
        response = ua.OpenSecureChannelResponse(Parameters=self._secure.open(asked, self))
        response.ResponseHeader.RequestHandle = request.RequestHeader.RequestHandle
        self.send(binary.struct_to_binary(response), message.SequenceHeader().RequestId, Type.SecureOpen)

    def _unwrap(self, header: ua.Header, body: Buffer) -> ua.Message | None:
        try:
            return self._secure.receive_from_header_and_body(header, body)
        except ua.UaStatusCodeError as error:
            raise Refusal(error.code) from None
        except Exception:
            raise Refusal(Status.BadSecurityChecksFailed) from None


def _reader(rest: Buffer) -> Reader:
    return Reader(bytes(rest))
