import socket
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from smaclamp.access import pki as pki_module
from smaclamp.access.certificates import der, host_names, hosts_of, make_credentials, parse
from smaclamp.access.pki import Flaw, Pki, contents, own_warnings
from smaclamp.errors import UserError
from tests.opcua.rig import certificate_like, credentials


def test_the_first_start_makes_a_certificate_with_the_host_names_and_a_private_key(tmp_path):
    pki, hosts = Pki(tmp_path), host_names("0.0.0.0", ["cell-7.example", "192.0.2.7"])
    own = pki.credentials("Zelle-ü", hosts)
    named = set(hosts_of(own.certificate))
    assert {socket.gethostname(), "localhost", "cell-7.example", "192.0.2.7"} <= named
    assert "0.0.0.0" not in hosts
    assert own_warnings(own.certificate, hosts) == []
    assert stat.S_IMODE((pki.own / "key.pem").stat().st_mode) == 0o600

    (pki.own / "key.pem").chmod(0o644)
    assert Pki(tmp_path).credentials("other").certificate == own.certificate
    assert stat.S_IMODE((pki.own / "key.pem").stat().st_mode) == 0o600
    renewed = pki.renew("other", ["new.example"])
    assert (renewed.uri, hosts_of(renewed.certificate)) == (own.uri, ["new.example"])


def test_first_uses_at_the_same_moment_share_one_certificate(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        made = set(pool.map(lambda name: Pki(tmp_path).credentials(name).certificate, "abc"))
    assert made == {Pki(tmp_path).credentials("later").certificate}


def test_a_warning_comes_before_expiry_and_for_a_missing_host_name():
    own = credentials("server")
    (soon,) = own_warnings(certificate_like(own, (-1, 89)).certificate, [])
    (past,) = own_warnings(certificate_like(own, (-9, -1)).certificate, [])
    (unnamed,) = own_warnings(own.certificate, ["LOCALHOST", "new.example"])
    assert "expires on" in soon
    assert "expired on" in past
    assert "does not name new.example." in unnamed


@pytest.mark.parametrize("damage", ["missing", "garbage", "another"])
def test_a_key_that_does_not_fit_is_reported_and_never_replaced(tmp_path, damage):
    pki = Pki(tmp_path)
    credentials("client").save(pki.own)
    (pki.own / "certificate.der").write_bytes(der(credentials("server").certificate))
    if damage == "missing":
        (pki.own / "key.pem").unlink()
    elif damage == "garbage":
        (pki.own / "key.pem").write_text("garbage")
    with pytest.raises(UserError, match=r"key\.pem"):
        pki.credentials("cell")
    assert parse((pki.own / "certificate.der").read_bytes()) == credentials("server").certificate


def test_a_file_dropped_into_the_trusted_folder_counts_and_a_stray_one_does_no_harm(tmp_path):
    pki, client = Pki(tmp_path), credentials("client").certificate
    assert pki.check(client) is Flaw.UNTRUSTED
    pki.trusted.mkdir(parents=True)
    (pki.trusted / "notes.txt").write_text("not a certificate")
    (pki.trusted / "scada.pem").write_bytes(client.public_bytes(serialization.Encoding.PEM))
    assert pki.check(client) is None
    assert pki.check(certificate_like(credentials("client")).certificate) is Flaw.UNTRUSTED
    pki.distrust(client)
    assert pki.check(client) is Flaw.UNTRUSTED


def test_a_short_key_is_refused_even_if_trusted(tmp_path):
    weak = make_credentials("weak", "urn:weak", [], rsa.generate_private_key(65537, 1024)).certificate
    Pki(tmp_path).trust(weak)
    assert Pki(tmp_path).check(weak) is Flaw.WEAK


def test_the_rejected_folder_does_not_grow_without_end(tmp_path, monkeypatch):
    monkeypatch.setattr(pki_module, "MOST_REJECTED", 3)
    pki = Pki(tmp_path)
    for day in range(1, 7):
        assert pki.note_rejected(certificate_like(credentials("client"), (-1, day)).certificate)
    assert len(contents(pki.rejected)) == 3


def test_of_a_chain_the_first_certificate_counts():
    first, second = (credentials(name).certificate for name in ("client", "server"))
    assert parse(der(first) + der(second)) == first
