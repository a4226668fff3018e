"""The real server on a real cell with stepped time, and stock asyncua clients for it."""

import asyncio
import contextlib
import logging
from datetime import UTC, datetime, timedelta
from functools import cache
from unittest import mock

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from cryptography import x509
from cryptography.hazmat.primitives import hashes

from smaclamp.access.accounts import Account, Role, hash_password, write_accounts
from smaclamp.access.certificates import Credentials, host_names, make_credentials
from smaclamp.access.pki import Pki
from smaclamp.config.reader import from_document
from smaclamp.journal import open_journal
from smaclamp.opcua import face, serve
from smaclamp.opcua.model import instances
from smaclamp.opcua.model.types import ANALOG_PERIOD_S
from smaclamp.opcua.stack.space import Node, Reference, Space
from smaclamp.opcua.stack.standard import standard_space
from tests.support.bench import Bench
from tests.support.cells import demo_document, merged

PASSWORD = "correct horse"
SECURE = {"allow_anonymous": False, "allow_unencrypted": False}
FIXTURE = [{"name": "pallet", "slot": 9, "members": ["vise", "collet"]}]
PATIENCE_S = 60

logging.getLogger("asyncua").setLevel(logging.CRITICAL)


@cache
def credentials(name):
    """Keys are slow to make, so the tests share them."""
    return make_credentials(name, f"urn:test:{name}", host_names("127.0.0.1"))


@cache
def accounts():
    hashed = hash_password(PASSWORD)
    return {str(role): Account(role=role, password_hash=hashed) for role in Role}


_pristine = cache(standard_space)


def _copy_of_standard_space():
    """Ten times quicker than reading the standard nodes again for each test."""
    space, copies = Space(), {}
    for node in _pristine().nodes.values():
        copies[node] = space.add(Node(node.id, node.node_class, node.name, node.attributes))
    for node, copy in copies.items():
        copy.type = copies.get(node.type)
        copy.references = [
            Reference(kind, forward, copies[other]) for kind, forward, other in node.references
        ]
    return space


def node_id(path):
    return ua.NodeId(path, 2)


async def until(condition, every_s=0.005):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(every_s)


class Heard:
    """A subscription's handler."""

    def __init__(self):
        self.changes, self.events = [], []

    def datachange_notification(self, node, value, data):
        self.changes.append((str(node.nodeid.Identifier).split(".")[-1], data.monitored_item.Value))

    def event_notification(self, event):
        self.events.append(event)

    def status_change_notification(self, status):
        pass

    def values(self, name):
        return [value.Value.Value for changed, value in self.changes if changed == name]


class Rig:
    def __init__(self, bench, url, stack):
        self.bench, self.url, self._stack = bench, url, stack
        self.state_dir = bench.config.cell.state_dir
        self.pki = Pki(self.state_dir)

    @property
    def port(self):
        return int(self.url.rpartition(":")[2])

    def client(self, user=None, password=PASSWORD, application=None, policy=SecurityPolicyBasic256Sha256):
        """Not yet connected. With an application's credentials it encrypts."""
        client = Client(self.url, timeout=PATIENCE_S, watchdog_intervall=3600)
        if user:
            client.set_user(user)
            client.set_password(password)
        if application:
            server, mode = credentials("server").certificate, ua.MessageSecurityMode.SignAndEncrypt
            client.application_uri = application.uri
            client.security_policy = policy(server, application.certificate, application.key, mode)
            client.uaclient.set_security(client.security_policy)
        return client

    async def connect(self, *arguments, **options):
        client = self.client(*arguments, **options)
        await client.connect()
        self._stack.push_async_callback(_leave, client)
        return client

    def untouched(self):
        """By the simulator's truth, after time enough for any release to show."""
        self.bench.run(0.3)
        return not any(self.bench.truth(clamp.name)["pulses"] for clamp in self.bench.config.clamps)


async def _leave(client):
    with contextlib.suppress(Exception):
        await client.disconnect()


@contextlib.asynccontextmanager
async def rig_in(state_dir, opcua=None, journal=False, ready=True, **sections):
    changes = {"cell": {"state_dir": str(state_dir), "scan_ms": 50}, "opcua": {"port": 0} | (opcua or {})}
    config = from_document(merged(demo_document(), changes | sections))
    credentials("server").save(Pki(state_dir).own)
    Pki(state_dir).trust(credentials("client").certificate)
    write_accounts(state_dir, accounts())
    async with contextlib.AsyncExitStack() as stack:
        recorder = await stack.enter_async_context(open_journal(config)) if journal else None
        bench = Bench(config, recorder=recorder)
        if ready:
            bench.ready()
        # The server's upkeep comes ten times as often, so that no test waits a second for it.
        stack.enter_context(mock.patch.object(face, "ANALOG_PERIOD_S", ANALOG_PERIOD_S / 10))
        with mock.patch.object(instances, "standard_space", _copy_of_standard_space):
            addresses = await stack.enter_async_context(serve(bench.cell))
        yield Rig(bench, addresses["opcua"], stack)


async def open_channel(client):
    """A secure channel with no session."""
    await client.connect_socket()
    await client.send_hello()
    await client.open_secure_channel()
    return client


async def read(client, path):
    return await client.get_node(node_id(path)).read_value()


async def call(client, owner, method, *arguments):
    return await client.get_node(node_id(owner)).call_method(node_id(f"{owner}.{method}"), *arguments)


async def watch(client, *paths, queue=100):
    heard = Heard()
    subscription = await client.create_subscription(5, heard)
    nodes = [client.get_node(node_id(path)) for path in paths]
    await subscription.subscribe_data_change(nodes, queuesize=queue)
    await until(lambda: len(heard.changes) >= len(paths))
    return heard


async def watch_events(client, source=ua.ObjectIds.Server, kinds=ua.ObjectIds.BaseEventType):
    heard = Heard()
    heard.subscription = await client.create_subscription(5, heard)
    await heard.subscription.subscribe_events(source, kinds)
    return heard


@contextlib.contextmanager
def refused(status):
    with pytest.raises(ua.UaStatusCodeError) as caught:
        yield
    assert ua.StatusCode(caught.value.code).name == status


def certificate_like(credentials, days=(-1, 30)):
    """The same key and names, valid between these days from now."""
    old, now = credentials.certificate, datetime.now(UTC)
    start, end = (now + timedelta(days=day) for day in days)
    builder = x509.CertificateBuilder(
        old.subject, old.subject, old.public_key(), 1, start, end, list(old.extensions)
    )
    return Credentials(builder.sign(credentials.key, hashes.SHA256()), credentials.key)
