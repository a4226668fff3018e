"""The users file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from pydantic import BaseModel, ConfigDict, ValidationError

from smaclamp.access.files import locked, write_private
from smaclamp.errors import UsageError, UserError

ANONYMOUS = "anonymous"
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 256

# Argon2id on one core and in 19 MiB: the scan keeps the other core, and the service stays small.
HASHER = PasswordHasher(time_cost=3, memory_cost=19 * 1024, parallelism=1)


class Role(StrEnum):
    OBSERVER = "observer"
    """Reads, subscribes and reads history."""
    OPERATOR = "operator"
    """Also commands, takes locks and acknowledges alarms."""
    ENGINEER = "engineer"
    """Also breaks another's lock."""

    @property
    def may_command(self) -> bool:
        return self is not Role.OBSERVER


class Account(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    role: Role
    password_hash: str | None = None
    certificate_sha256: str | None = None


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: Literal[1]
    users: dict[str, Account]


def users_file(state_dir: Path) -> Path:
    return state_dir / "users.json"


def read_accounts(state_dir: Path) -> dict[str, Account]:
    path = users_file(state_dir)
    try:
        return _File.model_validate_json(path.read_bytes()).users
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}. Check its owner and mode.") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the text"
        raise UserError(
            f"{path} is damaged, or from a later release ({place}: {first['msg']}). "
            "Restore it, or delete it and add the users again."
        ) from None


def write_accounts(state_dir: Path, accounts: dict[str, Account]) -> None:
    text = _File(version=1, users=accounts).model_dump_json(indent=2, exclude_none=True)
    write_private(users_file(state_dir), f"{text}\n".encode())


@contextmanager
def editing(state_dir: Path) -> Iterator[dict[str, Account]]:
    """The accounts, to be changed in place. Two commands that run at once take turns, so neither is lost."""
    with locked(users_file(state_dir)):
        accounts = read_accounts(state_dir)
        yield accounts
        write_accounts(state_dir, accounts)


def check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise UsageError(f"{name!r} cannot be a user's name. Use up to 64 letters, digits and . _ - @.")
    if name.casefold() == ANONYMOUS:
        raise UsageError(f'"{name}" stands for clients that do not log in. Choose another name.')


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise UsageError(
            f"The password has {len(password)} characters. Give {SHORTEST_PASSWORD} to {LONGEST_PASSWORD}."
        )
    return HASHER.hash(password_bytes(password))


def password_bytes(password: str) -> bytes:
    return password.encode(errors="backslashreplace")
