"""A serial cable between two programs: a pair of pseudo-terminals, which have no parity."""

import subprocess
from contextlib import contextmanager

from tests.support.processes import until


@contextmanager
def cable(folder, name):
    """Yields the two ends, and the process that joins them."""
    ends = folder / f"{name}-a", folder / f"{name}-b"
    with subprocess.Popen(["socat", *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        try:
            until(lambda: all(end.exists() for end in ends), "socat")
            yield *ends, socat
        finally:
            socat.kill()
