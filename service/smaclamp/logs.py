"""Logs go to standard error: readable on a terminal, JSON elsewhere."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import Processor


class _StandardError:
    """A log that cannot be written, on a full disk or a closed pipe, must not stop the service."""

    def info(self, line: str) -> None:
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = warning = error = exception = critical = info


def configure(verbose: bool = False) -> None:
    shared: list[Processor] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper(fmt="iso")]
    render: list[Processor] = (
        [structlog.dev.ConsoleRenderer(repr_native_str=True)]
        if sys.stderr.isatty()
        else [structlog.processors.format_exc_info, structlog.processors.JSONRenderer(ensure_ascii=False)]
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=[*shared, structlog.stdlib.add_logger_name],
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *render],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # These two log each refusal and lost link, with a traceback. We report those ourselves, in one line.
    for name in ("asyncua", "pymodbus"):
        logging.getLogger(name).setLevel(logging.WARNING if verbose else logging.CRITICAL)
    # Our own records bypass the standard library's logging, which would triple their cost.
    structlog.configure(
        processors=[*shared, *render],
        logger_factory=lambda *_: _StandardError(),
        wrapper_class=structlog.make_filtering_bound_logger(logging.DEBUG if verbose else logging.INFO),
    )
