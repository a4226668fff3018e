"""PLCs that are only servers."""

import asyncio

from structlog.testing import capture_logs

from smaclamp.domain.messages import Commanded, Master
from smaclamp.domain.states import Result, State
from smaclamp.wire.server import serve_rtu, serve_tcp
from tests.modbus.cells import CLAMPED, PERMIT, STALE, plc_permitted, vise
from tests.wire.bench import Memory, serial_bus, until

HEADER, COMMAND, STATUS, UNTOUCHED = 10, 20, 100, 0xAAAA


class Plc(Memory):
    def __init__(self, command=0):
        super().__init__()
        self.words = [UNTOUCHED] * len(self.words)
        self.words[COMMAND : COMMAND + 4] = command, 1, 0, 0
        self.running, self.answering, self.tables = True, True, set()

    def read_words(self, table, *span):
        self.tables.add(table)
        self.words[COMMAND + 3] += self.running
        return super().read_words(table, *span)

    async def plug_in(self, site, clamp="a", **settings):
        async def before():
            return self.answering

        self.server = await site.enter_async_context(serve_tcp(self, "127.0.0.1", 0, before=before))
        return self.settings(clamp) | {"port": self.server.port} | settings

    def settings(self, clamp="a"):
        blocks = {clamp: {"command_address": COMMAND, "status_address": STATUS}}
        return {"poll_ms": 5, "timeout_ms": 10000, "header_address": HEADER, "clamps": blocks}

    async def polled(self, times=2):
        """Twice is enough for one whole poll to have begun after the call."""
        self.writes.clear()
        await until(lambda: sum(address == HEADER for address, _ in self.writes) >= times)

    async def scan(self):
        await self.polled(1)

    async def command(self, command):
        for word in (0, command):
            self.words[COMMAND] = word
            await self.polled()
        await until(lambda: self.answer[0] == command)
        return self.answer[1]

    @property
    def answer(self):
        return tuple(self.words[STATUS + 2 : STATUS + 4])


async def test_a_polled_plc_takes_a_clamp_through_a_cycle_and_gives_its_permit(site):
    plc = Plc()
    settings = await plc.plug_in(site, word_order="low_first", command_table="input")
    bench = await site.start(plc_permitted(), modbus={"enabled": False}, plcs={"lathe": settings})
    assert site.addresses == {}
    await plc.polled()
    assert await plc.command(2) == Result.ACCEPTED
    await site.run_until("a", State.OPEN, plc.scan)
    assert bench.truth("a")["gap_mm"] >= 0.7
    assert await plc.command(1) == Result.ACCEPTED
    await site.run_until("a", State.CLAMPED, plc.scan)
    await plc.polled()

    assert plc.words[STATUS] == State.CLAMPED
    assert plc.words[STATUS + 11 : STATUS + 13] == [1, 0]
    assert plc.words[HEADER : HEADER + 4] == [1, bench.cell.snapshot().heartbeat, 1, 1]
    assert sum(word != UNTOUCHED for word in plc.words) == 4 + 4 + 16
    assert plc.tables == {"input"}
    masters = {event.request.master for event in bench.recorder.events if isinstance(event, Commanded)}
    assert masters == {Master("plc", "lathe")}
    assert ("status", "lathe", STATUS, plc.words[STATUS : STATUS + 16]) in site.registers.blocks("a")


async def test_an_unclamp_that_stands_in_the_plc_at_the_start_fires_nothing(site):
    plc = Plc(command=2)
    await site.start(vise(), plcs={"lathe": await plc.plug_in(site)})
    await site.run(0.5, plc.scan)
    await until(lambda: plc.answer[0] == 2)
    assert (plc.answer, site.pulses()) == ((2, Result.NOT_ARMED), 0)


