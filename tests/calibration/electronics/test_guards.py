"""The test without firing stops with a cause, and leaves the clamp safe."""

import pytest

from smaclamp.calibration.electronics.guards import Stopped
from smaclamp.calibration.electronics.plan import COOL_RISE, plan
from smaclamp.domain.troubles import Trouble
from smaclamp.errors import UserError
from smaclamp_sim.imperfections import HARSH, ORDINARY
from tests.campaign.fleet import clamp_with
from tests.support.cells import cell_of, clamp_like, merged
from tests.support.measuring import Measurement

LIGHT_AND_WARM = {"heat_capacity": 0.8, "capacitance": 1.15, "ambient": 45.0, "current": 1.03}


def cell(drive="one_window", **changes):
    return cell_of(merged(clamp_with(drive, (), "c"), changes))


def stopped(config, strike, above=None, hardware=ORDINARY):
    """Strikes at the start, or once the bank is `above` so many volts. Returns the stop and the run."""
    struck = []

    def meanwhile(run):
        if not struck and (above is None or run.plant.electrics.voltage[0] > above):
            struck.append(run.clock.time)
            strike(run)
        run.highest = max(getattr(run, "highest", 0.0), run.plant.electrics.voltage[0])

    run = Measurement(config, meanwhile=meanwhile, fixed=hardware | LIGHT_AND_WARM)
    with pytest.raises(Stopped) as stop:
        run.traces()
    assert run.plant.pulses[0] == 0
    return stop.value, run


def fault(name, sensor=None):
    return lambda run: run.plant.faults.inject(0, name, sensor)


def is_safe(run):
    return run.plant.electrics.voltage[0] < 1.5 and not run.plant.outputs.values.any()


@pytest.mark.parametrize("hardware", [ORDINARY, HARSH], ids=["ordinary", "harsh"])
@pytest.mark.parametrize("drive", ["one_window", "no_setpoint", "still_air", "fast_foil"])
@pytest.mark.parametrize("share", [None, 0.7, 0.9], ids=["from the start", "in a charge", "near the top"])
def test_a_stuck_fire_switch_stops_the_run_and_cannot_overheat_the_element(drive, share, hardware):
    config = cell(drive)
    reach = plan(config, config.clamps[0]).top * (0.7 if drive == "no_setpoint" else 1)
    stop, run = stopped(config, fault("fire_switch_stuck_on"), share and share * reach, hardware)
    assert stop.heated
    assert "fire switch" in str(stop)
    assert not share or stop.fault == Trouble.FIRE_SWITCH_STUCK_ON
    assert run.plant.peak_temperature[0] < config.actuator(config.clamps[0]).element.max_temperature
    assert is_safe(run)


@pytest.mark.parametrize("drive", ["one_window", "no_setpoint"])
@pytest.mark.parametrize(
    ("strike", "cause"),
    [
        (fault("charger_dead"), "does not charge"),
        (fault("sensor_frozen", "bank_voltage"), "does not charge"),
        (fault("sensor_open", "bank_voltage"), "out of range"),
    ],
    ids=["dead charger", "frozen sensor", "open sensor"],
)
def test_a_bank_that_is_not_seen_to_charge_stays_under_its_limit(drive, strike, cause):
    config = cell(drive)
    stop, run = stopped(config, strike)
    assert cause in str(stop)
    assert stop.fault is None
    assert run.highest < plan(config, config.clamps[0]).limit
    assert is_safe(run)


def test_a_charger_that_does_not_stop_leaves_a_warning_not_to_touch():
    stop, run = stopped(cell(), fault("charger_stuck_on"), above=3)
    assert "should have stopped" in str(stop)
    assert "measure it before touching" in str(stop)
    assert not run.plant.outputs.values.any()


def test_a_bank_that_does_not_bleed_is_found_before_it_is_filled():
    def open_the_resistor(run):
        run.plant.electrics._bleed[:] = 0.0

    stop, run = stopped(cell(), open_the_resistor)
    assert "does not bleed" in str(stop)
    assert "measure it before touching" in str(stop)
    assert run.highest < 8


def withdraw_permit(run):
    run.plant.permitted[:] = False


def start_spindle(run):
    run.plant.spindle_rpm[:] = 3000


@pytest.mark.parametrize(
    ("strike", "cause"),
    [(withdraw_permit, "permit was lost"), (lambda run: run.run.interrupt(), "was stopped")],
    ids=["permit", "Ctrl-C"],
)
def test_a_charge_ends_at_once_and_the_bank_is_bled(strike, cause):
    stop, run = stopped(cell(), strike, above=12)
    assert cause in str(stop)
    assert not stop.heated
    assert run.highest < 13
    assert is_safe(run)


@pytest.mark.parametrize(
    ("changes", "strike"),
    [
        ({}, withdraw_permit),
        ({"permit": {"source": "hardwired"}, "io": {"permit": None}}, start_spindle),
        ({"permit": {"source": "plc"}}, lambda run: setattr(run, "plc_runs", False)),
    ],
    ids=["input", "spindle", "a PLC with no heartbeat"],
)
def test_nothing_is_charged_without_a_permit(changes, strike):
    stop, run = stopped(cell(**changes), strike)
    assert "permit" in str(stop)
    assert run.highest == 0


def test_after_a_lost_link_the_bank_is_bled_when_the_module_is_back():
    def drop_out_for_a_while(run):
        if run.plant.electrics.voltage[0] > 12 and not hasattr(run, "back_at"):
            run.back_at = run.clock.time + 3
            run.plant.faults.inject(0, "io_offline")
        if run.clock.time > getattr(run, "back_at", 1e9):
            run.plant.faults.clear(0, "io_offline")

    run = Measurement(cell(), meanwhile=drop_out_for_a_while)
    with pytest.raises(Stopped, match=r"was lost\. Check its cable.*stalls\.$"):
        run.traces()
    assert is_safe(run)


@pytest.mark.parametrize(("above", "cause"), [(None, "does not answer"), (12, "measure it before touching")])
def test_a_module_that_stays_silent_is_named(above, cause):
    stop, _ = stopped(cell(), fault("io_offline"), above)
    assert cause in str(stop)
    assert "127.0.0.1:502" in str(stop)


def test_an_element_of_unknown_history_cools_before_the_bank_is_charged():
    config, at_first_charge = cell(), []

    def note(run):
        if run.plant.outputs["charger"][0] and not at_first_charge:
            at_first_charge.append(run.plant.temperature[0])
            run.run.interrupt()

    run = Measurement(config, rests=[None], meanwhile=note, fixed={"ambient": 45.0, "heat_loss": 0.85})
    run.plant.nitinol.temperature[:] = config.actuator(config.clamps[0]).element.max_temperature
    with pytest.raises(Stopped):
        run.traces()
    assert at_first_charge[0] < 45 + COOL_RISE


def test_a_charger_too_fast_to_stop_by_time_is_refused():
    with pytest.raises(UserError, match=r"Wire io\.charger_setpoint"):
        Measurement(cell_of(clamp_like("strap", io={"charger_setpoint": None})))
