from itertools import count

import pytest

from smaclamp.config.reader import load
from smaclamp.domain.messages import Master
from smaclamp.domain.states import Command, State
from tests.support.bench import Bench
from tests.support.cells import ROOT


@pytest.mark.slow
def test_the_production_example_cycles_on_the_simulated_plant():
    bench, beats = Bench(load(ROOT / "config" / "production.toml")), count()
    bench.cell.subscribe(lambda *_: bench.cell.report_machine("pallet", True, 0, next(beats)))
    bench.ready()
    for target, clamps in (("drawbar", ["drawbar"]), ("pallet", ["vise-left", "vise-right"])):
        for order, state, key, least in (
            (Command.UNCLAMP, State.OPEN, "gap_mm", 0.7),
            (Command.CLAMP, State.CLAMPED, "force_n", 1700),
        ):
            assert bench.command(target, order, master=Master("modbus", "192.0.2.20")).accepted
            bench.step()
            bench.wait_for(target, state, within=30)
            assert min(bench.truth(name)[key] for name in clamps) >= least
