"""The journal behind the real controller, on stepped time."""

import pytest

from smaclamp.domain.messages import Request
from smaclamp.domain.states import Command, Result, State
from smaclamp.domain.troubles import Trouble
from smaclamp.journal import ledger, open_journal
from tests.support.bench import MASTER, Bench
from tests.support.cells import cell_of, clamp_like

UNCLAMP = Request("drawbar", Command.UNCLAMP, MASTER)


@pytest.fixture
def config(tmp_path):
    return cell_of(clamp_like("drawbar"), cell={"scan_ms": 50, "state_dir": tmp_path / "state"})


async def cycle(bench):
    assert (await bench.cell.submit(UNCLAMP)).accepted
    bench.wait_for("drawbar", State.OPEN)
    bench.close("drawbar")


async def test_a_cycle_is_on_record_as_it_happened_and_a_restart_confirms_at_once(
    config, history, monkeypatch
):
    monkeypatch.setattr(ledger, "expected_cycles", lambda actuator: 1.0)
    async with open_journal(config) as journal:
        bench = Bench(config, recorder=journal, fixed={"ambient": 22.0}).ready()
        await cycle(bench)
        bench.run(1.0)
        shown = bench.shown("drawbar")
        assert (shown["warning_code"], shown["clamped"]) == (Trouble.WORN, True)
    (recorded,) = await history.cycles("drawbar", traces=True)
    assert (recorded.number, recorded.master, recorded.ended_in) == (1, "cli:test", State.CLAMPED)
    assert recorded.dose_j == pytest.approx(bench.plant.heat_in[0], rel=0.08)
    assert list(dict.fromkeys(recorded.trace["state"])) == [2, 3, 4, 5, 1]
    assert max(recorded.trace["temperature_high_c"]) >= bench.plant.peak_temperature[0]

    async with open_journal(config) as bench.recorder:
        bench.start([bench.recorder.memory("drawbar")])
        assert bench.wait_for("drawbar", State.CLAMPED) < 0.5
        assert bench.shown("drawbar")["cycle_count"] == 1


async def test_a_full_disk_refuses_the_release_and_leaves_the_clamp_clamped(config, disk_full):
    async with open_journal(config) as journal:
        bench = Bench(config, recorder=journal).ready()
        with disk_full():
            outcome = await bench.cell.submit(UNCLAMP)
            bench.run(1.0)
        shown = bench.shown("drawbar")
        assert (outcome.result, bench.plant.pulses[0]) == (Result.NOT_RECORDED, 0)
        assert (shown["warning_code"], shown["clamped"]) == (Trouble.JOURNAL_FAILED, True)
        await journal.flush()
        bench.run(1.0)
        assert (await bench.cell.submit(UNCLAMP)).accepted
        assert journal.memory("drawbar").cycles == bench.shown("drawbar")["cycle_count"] == 1
