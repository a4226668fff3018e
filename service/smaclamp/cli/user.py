"""`smaclamp user`"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from smaclamp.cli._app import SET_UP, ConfigPath, app
from smaclamp.cli._remote import ask_password
from smaclamp.errors import UsageError

if TYPE_CHECKING:
    from smaclamp.access.accounts import Account

user = typer.Typer(no_args_is_help=True, help="Manage who may log in. A running service follows at once.")
app.add_typer(user, name="user", rich_help_panel=SET_UP)


class RoleName(StrEnum):
    """`Role`, without the time that its package takes to load."""

    OBSERVER = "observer"
    OPERATOR = "operator"
    ENGINEER = "engineer"


Name = Annotated[str, typer.Argument(metavar="NAME", help="The user's name.")]
_ROLES = "An observer reads. An operator also commands. An engineer also breaks locks."


@user.command()
def add(
    path: ConfigPath,
    name: Name,
    role: Annotated[RoleName, typer.Option(case_sensitive=False, help=_ROLES)] = RoleName.OBSERVER,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Log in with this certificate, and have no password.")
    ] = None,
) -> None:
    """Add a user. The password is asked for, or comes from SMACLAMP_PASSWORD or standard input."""
    from smaclamp.access.accounts import Account, Role, check_name, editing, hash_password, read_accounts

    state_dir = _state_dir(path)
    check_name(name)
    _check_new(read_accounts(state_dir), name, None)
    if certificate:
        account = Account(role=Role(role), certificate_sha256=_fingerprint(certificate))
    else:
        account = Account(role=Role(role), password_hash=hash_password(ask_password("Password", twice=True)))
    with editing(state_dir) as accounts:
        _check_new(accounts, name, account.certificate_sha256)
        accounts[name] = account
    print(f'Added "{name}" as an {role}.')


@user.command("list")
def list_users(path: ConfigPath) -> None:
    """List the users and their roles."""
    from smaclamp.access.accounts import read_accounts
    from smaclamp.access.certificates import SHORT_FINGERPRINT

    accounts = read_accounts(_state_dir(path))
    width = max(map(len, accounts), default=0)
    for name, account in sorted(accounts.items()):
        proofs = ["password"] if account.password_hash else []
        if account.certificate_sha256:
            proofs.append(f"certificate {account.certificate_sha256[:SHORT_FINGERPRINT]}")
        print(f"{name:{width}}  {account.role}  {', '.join(proofs)}")
    if not accounts:
        print(f"There are no users. Add one with `smaclamp user add {path} NAME --role operator`.")


@user.command()
def remove(path: ConfigPath, name: Name) -> None:
    """Remove a user, and end that user's sessions."""
    from smaclamp.access.accounts import editing

    with editing(_state_dir(path)) as accounts:
        _known(accounts, name)
        del accounts[name]
    print(f'Removed "{name}".')


@user.command()
def password(path: ConfigPath, name: Name) -> None:
    """Set a user's password, and end the sessions that used the old one."""
    from smaclamp.access.accounts import editing, hash_password, read_accounts

    state_dir = _state_dir(path)
    _known(read_accounts(state_dir), name)
    hashed = hash_password(ask_password("New password", twice=True))
    with editing(state_dir) as accounts:
        accounts[name] = _known(accounts, name).model_copy(update={"password_hash": hashed})
    print(f'"{name}" has a new password.')


@user.command()
def role(
    path: ConfigPath, name: Name, role: Annotated[RoleName, typer.Argument(case_sensitive=False, help=_ROLES)]
) -> None:
    """Give a user another role. It counts from that user's next call on."""
    from smaclamp.access.accounts import Role, editing

    with editing(_state_dir(path)) as accounts:
        accounts[name] = _known(accounts, name).model_copy(update={"role": Role(role)})
    print(f'"{name}" is now an {role}.')


def _state_dir(path: Path) -> Path:
    from smaclamp.config.reader import load

    return load(path).cell.state_dir


def _known(accounts: "dict[str, Account]", name: str) -> "Account":
    if name not in accounts:
        raise UsageError(f'There is no user "{name}". `smaclamp user list` shows the users.')
    return accounts[name]


def _check_new(accounts: "dict[str, Account]", name: str, certificate_sha256: str | None) -> None:
    for other, account in accounts.items():
        if other.casefold() == name.casefold():
            raise UsageError(f'There is a user "{other}" already. Use `smaclamp user password` or `role`.')
        if certificate_sha256 and account.certificate_sha256 == certificate_sha256:
            raise UsageError(f'"{other}" logs in with that certificate already. Give each user their own.')


def _fingerprint(path: Path) -> str:
    from smaclamp.access.certificates import fingerprint, read_certificate
    from smaclamp.access.pki import flaw_of

    certificate = read_certificate(path)
    if flaw := flaw_of(certificate):
        raise UsageError(f"{path} cannot be used: {flaw.value}. Make a new certificate.")
    return fingerprint(certificate)
