"""A cell controller on nothing but asyncua: load a part, wait for Clamped, cut, release.

    smaclamp demo --speed 5
    python examples/cell_controller.py --parts 3

The robot and the machine are stood in for by waits. Put yours in `load`, `cut` and `unload`.
"""

import argparse
import asyncio
import logging
import os
import sys
import time

from asyncua import Client, ua

EMPTY, FAULT = 6, 7
NO_PERMIT, SPINDLE_TURNING, NOT_READY = 2, 3, 9
POLL_S, RENEW_S, PATIENCE_S = 0.02, 10, 120


class NeedsOperator(Exception):
    """Trying again would not help."""


class Clamp:
    def __init__(self, client: Client, name: str) -> None:
        self.client, self.path = client, f"ns=2;s=Clamps.{name}"
        self.renewed_at = 0.0

    async def read(self, variable: str):
        return await self.client.get_node(f"{self.path}.{variable}").read_value()

    async def lock(self, method: str, *arguments) -> bool:
        return await self.client.get_node(f"{self.path}.Lock").call_method(f"3:{method}", *arguments) == 0

    async def own(self) -> None:
        """After a reconnect, the old session's lock takes some seconds to lapse."""
        while not (await self.lock("RenewLock") or await self.lock("InitLock", "machining")):
            print(f"waiting: locked by {await self.read('Lock.LockingUser')}")
            await asyncio.sleep(1)
        self.renewed_at = time.monotonic()

    async def pause(self) -> None:
        """A cut may last longer than a lock does by itself."""
        await asyncio.sleep(POLL_S)
        if time.monotonic() > self.renewed_at + RENEW_S:
            if not await self.lock("RenewLock"):
                raise NeedsOperator("The lock was broken.")
            self.renewed_at = time.monotonic()

    async def command(self, method: str) -> None:
        """A refused command is not kept, so one that may pass is given again."""
        told = None
        for _ in range(PATIENCE_S * 2):
            try:
                await self.client.get_node(self.path).call_method(f"2:{method}")
                return
            except (ua.uaerrors.BadInvalidState, ua.uaerrors.BadLocked, ua.uaerrors.BadUserAccessDenied):
                reason = await self.read("LastResultText")
                if await self.read("LastResult") not in (NO_PERMIT, SPINDLE_TURNING, NOT_READY):
                    break
            if reason != told:
                print(f"{method} refused, trying again: {reason}")
                told = reason
            await asyncio.sleep(0.5)
        raise NeedsOperator(f"{method} refused: {reason}")

    async def wait_for(self, flag: str) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while not await self.read(flag):
            state = await self.read("State")
            if state == FAULT:
                raise NeedsOperator(await self.read("FaultText"))
            if state == EMPTY and flag == "Clamped":
                raise NeedsOperator("The clamp closed on no part.")
            if time.monotonic() > deadline:
                raise NeedsOperator(f"{flag} did not come. {await self.read('LastResultText')}")
            await self.pause()

    async def while_true(self, flag: str, seconds: float) -> None:
        """Stands in for a motion, which must stop when `flag` drops or the connection does."""
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            if not await self.read(flag):
                raise NeedsOperator(f"{flag} dropped during the motion. {await self.read('FaultText')}")
            await self.pause()


async def load(clamp: Clamp) -> None:
    await clamp.command("Unclamp")
    await clamp.wait_for("Open")
    await clamp.while_true("Open", 0.2)


async def cut(clamp: Clamp) -> None:
    await clamp.command("Clamp")
    await clamp.wait_for("Clamped")  # a closed jaw is not enough: the force comes seconds later
    await clamp.while_true("Clamped", 0.5)


unload = load


async def close(clamp: Clamp) -> None:
    await clamp.command("Clamp")


async def make_client(options: argparse.Namespace) -> Client:
    client = Client(options.url, timeout=2)
    client.application_uri = options.application_uri
    if options.security:
        await client.set_security_string(options.security)
    if options.user:
        client.set_user(options.user)
        client.set_password(os.environ.get("SMACLAMP_PASSWORD", ""))
    return client


async def run(options: argparse.Namespace) -> None:
    actions = (("loaded", load), ("cut", cut), ("unloaded", unload))
    steps = [(f"part {n + 1} {done}", act) for n in range(options.parts) for done, act in actions]
    steps.append(("done", close))
    while steps:
        try:
            async with await make_client(options) as client:
                clamp = Clamp(client, options.clamp)
                while steps:
                    await clamp.own()
                    # Each step commands and checks anew, so one that was cut short is safe to repeat.
                    report, act = steps[0]
                    await act(clamp)
                    print(report)
                    del steps[0]
        except (OSError, ua.uaerrors.BadSessionIdInvalid, ua.uaerrors.BadSessionClosed) as error:
            print(f"no connection, so all motion stops; reconnecting ({type(error).__name__})")
            await asyncio.sleep(1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--url", default="opc.tcp://127.0.0.1:4840")
    parser.add_argument("--clamp", default="vise", help="one that can be held open")
    parser.add_argument("--parts", type=int, default=1)
    parser.add_argument("--user", help="the password comes from SMACLAMP_PASSWORD")
    parser.add_argument("--security", help="Basic256Sha256,SignAndEncrypt,own.der,own-key.pem,server.der")
    parser.add_argument("--application-uri", default="urn:example:cell-controller", help="as in own.der")
    sys.stdout.reconfigure(line_buffering=True)
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    try:
        asyncio.run(run(parser.parse_args()))
    except (NeedsOperator, ua.UaError) as stop:
        sys.exit(f"stopped: {stop}")
    except KeyboardInterrupt:
        sys.exit("interrupted: a clamp that is held open stays so until it gets Clamp")
