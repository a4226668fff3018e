"""What each fault of the simulator is reported as on the demo's clamps, and how soon."""

from itertools import zip_longest
from typing import NamedTuple

from smaclamp.domain.messages import TroubleChanged
from smaclamp.domain.states import Command
from smaclamp.domain.troubles import Trouble
from smaclamp_sim.faults import possible_faults
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like, demo_config

CASES = [(clamp.name, fault) for clamp in demo_config().clamps for fault in possible_faults(clamp)]
TURN_S = 0.6
"""The clamps release one after another, as each pulse disturbs the readings of all."""


class Report(NamedTuple):
    trouble: Trouble
    after: str
    """The last thing before it: the fault, Unclamp or Clamp."""
    seconds: float


def reports(cases=CASES, hold_s=4.0, **plant_options):
    """Cycles each clamp once, strikes it while clamped and charged, and cycles it again.

    Gives for each case what was reported, in order. The first cycle is what a broken strand shows against.
    """
    config = cell_of(*(clamp_like(name, name=f"c{row}") for row, (name, _) in enumerate(cases)))
    bench, found, last = Bench(config, **plant_options).ready(), {case: [] for case in cases}, {}
    names = [clamp.name for clamp in config.clamps]

    def listen(snapshot, events):
        for event in events:
            if isinstance(event, TroubleChanged) and event.active and event.trouble != Trouble.GRIP_LOST:
                what, when = last[event.target]
                found[cases[names.index(event.target)]].append(
                    Report(event.trouble, what, snapshot.time - when)
                )

    def cycle():
        for turn in zip_longest(names, [None] * round(hold_s / TURN_S) + names):
            for name, command in zip(turn, (Command.UNCLAMP, Command.CLAMP), strict=True):
                if name:
                    bench.command(name, command)
                    last[name] = command.name.title(), bench.now
            bench.run(TURN_S)

    cycle()
    bench.run_until(
        lambda: (bench.cell.snapshot()["clamped"] & bench.cell.snapshot()["ready_to_release"]).all()
    )
    bench.cell.subscribe(listen)
    for name, (_, fault) in zip(names, cases, strict=True):
        bench.inject(name, fault)
        last[name] = "the fault", bench.now
    bench.plant.ambient[bench.plant.faults["hot_ambient"]] = 60.0  # it has been warming for a while
    bench.run(3.0)
    cycle()
    bench.run(45.0)
    return found
