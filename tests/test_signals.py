"""The signals that stop the service in order, so that it bleeds its banks."""

import asyncio
import signal

import pytest

from smaclamp import daemon


@pytest.fixture(autouse=True)
def harmless_handlers():
    """A signal that the service does not take must fail the test, and not end the run."""
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = {number: signal.signal(number, lambda *_: None) for number in numbers}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


async def stops_on(number):
    stop = daemon.stop_on_signal()
    signal.raise_signal(number)
    await asyncio.sleep(0)
    return stop.is_set()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
async def test_ctrl_c_a_service_manager_and_a_closed_terminal_each_ask_for_a_stop(name):
    assert await stops_on(signal.Signals[name])


async def test_under_nohup_a_closed_terminal_stops_nothing():
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert not await stops_on(signal.SIGHUP)
