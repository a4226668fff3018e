"""What subscribers hear of analog values, tick by tick, with no network between."""

from smaclamp.domain.states import Command, State
from smaclamp.opcua.model.instances import build
from smaclamp.opcua.variables import Variables


class Last:
    def __init__(self, node):
        node.watchers = {self: None}
        self.value, self.count = node.sample().value.Value, 0

    def notify(self, sample):
        self.value, self.count = sample.value.Value, self.count + 1


async def test_small_changes_are_held_back_but_never_on_the_unsafe_side_of_a_bound(bench):
    nodes = build(bench.config, bench.cell.targets, "urn:test")
    variables = Variables(bench.cell, nodes)
    bench.cell.subscribe(lambda snapshot, _: variables.follow(snapshot))
    names = "ClampForce", "OpenTimeLeft", "TemperatureLow", "TemperatureHigh", "TimeToClamped", "Temperature"
    force, open_time, low, high, wait, temperature = (Last(nodes.targets["drawbar"][name]) for name in names)
    bench.command("drawbar", Command.UNCLAMP)
    ticks = 0
    while ticks < 10 or bench.state("drawbar") != State.CLAMPED:
        bench.step(0.03)
        await variables.tick(exact=False)
        now, ticks = bench.shown("drawbar"), ticks + 1
        assert now["force_n"] - 10 <= force.value <= now["force_n"]
        assert open_time.value <= now["open_time_left_s"]
        assert low.value <= now["temperature_low_c"]
        assert high.value >= now["temperature_high_c"]
        assert wait.value >= now["time_to_clamped_s"]
        assert abs(temperature.value - now["temperature_c"]) <= 0.5
    assert 10 < temperature.count < 0.8 * ticks
