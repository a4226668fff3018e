"""Measures the electronics of simulated clamps on stepped time, as `smaclamp calibrate` does."""

from smaclamp.calibration.electronics.analysis import analyse
from smaclamp.calibration.electronics.limit import to_store
from smaclamp.calibration.electronics.run import ElectronicsRun
from smaclamp.control.parameters import Parameters
from smaclamp.domain.messages import Memory
from smaclamp_sim.plant import Plant
from tests.support.stepped import SteppedClock, SteppedIo


class Measurement:
    """The test on a cold plant. `meanwhile` is called with this object before each tick."""

    def __init__(self, config, *, rests=None, meanwhile=None, **plant_options):
        self.config, self.plant, self.clock = config, Plant(config, **plant_options), SteppedClock()
        self.io, self._meanwhile = SteppedIo(self.plant, Parameters(config), self.clock), meanwhile
        self.plc_runs, self._beats = True, 0
        self._from_plc = [(row, c.name) for row, c in enumerate(config.clamps) if c.permit.source == "plc"]
        rests = rests or [Memory.cold().rest] * len(config.clamps)
        self.run = ElectronicsRun(config, rests, self.io, self.clock, self._tick, lambda *_: None)

    async def _tick(self, seconds):
        if self._meanwhile:
            self._meanwhile(self)
        self.plant.advance(seconds)
        self.clock.time += seconds
        self.io.read()
        self.io.watch()
        self._beats += self.plc_runs
        for row, name in self._from_plc:
            permit, rpm = self.plant.permit[row], self.plant.spindle_rpm[row]
            self.run.permits[name].report(permit, rpm, self._beats, self.clock.time)

    def traces(self):
        """Nothing here waits, so it needs no event loop and may be called inside one."""
        try:
            self.run.record().send(None)
        except StopIteration as end:
            return end.value
        raise AssertionError("the run waited for something other than its tick")

    def limits(self):
        return analyse(self.config.clamps, self.traces())


def measured_config(config, **plant_options):
    """`config` with what `calibrate --electronics-only` stores for the clamps of `Plant(config, **plant_options)`."""
    limits = Measurement(config, **plant_options).limits()
    return config.with_electronics(
        {c.name: to_store(each) for c, each in zip(config.clamps, limits, strict=True)}
    )


_ROWS = {
    "charger_delay_ms": ("charger_delay", 1000),
    "charger_ramp_ms": ("charger_ramp", 1000),
    "charger_error_pct": ("charger_error", 100),
    "charger_taper_pct": ("charger_taper", 100),
    "charger_power_w": ("charger_power", 1),
    "capacitance_rise_pct": ("capacitance_rise", 100),
    "esr_factor": ("esr_factor", 1),
    "sag_pct": ("sag", 100),
    "leakage_pct_s": ("leakage", 100),
    "output_delay_ms": ("output_delay", 1000),
    "input_age_ms": ("input_age", 1000),
    "input_filter_ms": ("input_filter", 1000),
    "thermometer_age_ms": ("thermometer_age", 1000),
    "flow_delay_ms": ("flow_delay", 1000),
    "network_stall_ms": ("network_stall", 1000),
}


def true_electronics(plant, row):
    """What was drawn for one clamp, by the keys of its `electronics`."""
    drawn = {name: values[row] for name, values in plant.drawn.items()}
    truth = {key: abs(drawn[name]) * scale for key, (name, scale) in _ROWS.items()}
    return truth | {"noise_pct": 100 * (4.5 * drawn["converter_noise"] / 4096 + drawn["hum"])}
