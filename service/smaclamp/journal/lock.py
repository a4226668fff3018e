"""One process to a state folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from smaclamp.errors import UserError


@contextmanager
def own(folder: Path) -> Iterator[None]:
    """Create the folder and lock it.

    The lock is on the folder itself and ends with the process, so there is no lock file to go stale or
    to be deleted under a running service.
    """
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o750, parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"{folder}: another smaclamp is already running on this state folder. "
                "Stop it first, or give each cell its own cell.state_dir."
            ) from None
        except OSError as error:
            raise UserError(
                f"{folder}: cannot use this as the state folder: {error.strerror}. "
                "Set cell.state_dir to a folder on a local disk that this user may write to."
            ) from None
        yield
