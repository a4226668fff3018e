"""Logins."""

import asyncio
import secrets
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import structlog
from argon2.exceptions import InvalidHashError, VerificationError

from smaclamp.access.accounts import HASHER, Account, Role, password_bytes, read_accounts, users_file
from smaclamp.access.throttle import Throttle
from smaclamp.errors import UserError

log = structlog.get_logger()

# One hash at a time, so that a flood of logins takes one core and one hash's memory at most.
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="argon2")


class Users:
    """The users of one cell. A change to the file counts from the next question on."""

    def __init__(self, state_dir: Path, throttle: Throttle | None = None) -> None:
        self._state_dir, self._path = state_dir, users_file(state_dir)
        self._throttle = throttle or Throttle()
        self._stamp: tuple[int, ...] | None = None
        self._accounts: dict[str, Account] = {}
        self._trouble = ""

    def __len__(self) -> int:
        return len(self._current())

    async def authenticate(self, name: str, password: str, peer: str) -> Role | None:
        """The user's role, or None for a wrong name or password. `peer` is an address with no port."""

        async def check() -> bool:
            account = self.account(name)
            stored = account.password_hash if account else None
            matches = await asyncio.get_running_loop().run_in_executor(_HASHING, _verify, stored, password)
            return matches and account == self.account(name)

        if await self._throttle.attempt(name[:80], peer, check):
            return self.role_of(name)
        log.warning("login refused", user=name[:80], peer=peer)
        return None

    def role_of(self, name: str) -> Role | None:
        """None once the user is removed. Cheap enough to ask on every command."""
        account = self.account(name)
        return account.role if account else None

    def account(self, name: str) -> Account | None:
        return self._current().get(name)

    def holder_of(self, certificate_sha256: str) -> str | None:
        accounts = self._current().items()
        return next((name for name, a in accounts if a.certificate_sha256 == certificate_sha256), None)

    def _current(self) -> dict[str, Account]:
        stamp: tuple[int, ...]
        try:
            status = self._path.stat()
            stamp = (status.st_ino, status.st_ctime_ns, status.st_size)
        except OSError as error:
            stamp = (error.errno or 0,)
        if stamp != self._stamp:
            try:
                self._accounts, self._stamp, self._trouble = read_accounts(self._state_dir), stamp, ""
            except UserError as error:
                if str(error) != self._trouble:
                    log.error("nobody can log in", cause=str(error))
                # With no stamp it is tried again, as the cause may pass while the file stays the same.
                self._accounts, self._stamp, self._trouble = {}, None, str(error)
        return self._accounts


def _verify(stored: str | None, password: str) -> bool:
    try:
        return HASHER.verify(stored or _decoy(), password_bytes(password)) and stored is not None
    except (VerificationError, InvalidHashError, UnicodeError):
        return False


@cache
def _decoy() -> str:
    """An unknown name costs a hash too, so the time taken does not tell which names exist."""
    return HASHER.hash(secrets.token_bytes())
