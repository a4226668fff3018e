"""Errors that a user can act on. The command line prints them without a traceback."""

import errno
import os

_REMEDIES = {
    errno.EADDRINUSE: "the port is in use. Stop what uses it, or choose another port.",
    errno.EACCES: "this user may not open that port. Choose one above 1023, or grant CAP_NET_BIND_SERVICE.",
    errno.EADDRNOTAVAIL: "this computer has no such address. Correct the host.",
}


class UserError(Exception):
    """Something was refused or failed. The message gives the cause and the remedy."""

    exit_status = 1


class UsageError(UserError):
    """Bad usage, a bad configuration or a bad input file."""

    exit_status = 2


class CannotListen(UserError):
    """A server could not open its port."""

    def __init__(self, server: str, host: str, port: int, error: OSError | ValueError) -> None:
        super().__init__(f"{server} cannot listen on {host} port {port}: {_explain(error)}")
        self.port = port


def _explain(error: OSError | ValueError) -> str:
    # asyncio gives no number when none of the host's addresses is local. The resolver's are negative.
    if isinstance(error, OSError) and (number := error.errno or errno.EADDRNOTAVAIL) > 0:
        return _REMEDIES.get(number, f"{os.strerror(number).lower()}. Check the host and the port.")
    return "the host name is not known. Correct the host."
