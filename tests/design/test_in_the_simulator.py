"""Written designs under the real controller, with no sensors, judged by the simulated plant's truth."""

import random
import tomllib

import numpy as np
import pytest

from smaclamp.check import check
from smaclamp.design import Duty, optimize_clamp, size_clamp, to_toml
from smaclamp.domain.states import Command, State
from smaclamp.prediction.forecast import forecast
from tests.support.bench import Bench
from tests.support.cell_file import patient
from tests.support.cells import cell_of
from tests.support.processes import Plc, free_port, until

SPRINGS = ("helical", "disc", "bellows")


def written(designs):
    return [tomllib.loads(to_toml(design, f"c{n}"))["clamps"][0] for n, design in enumerate(designs)]


def cycle(designs, **plant):
    """Each clamp's widest gap in mm, and its force at the end. The bench's referee watches all along."""
    tables = written(designs)
    bench = Bench(cell_of(*tables), **plant)
    widest, shown_open = np.zeros(len(tables)), np.zeros(len(tables), dtype=bool)

    def run_until_all(flag, within):
        """At the real scan while any clamp is heating or open, and in long steps through the waits."""
        deadline = bench.now + within
        while not (snapshot := bench.cell.snapshot())[flag].all():
            assert bench.now < deadline, bench.describe()
            assert not (snapshot["state"] == State.FAULT).any(), set(snapshot["fault_text"])
            np.maximum(widest, bench.plant.gap * 1000, out=widest)
            np.logical_or(shown_open, snapshot["open"], out=shown_open)
            waiting = np.isin(snapshot["state"], (State.CLAMPED, State.COOLING)).all()
            bench.step(0.1 if waiting else None)

    run_until_all("ready_to_release", 30)
    for table in tables:
        assert bench.command(table["name"], Command.UNCLAMP).accepted
    bench.step()
    # The published method's own clamping time is far under what the controller can be sure of.
    slowest = max(each.sure_clamp_s for each in forecast(cell_of(*tables)))
    run_until_all("clamped", 1.2 * slowest + 15)
    assert shown_open.all()
    return widest, bench.plant.force


def assert_each_opens_and_regains_its_force(designs, **plant):
    gaps, forces = cycle(designs, **plant)
    assert (gaps >= [design.duty.stroke_mm for design in designs]).all()
    assert (forces >= [design.duty.force_n for design in designs]).all()


def test_a_clamp_of_each_type_opens_and_regains_its_force():
    designs = [size_clamp(spring, Duty(1500, 1, air=True)) for spring in SPRINGS]
    assert_each_opens_and_regains_its_force(designs, seed=0, corners=1.0)


@pytest.mark.slow
def test_the_ends_of_the_range_open_and_regain_their_force():
    requests = zip((*SPRINGS, "disc"), (500, 500, 20_000, 20_000), (0.5, 4, 0.5, 4), strict=True)
    designs = [size_clamp(spring, Duty(force, stroke)) for spring, force, stroke in requests]
    assert_each_opens_and_regains_its_force(designs * 16, seed=1, corners=1.0)


@pytest.mark.slow
def test_200_random_requests_open_and_regain_their_force():
    draw, designs = random.Random(7), []
    for _ in range(200):
        spring = draw.choice(SPRINGS)
        duty = Duty(
            force_n=round(draw.uniform(500, 20_000)),
            stroke_mm=round(draw.uniform(0.5, 4), 2),
            air=draw.random() < 0.3,
            stop=spring == "bellows" or draw.random() < 0.7,
            foil=draw.random() < 0.2,
        )
        designs.append(size_clamp(spring, duty))
    assert check(cell_of(*written(designs))).warnings == ()
    assert_each_opens_and_regains_its_force(designs, seed=2)
    assert_each_opens_and_regains_its_force(designs, seed=3, corners=1.0)


@pytest.mark.slow
def test_optima_open_and_regain_their_force():
    duties = [
        Duty(800, 3),
        Duty(5000, 2),
        Duty(18_000, 0.7, voltage_v=24),
        Duty(3000, 1, window_s=0.5, foil=True),
    ]
    designs = [optimum.design for duty in duties for optimum in optimize_clamp(duty)]
    assert_each_opens_and_regains_its_force(designs * 4, seed=4, corners=1.0)


@pytest.mark.slow
def test_published_designs_cycle_with_what_their_files_promise():
    duties = [Duty(5000, 2, "handbook", air=True, foil=foil) for foil in (False, True)]
    designs = [size_clamp(spring, duty) for spring in SPRINGS for duty in duties]
    gaps, forces = cycle(designs * 4, seed=5, corners=1.0)
    assert gaps.min() > 1.7
    assert forces.min() > 4700


@pytest.mark.slow
def test_a_written_file_runs_with_sim_and_run(start, tmp_path):
    text = to_toml(size_clamp("disc", Duty(5000, 2, air=True, window_s=3)))
    for server in ("[opcua]", "[web]"):
        text = text.replace(server, f"{server}\nport = 0")
    cell = tmp_path / "cell.toml"
    text = patient(text, free_port())
    cell.write_text(text + "[modbus]\nport = 0\n[cell]\nscan_ms = 100\n")  # slow enough for a busy computer
    plant, service = start("sim", cell, "--sim-port=0"), start("run", cell)
    with Plc(service.port("modbus")) as plc:
        plc.wait_for(0, State.CLAMPED)
        plc.command(0, Command.UNCLAMP)
        until(lambda: plant.truth("clamp")["gap_mm"] >= 2)
        plc.command(0, Command.CLAMP)
        plc.wait_for(0, State.CLAMPED)
    assert plant.truth("clamp")["force_n"] >= 5000
