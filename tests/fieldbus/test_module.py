"""The driver against the simulated module, over real sockets."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np

from smaclamp.cell import Clock
from smaclamp.domain.process_image import OUTPUTS, Outputs
from smaclamp.fieldbus import Bus, survey
from smaclamp.wire.client import Links
from smaclamp.wire.pdu import ModbusError
from smaclamp_sim.rig import Rig
from tests.support.cells import cell_of, clamp_like
from tests.support.processes import PATIENCE

PATIENT = {"timeout_ms": 5000, "watchdog": {"timeout_ms": 10000}}


@asynccontextmanager
async def simulated(**modules):
    """One vise on each module."""
    config = cell_of(
        *(clamp_like("vise", name=name, io={"module": name}) for name in modules), modules=modules
    )
    rig = Rig(config, Clock())
    async with rig.serving({}, any_port=True) as ports:
        modules = {
            name: module.model_copy(update={"port": ports[name]}) for name, module in config.modules.items()
        }
        yield rig, config.model_copy(update={"modules": modules})


@asynccontextmanager
async def driven(config):
    links = Links()
    bus = Bus(config, links, Clock())
    tasks = [asyncio.create_task(module.run()) for module in bus.modules]
    try:
        await scan_until(bus, lambda: np.isfinite(bus.readings.answered_at).all())
        yield bus
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        await links.close()


async def scan_until(bus, condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await bus.read(0.01)
            await asyncio.sleep(0.002)


def on(*names):
    return Outputs.off(1).changed_to(**{name: np.array([name in names]) for name in OUTPUTS})


def outputs(rig, module="a"):
    rig.catch_up()
    return {name for name, value in rig.modules[module].plant.truth(0)["outputs"].items() if value}


async def test_a_write_is_confirmed_by_the_next_reading():
    async with simulated(a=PATIENT) as (rig, config), driven(config) as bus:
        bus.write(on("air"))
        await scan_until(bus, lambda: bus.readings.serial[0] == 1)
        assert outputs(rig) == {"air"}
        assert bus.readings.written_at[0] <= bus.readings.asked_at[0] <= bus.readings.answered_at[0]


async def test_the_watchdog_drops_the_outputs_when_the_driver_falls_silent():
    async with simulated(a={"timeout_ms": 800, "watchdog": {"timeout_ms": 1000}}) as (rig, config):
        async with driven(config) as bus:
            await scan_until(bus, lambda: bus.write(on("air")) or outputs(rig) == {"air"})
        async with asyncio.timeout(PATIENCE):
            while outputs(rig):
                await asyncio.sleep(0.02)
        assert rig.modules["a"].watchdog_trips >= 1


async def test_a_fire_that_got_no_reply_is_not_sent_after_reconnecting():
    async with (
        simulated(a={"timeout_ms": 300, "watchdog": {"timeout_ms": 2000}}) as (rig, config),
        driven(config) as bus,
    ):
        plant, losses = rig.modules["a"].plant, bus.readings.link_losses[0]
        plant.faults.inject(0, "io_offline")
        bus.write(on("fire"))
        await scan_until(bus, lambda: bus.readings.link_losses[0] > losses)
        plant.faults.clear(0, "io_offline")
        await scan_until(bus, lambda: np.isfinite(bus.readings.answered_at[0]))
        assert (outputs(rig), plant.pulses[0]) == (set(), 0)


async def test_retries_that_fail_do_not_keep_the_watchdog_from_dropping_the_heat():
    async with simulated(a={"timeout_ms": 900, "watchdog": {"timeout_ms": 1000}}) as (rig, config):
        async with driven(config) as bus:
            await scan_until(bus, lambda: bus.write(on("heater_setpoint")) or outputs(rig))

            async def refuse(*_):
                raise ModbusError(4)

            rig.modules["a"].write_words = refuse
            bus.write(Outputs(Outputs.off(1).values, np.array([2])))
            await scan_until(bus, lambda: not outputs(rig))
        assert rig.modules["a"].watchdog_trips >= 1


async def test_a_module_that_has_forgotten_its_watchdog_is_set_up_again():
    async with simulated(a=PATIENT) as (rig, config), driven(config) as bus:
        await rig.modules["a"].write_words(0x1000, [0], "a restart")
        await scan_until(bus, lambda: bus.readings.link_losses[0])
        await scan_until(bus, lambda: rig.modules["a"].read_words("holding", 0x1000, 1, "") == b"\0\x64")


async def test_a_second_master_is_noticed_and_its_output_switched_off():
    async with simulated(a=PATIENT) as (rig, config), driven(config) as bus:
        await rig.modules["a"].write_bits(0, [True], "another")
        await scan_until(bus, lambda: bus.readings.foreign[0])
        await scan_until(bus, lambda: not bus.readings.foreign[0])
        assert outputs(rig) == set()


async def test_a_silent_module_holds_up_no_other():
    async with simulated(a=PATIENT | {"timeout_ms": 9000}, b=PATIENT) as (rig, config), driven(config) as bus:
        rig.modules["a"].plant.faults.inject(0, "io_offline")
        seen = set()
        await scan_until(bus, lambda: seen.add(bus.readings.asked_at[1]) or len(seen) > 5)
        assert bus.readings.link_losses[0] == 0  # it is still waiting for its reply


async def test_a_module_whose_watchdog_does_not_start_is_not_used():
    async with simulated(a=PATIENT) as (_, config):
        watchdog = type(config.modules["a"].watchdog)(running={"address": 0x1006, "value": 1})
        config = config.model_copy(
            update={"modules": {"a": config.modules["a"].model_copy(update={"watchdog": watchdog})}}
        )
        links = Links()
        bus = Bus(config, links, Clock())
        task = asyncio.create_task(bus.modules[0].run())
        await scan_until(bus, lambda: bus.modules[0].errors)
        task.cancel()
        await asyncio.wait([task])
        await links.close()
        assert bus.readings.answered_at[0] == -np.inf


async def test_a_survey_reads_every_input_and_starts_nothing():
    async with simulated(a=PATIENT) as (rig, config):
        values = {sighting.signal: sighting.value for sighting in await survey(config)}
        assert (values["permit"], values["force"] > 1700, abs(values["position"]) < 0.04) == (1, True, True)
        assert rig.modules["a"].read_words("holding", 0x1000, 1, "") == b"\0\0"


async def test_an_order_is_dropped_if_the_process_stands_still_in_the_middle_of_it():
    async with simulated(a=PATIENT) as (rig, config), driven(config) as bus:
        module, clock = rig.modules["a"], bus.modules[0]._clock
        write_words, real = module.write_words, clock.real

        async def stalling(*arguments):
            clock.real = lambda: real() + 30.0
            await write_words(*arguments)

        module.write_words = stalling
        bus.write(on("heater_setpoint", "fire"))
        await scan_until(bus, lambda: bus.readings.silences[0] and not outputs(rig))
        assert module.plant.pulses[0] == 0