async def test_an_unclamp_that_appeared_while_the_link_was_down_fires_nothing(site):
    plc = Plc()
    with capture_logs() as logs:
        bench = await site.start(vise(), plcs={"lathe": await plc.plug_in(site)})
        await plc.polled()
        assert bench.cell.health.link_errors == {"plc:lathe": 0}
        plc.server.drop_connections()
        await until(lambda: logs)
        plc.words[COMMAND] = 2
        await site.run(0.5, plc.scan)
    await until(lambda: plc.answer[0] == 2)
    assert (plc.answer, site.pulses()) == ((2, Result.NOT_ARMED), 0)
    assert bench.cell.health.link_errors == {"plc:lathe": 1}
    assert [line["log_level"] for line in logs] == ["warning", "info"]
    assert logs[0]["event"].startswith(f'PLC "lathe" at 127.0.0.1:{plc.server.port}: ')


async def test_a_polled_plc_in_stop_loses_its_permit_and_no_client_can_stand_in(site):
    plc = Plc()
    await site.start(plc_permitted(), charged=False, plcs={"lathe": await plc.plug_in(site)})
    client = await site.connect()
    await site.run(0.4, plc.scan)
    await plc.polled()
    assert plc.words[STATUS + 1] & PERMIT
    plc.running = False
    await site.run(0.8, plc.scan, client.scan)
    await plc.polled()
    assert not plc.words[STATUS + 1] & PERMIT


async def test_a_silent_plc_delays_no_other(site):
    silent, plc = Plc(), Plc()
    silent.answering = False
    plcs = {"silent": await silent.plug_in(site, "a"), "lathe": await plc.plug_in(site, "b")}
    await site.start(vise("a"), vise("b"), plcs=plcs)
    with capture_logs() as logs:
        assert await plc.command(2) == Result.ACCEPTED
    assert logs == [], "the silent one has not even timed out yet"
    silent.server.drop_connections()


async def test_a_plc_that_only_watches_is_never_read(site):
    plc = Plc(command=1)
    settings = await plc.plug_in(site, clamps={"a": {"status_address": STATUS}})
    await site.start(vise(), charged=False, plcs={"panel": settings})
    await plc.polled()
    assert (plc.words[STATUS], plc.tables) == (State.CLAMPED, set())


async def test_a_status_block_that_the_plc_refuses_stops_the_heartbeat_and_is_logged_once(site):
    plc = Plc()
    settings = await plc.plug_in(site, clamps={"a": {"command_address": COMMAND, "status_address": 9000}})
    with capture_logs() as logs:
        await site.start(vise(), charged=False, plcs={"lathe": settings})
        await until(lambda: plc.words[COMMAND + 3] >= 3)
    (line,) = logs
    assert "address 9000 gave exception 02" in line["event"]
    assert plc.words[HEADER + 1] == UNTOUCHED


async def test_an_orderly_stop_leaves_no_clamped_in_the_plc(site):
    plc = Plc()
    await site.start(vise(), charged=False, plcs={"lathe": await plc.plug_in(site)})
    await plc.polled()
    assert plc.words[STATUS + 1] & CLAMPED
    await site.aclose()
    assert plc.words[STATUS : STATUS + 2] == [State.STARTING, STALE]
    assert plc.words[HEADER + 3] == 0


async def test_two_plcs_on_one_serial_line_are_polled(site):
    ours, *theirs = site.enter_context(serial_bus(3))
    plcs, settings = [Plc(), Plc()], {}
    for unit, (plc, port, clamp) in enumerate(zip(plcs, theirs, "ab", strict=True), 1):
        await site.enter_async_context(serve_rtu(plc, port.config, unit))
        settings[clamp] = plc.settings(clamp) | {"serial": ours.config, "unit": unit}
    bench = await site.start(vise("a"), vise("b"), plcs=settings)
    assert await asyncio.gather(*(plc.command(2) for plc in plcs)) == [Result.ACCEPTED] * 2
    bench.run_until(lambda: site.pulses("a") == site.pulses("b") == 1)
