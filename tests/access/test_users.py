import asyncio
import errno
import stat
import threading
from pathlib import Path
from unittest.mock import Mock

import pytest

from smaclamp.access import Role, Users
from smaclamp.access import users as users_module
from smaclamp.access.accounts import Account, editing, hash_password, read_accounts, users_file
from smaclamp.access.throttle import FORGET_AFTER_S, LONGEST_DELAY_S, Throttle
from smaclamp.errors import UserError

PASSWORD = "пароль 123"


@pytest.fixture
def users(tmp_path):
    with editing(tmp_path) as accounts:
        accounts["ann"] = Account(role=Role.OPERATOR, password_hash=hash_password(PASSWORD))
        accounts["robot"] = Account(role=Role.OPERATOR, certificate_sha256="00")
    return Users(tmp_path, Time().throttle)


class Time:
    def __init__(self):
        self.now, self.throttle = 1e6, Throttle(lambda: self.now, self.sleep)

    async def sleep(self, seconds):
        self.now += seconds
        await asyncio.sleep(0)

    async def wait_before(self, name, peer, right=False):
        """How long this try had to wait for its check."""
        start, checked_at = self.now, []

        async def check():
            checked_at.append(self.now)
            return right

        assert await self.throttle.attempt(name, peer, check) == right
        return checked_at[0] - start


async def test_only_the_right_name_and_password_give_a_role(users, tmp_path):
    assert await users.authenticate("ann", PASSWORD, "peer") is Role.OPERATOR
    for name, password in (("ann", "wrong"), ("bob", PASSWORD), ("robot", ""), ("ann", "\ud800")):
        assert await users.authenticate(name, password, "peer") is None
    assert "$argon2id$" in users_file(tmp_path).read_text()
    assert stat.S_IMODE(users_file(tmp_path).stat().st_mode) == 0o600


async def test_the_loop_runs_while_a_password_is_checked(users, monkeypatch):
    loop_ran = threading.Event()
    monkeypatch.setattr(users_module, "_verify", lambda *_: loop_ran.wait(30))
    login = asyncio.create_task(users.authenticate("ann", PASSWORD, "peer"))
    for _ in range(10):
        await asyncio.sleep(0)
    assert not login.done()
    loop_ran.set()
    assert await login


def test_a_change_to_the_file_counts_at_once(users, tmp_path):
    assert users.role_of("ann") is Role.OPERATOR
    with editing(tmp_path) as accounts:
        accounts["ann"] = Account(role=Role.OBSERVER)
    assert not users.role_of("ann").may_command
    users_file(tmp_path).unlink()
    assert users.role_of("ann") is None


@pytest.mark.parametrize(
    "text", ["", "{", '{"version": 2, "users": {}}', '{"version": 1, "users": {"a": 1}}']
)
def test_a_damaged_file_lets_nobody_in_and_is_not_overwritten(users, tmp_path, text):
    assert len(users) == 2
    users_file(tmp_path).write_text(text)
    assert len(users) == 0
    with pytest.raises(UserError, match="is damaged"), editing(tmp_path):
        pass
    assert users_file(tmp_path).read_text() == text


def test_a_file_that_could_not_be_read_once_is_read_again(users, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", Mock(side_effect=OSError(errno.EMFILE, "Too many open files")))
        assert users.role_of("ann") is None
    assert users.role_of("ann") is Role.OPERATOR


def test_edits_that_run_at_once_are_all_kept(tmp_path):
    def add(name):
        with editing(tmp_path) as accounts:
            accounts[name] = Account(role=Role.OBSERVER)

    threads = [threading.Thread(target=add, args=[f"user{n}"]) for n in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(read_accounts(tmp_path)) == 8


async def test_guesses_wait_longer_and_longer_but_others_do_not():
    time = Time()
    waits = [await time.wait_before("ann", "guesser") for _ in range(12)]
    assert waits[:2] == [0, 0]
    assert waits == sorted(waits)
    assert LONGEST_DELAY_S / 2 < waits[-1] <= LONGEST_DELAY_S
    assert await time.wait_before("ann", "her own computer", right=True) == 0
    assert await time.wait_before("bob", "guesser", right=True) == 0
    time.now += FORGET_AFTER_S
    assert [await time.wait_before("ann", "guesser") for _ in range(2)] == [0, 0]


async def test_guessing_in_parallel_or_at_many_names_is_slow_too():
    async def wrong():
        checks.append(time.now)
        return False

    time, checks = Time(), []
    await asyncio.gather(*(time.throttle.attempt("ann", "guesser", wrong) for _ in range(50)))
    assert checks[-1] - checks[0] >= len(checks) - 5 > 0

    time, checks = Time(), []
    for number in range(20):
        await time.throttle.attempt(f"user{number}", "guesser", wrong)
    assert checks[-1] - checks[-2] >= 2
