"""What real parts do, and the plain simulated ones do not, is no fault."""

import numpy as np
import pytest

from smaclamp.domain.messages import CycleEnded
from smaclamp.domain.states import Command, State
from smaclamp.domain.troubles import Trouble
from tests.campaign.fleet import clamp_with
from tests.support import stepped
from tests.support.bench import Bench
from tests.support.cells import cell_of, clamp_like, merged


def test_a_bank_that_recovers_some_voltage_after_a_pulse_has_no_stuck_charger():
    bench = Bench(cell_of(clamp_like("strap"))).ready()
    bench.open("strap")
    bench.run_until(lambda: not bench.truth("strap")["outputs"]["fire"])
    for _ in range(75):
        bench.plant.electrics.voltage += 0.5 * bench.scan_s
        bench.step()
    assert (bench.state("strap"), bench.shown("strap")["troubles"]) == (State.OPEN, 0)


def test_a_room_that_warms_slowly_past_its_range_is_a_warning_and_no_stop():
    bench = Bench(cell_of(clamp_like("collet"), cell={"scan_ms": 200}), fixed={"ambient": 45}).ready()
    while not bench.shown("collet")["troubles"]:
        bench.plant.drawn["ambient"] += 0.03 * bench.scan_s
        bench.step()
    bench.run(30.0)
    assert (bench.state("collet"), bench.shown("collet")["warning_code"]) == (
        State.CLAMPED,
        Trouble.HOT_AMBIENT,
    )


def test_noise_on_a_slow_force_sensor_is_no_broken_wire():
    slow = {"io": {"force": {"address": 1, "lag_s": 1.0}}}
    clamps = [merged(clamp_with("direct", (), f"c{row}"), slow) for row in range(20)]
    bench = Bench(cell_of(*clamps), corners=0.75).ready()
    for clamp in clamps:
        bench.command(clamp["name"], Command.UNCLAMP)
    bench.run(8.0)
    assert bench.cell.snapshot()["open"].all()


@pytest.mark.parametrize(("round_trip_s", "measured"), [(0.001, True), (0.019, False)])
def test_resistance_is_measured_only_from_readings_that_are_well_timed(monkeypatch, round_trip_s, measured):
    monkeypatch.setattr(stepped, "ROUND_TRIP", round_trip_s)
    bench = Bench(cell_of(clamp_like("vise"))).ready()
    bench.open("vise")
    bench.run(1.0)
    bench.close("vise")
    (cycle,) = (event for event in bench.recorder.events if isinstance(event, CycleEnded))
    hot = 0.1047 * bench.plant.drawn["resistance"][0]
    assert cycle.resistance_ohm == pytest.approx(hot if measured else np.nan, rel=0.15, nan_ok=True)


def test_a_closed_switch_that_could_never_serve_is_refused():
    with pytest.raises(ValueError, match=r"io\.closed_switch\.trip_mm"):
        cell_of(clamp_like("drawbar", tolerances={"part_size_mm": 0.15}))
